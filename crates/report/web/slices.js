// Slices of the head: the field over the anatomy, and the mesh over its source.

import { frame } from "./axes.js";
import { HEAT, colourBar, rgb, tissueColour } from "./colour.js";
import { present, study, unpackBytes, unpackLengths } from "./data.js";
import { fieldFactor, fieldLabel, fieldLimit, picturesOf, unpackStrengths } from "./field.js";
import { HALO, INK, MUTED, bitmap, numeral, shape, sheet, shortened, targetMark, trace, words } from "./svg.js";
/** @import { Choice, Drawing, Packed, Pair, Raster, Slice, Triple } from "./types.js" */

const PLANES = [
  { name: "Sagittal", axes: [1, 2], ends: "PA" },
  { name: "Coronal", axes: [0, 2], ends: "LR" },
  { name: "Axial", axes: [0, 1], ends: "LR" },
];
const SLICE_SIDE = 320;

/**
 * A square figure with axes in mm that holds a slice's raster.
 * @param {Slice} slice
 * @param {number} span The square's side in mm.
 */
function sliceSheet({ plane, raster }, span, height = 420, remark = "") {
  const { name, axes, ends } = PLANES[plane.axis];
  const svg = sheet(
    380,
    height,
    `${name}, ${"xyz"[plane.axis]} = ${numeral(+plane.level_mm.toFixed(1), 4)} mm${remark}`,
  );
  const size = raster.shape.map((pixels) => pixels * raster.pixel_mm);
  const [across, up] = [0, 1].map((own) => {
    const low = raster.corner_mm[own] + (size[own] - span) / 2;
    return { range: /** @type {Pair} */ ([low, low + span]), label: `${"xyz"[axes[own]]} (mm)` };
  });
  const box = { left: 50, right: 50 + SLICE_SIDE, top: 22, bottom: 22 + SLICE_SIDE };
  const place = frame(svg, box, across, up, false);
  const [x, y] = place(raster.corner_mm[0], raster.corner_mm[1] + size[1]);
  const area = { x, y, width: (size[0] / span) * SLICE_SIDE, height: (size[1] / span) * SLICE_SIDE };
  const sides = [box.left + 9, box.right - 8].map((at, end) => words(ends[end], [at, 36], { ...HALO, fill: MUTED }));
  const flatten = (/** @type {Triple} */ point) => place(point[axes[0]], point[axes[1]]);
  return { svg, place, flatten, area, sides };
}

/** @param {Slice[]} slices */
function widestOf(slices) {
  return 1.03 * Math.max(...slices.flatMap(({ raster }) => raster.shape.map((pixels) => pixels * raster.pixel_mm)));
}

/**
 * Lays the samples of a slice back on its pixels, with NaN between them.
 * @param {Raster} raster
 * @param {Uint8Array} tissues
 * @param {Iterator<number>} samples
 */
function layOut({ shape: [width, height] }, tissues, samples) {
  const { stride, brain } = present(study.field);
  const sampled = new Float32Array(width * height).fill(NaN);
  for (let row = 0; row < height; row += stride) {
    for (let pixel = row * width; pixel < (row + 1) * width; pixel += stride) {
      if (brain.includes(tissues[pixel] - 1)) sampled[pixel] = samples.next().value;
    }
  }
  return sampled;
}

/**
 * Interpolates between the samples around a pixel. The field jumps between tissues, so its own count the most.
 * @param {Float32Array} sampled
 * @param {Uint8Array} tissues
 * @param {number} width
 * @param {number} pixel
 */
function between(sampled, tissues, width, pixel) {
  const { stride } = present(study.field);
  const [dx, dy] = [(pixel % width) % stride, Math.floor(pixel / width) % stride];
  let [sum, weights] = [0, 0];
  for (const y of [-dy, stride - dy]) {
    for (const x of [-dx, stride - dx]) {
      const other = pixel + y * width + x;
      if (!(sampled[other] >= 0)) continue;
      const near = (stride - Math.abs(x)) * (stride - Math.abs(y)) + 0.01;
      const weight = near * (tissues[other] === tissues[pixel] ? 1 : 1e-4);
      sum += weight * sampled[other];
      weights += weight;
    }
  }
  return sum / weights;
}

/**
 * @param {Choice} choice
 * @param {number} axis
 * @returns {Promise<Drawing>}
 */
export async function drawFieldSlice(choice, axis) {
  const { brain, slices: sets } = present(study.field);
  const pictures = picturesOf(choice.montage);
  const { slices } = sets[pictures.slice_set];
  const samples = (await unpackStrengths(pictures.in_slices)).values();
  const upToThis = await Promise.all(slices.slice(0, axis + 1).map((slice) => unpackBytes(slice.tissues)));
  const sampled = upToThis.map((tissues, at) => layOut(slices[at].raster, tissues, samples))[axis];
  const [tissues, size, limit] = [upToThis[axis], slices[axis].raster.shape, fieldLimit(choice)];

  // Outside the brain, the better a tissue conducts the lighter it is.
  const greys = study.tissues.map(({ conductivity }) => {
    const grey = Math.max(110, Math.min(232, 220 + 38 * Math.log10(conductivity)));
    return [grey - 5, grey, grey + 8];
  });
  const colourOf = (/** @type {number} */ pixel) => {
    const tissue = tissues[pixel] - 1;
    const strength = brain.includes(tissue) ? between(sampled, tissues, size[0], pixel) : NaN;
    if (Number.isNaN(strength)) return greys[tissue] ?? null;
    const colour = HEAT((strength * fieldFactor(choice, tissue)) / limit);
    const onInterface = tissues[pixel + 1] !== tissues[pixel] || tissues[pixel + size[0]] !== tissues[pixel];
    return onInterface ? colour.map((part) => 0.84 * part) : colour;
  };
  const { svg, flatten, area, sides } = sliceSheet(slices[axis], widestOf(slices));
  svg.append(bitmap(size, colourOf, area), ...sides);
  if (choice.montage.search) {
    const { position, direction } = choice.montage.search.aims[0];
    const [u, v] = PLANES[axis].axes.map((own) => 28 * direction[own]);
    svg.append(targetMark(flatten(position), [u, -v]));
  }
  colourBar(svg, { x: 90, y: 383, width: 240 }, HEAT, [0, limit], fieldLabel(choice, false));
  return { svg };
}

/**
 * @param {number} axis
 * @param {boolean} closeUp
 * @returns {Promise<Drawing>}
 */
export async function drawMeshSlice(axis, closeUp) {
  const pairs = present(study.head).slices;
  const [whole, near] = pairs[axis];
  const slice = closeUp ? near : whole;
  const nearSide = near.raster.shape[0] * near.raster.pixel_mm;
  const span = closeUp ? nearSide : widestOf(pairs.map(([each]) => each));
  const { svg, place, area, sides } = sliceSheet(slice, span, closeUp ? 378 : 412, closeUp ? ": close-up" : "");
  const tissues = await unpackBytes(slice.tissues);
  const colours = study.tissues.map(({ kind, conductivity }) => (conductivity ? rgb(tissueColour(kind)) : null));
  const lines = async (/** @type {Packed} */ packed, /** @type {number} */ width) => {
    const ends = await unpackLengths(packed);
    const count = ends.length / 4;
    const end = (/** @type {number} */ at) => place(ends[at], ends[at + count]);
    const d = Array.from({ length: count }, (_, at) => trace([end(at), end(at + 2 * count)])).join("");
    return shape("path", { d, fill: "none", stroke: INK, "stroke-width": width, "stroke-linecap": "round" });
  };
  // A nested SVG clips what it holds.
  const clipped = shape("svg", { ...area, viewBox: `${area.x} ${area.y} ${area.width} ${area.height}` });
  clipped.append(bitmap(slice.raster.shape, (pixel) => colours[tissues[pixel] - 1] ?? null, area));
  clipped.append(await lines(slice.edges, 0.25), await lines(slice.interfaces, closeUp ? 1.2 : 0.4));
  svg.append(clipped);
  if (closeUp) return { svg };

  const [x, y] = place(near.raster.corner_mm[0], near.raster.corner_mm[1] + nearSide);
  const side = (nearSide / span) * SLICE_SIDE;
  svg.append(
    ...sides,
    shape("rect", { x, y, width: side, height: side, fill: "none", stroke: INK, "stroke-width": 1.3 }),
  );
  const inSlice = new Set(tissues);
  const shown = study.tissues.filter((_, tissue) => colours[tissue] && inSlice.has(tissue + 1)).slice(0, 10);
  shown.forEach(({ name, kind }, at) => {
    const [left, top] = [14 + 73 * (at % 5), 382 + 15 * Math.floor(at / 5)];
    svg.append(
      shape("rect", {
        x: left,
        y: top,
        width: 10,
        height: 10,
        fill: tissueColour(kind),
        stroke: MUTED,
        "stroke-width": 0.5,
      }),
    );
    svg.append(words(shortened(name, 10), [left + 14, top + 9], { "text-anchor": "start", "font-size": 10 }));
  });
  return { svg };
}
