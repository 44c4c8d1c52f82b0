// The field in a slice: at full detail through the target, and at any other level from the coarser volume.

import { present, study, unpackBytes } from "./data.js";
import { picturesOf, unpackStrengths } from "./field.js";
/** @import { Choice, Pair, Plane, Raster, Triple } from "./types.js" */

/**
 * @typedef {object} Block Voxels, with |E| at every `stride`-th along each axis. A slice is one voxel thick.
 * @property {number[]} shape
 * @property {number} stride
 * @property {Uint8Array} tissues
 * @property {Float32Array} sampled NaN outside the brain.
 */

/**
 * @typedef {object} Cut
 * @property {Plane} plane
 * @property {Raster} raster
 * @property {number | null} spacing_mm How far apart its samples are, if it is of the volume.
 * @property {(pixel: number) => number} tissue −1 for none.
 * @property {(pixel: number, borrowing: number) => number} strength |E|, or NaN; see `between`.
 */

/** The two axes of the plane across each axis. */
export const OWN_AXES = [
  [1, 2],
  [0, 2],
  [0, 1],
];

/** @type {WeakMap<object, Promise<any>>} */
const unpacked = new WeakMap();

/**
 * @template T
 * @param {object} source
 * @param {() => Promise<T>} unpack
 * @returns {Promise<T>}
 */
function once(source, unpack) {
  if (!unpacked.has(source)) unpacked.set(source, unpack());
  return present(unpacked.get(source));
}

/**
 * Lays samples back on the voxels of brain that they were taken at.
 * @param {number[]} shape
 * @param {number} stride
 * @param {Uint8Array} tissues
 * @param {Iterator<number>} samples
 * @returns {Block}
 */
function layOut(shape, stride, tissues, samples) {
  const { brain } = present(study.field);
  const sampled = new Float32Array(shape.reduce((count, side) => count * Math.ceil(side / stride), 1));
  let next = 0;
  for (let z = 0; z < shape[2]; z += stride) {
    for (let y = 0; y < shape[1]; y += stride) {
      for (let x = 0; x < shape[0]; x += stride) {
        sampled[next++] = brain.includes(tissues[x + shape[0] * (y + shape[1] * z)] - 1) ? samples.next().value : NaN;
      }
    }
  }
  return { shape, stride, tissues, sampled };
}

/**
 * Interpolates between the samples around a voxel.
 * @param {Block} block
 * @param {number[]} voxel
 * @param {number} borrowing The weight of another tissue's samples, for the field jumps between tissues.
 */
function between({ shape: [width, depth, height], stride, tissues, sampled }, [x, y, z], borrowing) {
  const own = tissues[x + width * (y + depth * z)];
  const [columns, rows] = [Math.ceil(width / stride), Math.ceil(depth / stride)];
  let [sum, weights] = [0, 0];
  for (let k = z - (z % stride); k <= z + stride && k < height; k += stride) {
    for (let j = y - (y % stride); j <= y + stride && j < depth; j += stride) {
      for (let i = x - (x % stride); i <= x + stride && i < width; i += stride) {
        const sample = sampled[(i + columns * (j + rows * k)) / stride];
        if (Number.isNaN(sample)) continue;
        const near = (stride - Math.abs(i - x)) * (stride - Math.abs(j - y)) * (stride - Math.abs(k - z)) + 0.001;
        const weight = near * (tissues[i + width * (j + depth * k)] === own ? 1 : borrowing);
        sum += weight * sample;
        weights += weight;
      }
    }
  }
  return sum / weights;
}

/**
 * The level of the volume's layer that is nearest to a level.
 * @param {number} axis
 * @param {number} mm
 */
export function nearestLevel(axis, mm) {
  const { first_mm, voxel_mm, shape } = present(study.field).volume;
  const layer = Math.max(0, Math.min(shape[axis] - 1, Math.round((mm - first_mm[axis]) / voxel_mm)));
  return +(first_mm[axis] + layer * voxel_mm).toFixed(6);
}

/**
 * Where the three slices meet.
 * @param {Choice} choice
 */
export function crossing({ montage, levels }) {
  const { centre_mm } = present(study.field).slices[picturesOf(montage).slice_set];
  return /** @type {Triple} */ (levels.map((level, axis) => level ?? centre_mm[axis]));
}

/**
 * @param {Choice} choice
 * @param {number} axis
 * @returns {Promise<Cut>}
 */
export async function cutAcross({ montage, levels }, axis) {
  const { slices: sets, stride, volume } = present(study.field);
  const { slice_set, in_slices, in_volume } = picturesOf(montage);
  const level_mm = levels[axis];
  if (level_mm === null) {
    const { slices } = sets[slice_set];
    const blocks = await once(in_slices, async () => {
      const samples = (await unpackStrengths(in_slices)).values();
      const tissues = await Promise.all(slices.map((slice) => once(slice, () => unpackBytes(slice.tissues))));
      return slices.map(({ raster }, at) => layOut([...raster.shape, 1], stride, tissues[at], samples));
    });
    const [{ plane, raster }, block] = [slices[axis], blocks[axis]];
    const voxelAt = (/** @type {number} */ pixel) => [pixel % block.shape[0], Math.floor(pixel / block.shape[0]), 0];
    return { plane, raster, spacing_mm: null, ...readers(block, voxelAt) };
  }

  const block = await once(in_volume, async () => {
    const tissues = await once(volume, () => unpackBytes(volume.tissues));
    return layOut(volume.shape, volume.stride, tissues, (await unpackStrengths(in_volume)).values());
  });
  const { first_mm, voxel_mm } = volume;
  const [u, v] = OWN_AXES[axis];
  const corner_mm = /** @type {Pair} */ ([u, v].map((own) => first_mm[own] - voxel_mm / 2));
  const voxelAt = (/** @type {number} */ pixel) => {
    const voxel = Array(3).fill(Math.round((level_mm - first_mm[axis]) / voxel_mm));
    [voxel[u], voxel[v]] = [pixel % volume.shape[u], Math.floor(pixel / volume.shape[u])];
    return voxel;
  };
  return {
    plane: { axis, level_mm },
    raster: { corner_mm, pixel_mm: voxel_mm, shape: [volume.shape[u], volume.shape[v]] },
    spacing_mm: volume.stride * voxel_mm,
    ...readers(block, voxelAt),
  };
}

/**
 * @param {Block} block
 * @param {(pixel: number) => number[]} voxelAt
 * @returns {Pick<Cut, "tissue" | "strength">}
 */
function readers(block, voxelAt) {
  const tissue = (/** @type {number} */ pixel) => {
    const [x, y, z] = voxelAt(pixel);
    return (block.tissues[x + block.shape[0] * (y + block.shape[1] * z)] ?? 0) - 1;
  };
  const { brain } = present(study.field);
  return {
    tissue,
    strength: (pixel, borrowing) => (brain.includes(tissue(pixel)) ? between(block, voxelAt(pixel), borrowing) : NaN),
  };
}
