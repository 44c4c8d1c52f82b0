// Slices of the head: the field over the anatomy, and the mesh over its source.

import { frame, share } from "./axes.js";
import { HEAT, colourBar, rgb, tissueColour } from "./colour.js";
import { present, study, unpackBytes, unpackLengths } from "./data.js";
import { fieldFactor, fieldLabel, fieldRange, picturesOf } from "./field.js";
import { HALO, INK, MUTED, bitmap, line, numeral, shape, sheet, shortened, targetMark, trace, words } from "./svg.js";
import { OWN_AXES, crossing, cutAcross } from "./voxels.js";
/** @import { Choice, Drawing, Packed, Pair, Plane, Raster, Slice, Triple } from "./types.js" */
/** @import { Cut } from "./voxels.js" */

/** The letters are those at the left, the right and the top. */
const PLANES = [
  { name: "Sagittal", ends: "PAS" },
  { name: "Coronal", ends: "LRS" },
  { name: "Axial", ends: "LRA" },
];

/** The middle of the brain is not known better than this. */
const MIDLINE_MM = 3;
const SLICE_SIDE = 320;

/** @param {number} mm */
function millimetres(mm) {
  return numeral(+mm.toFixed(1), 5);
}

/** @param {Plane} plane */
function planeName({ axis, level_mm }) {
  const right_mm = level_mm - study.centre[0];
  const side = Math.abs(right_mm) < MIDLINE_MM ? "near the midline" : right_mm < 0 ? "left side" : "right side";
  return `${PLANES[axis].name}, ${"xyz"[axis]} = ${millimetres(level_mm)} mm${axis ? "" : `, ${side}`}`;
}

/**
 * A square figure with axes in mm that holds a slice's raster.
 * @param {{plane: Plane, raster: Raster}} slice
 * @param {number} span The square's side in mm.
 */
function sliceSheet({ plane, raster }, span, height = 420, remark = "") {
  const [axes, { ends }] = [OWN_AXES[plane.axis], PLANES[plane.axis]];
  const svg = sheet(380, height, `${planeName(plane)}${remark}`);
  const size = raster.shape.map((pixels) => pixels * raster.pixel_mm);
  const [across, up] = [0, 1].map((own) => {
    const low = raster.corner_mm[own] + (size[own] - span) / 2;
    return { range: /** @type {Pair} */ ([low, low + span]), label: `${"xyz"[axes[own]]} (mm)` };
  });
  const box = { left: 50, right: 50 + SLICE_SIDE, top: 22, bottom: 22 + SLICE_SIDE };
  const place = frame(svg, box, across, up, false);
  const [x, y] = place(raster.corner_mm[0], raster.corner_mm[1] + size[1]);
  const area = { x, y, width: (size[0] / span) * SLICE_SIDE, height: (size[1] / span) * SLICE_SIDE };
  const [middleX, middleY] = [(box.left + box.right) / 2, (box.top + box.bottom) / 2 + 4];
  /** @type {Pair[]} */
  const edges = [
    [box.left + 8, middleY],
    [box.right - 4, middleY],
    [middleX, box.top + 9],
  ];
  const sides = edges.map((at, end) => words(ends[end], at, { ...HALO, "font-weight": 600 }));
  const flatten = (/** @type {Triple} */ point) => place(point[axes[0]], point[axes[1]]);
  const lift = (/** @type {{x: number, y: number}} */ at) => {
    const point = /** @type {Triple} */ (Array(3).fill(plane.level_mm));
    point[axes[0]] = across.range[0] + share([box.left, box.right], at.x) * span;
    point[axes[1]] = up.range[0] + share([box.bottom, box.top], at.y) * span;
    return point;
  };
  return { svg, box, place, flatten, lift, area, sides };
}

/** @param {Slice[]} slices */
function widestOf(slices) {
  return 1.03 * Math.max(...slices.flatMap(({ raster }) => raster.shape.map((pixels) => pixels * raster.pixel_mm)));
}

/**
 * Says what lies at a point of a slice, and the field there.
 * @param {Cut} cut
 * @param {Triple} point
 */
function readOut({ plane, raster, tissue: tissueAt, strength }, point) {
  const [column, row] = OWN_AXES[plane.axis].map((axis, own) =>
    Math.floor((point[axis] - raster.corner_mm[own]) / raster.pixel_mm),
  );
  const isInside = column >= 0 && row >= 0 && column < raster.shape[0] && row < raster.shape[1];
  const pixel = column + raster.shape[0] * row;
  const tissue = isInside ? study.tissues[tissueAt(pixel)] : undefined;
  const parts = [`(${point.map(millimetres).join(", ")}) mm`, tissue?.name ?? "no tissue"];
  if (tissue) {
    const field = strength(pixel, 0);
    const density = tissue.has_tensors ? "" : ` (${numeral(field * tissue.conductivity, 2)} A/m²)`;
    const both = `about ${numeral(field, 2)} V/m${density}`;
    parts.push(Number.isNaN(field) ? "the page holds no field here" : both);
  }
  present(document.getElementById("read-out")).textContent = parts.join(" · ");
}

/**
 * Reads out the point where the slices meet, from one at full detail if there is any.
 * @param {Choice} choice
 */
export async function readOutCrossing(choice) {
  readOut(await cutAcross(choice, Math.max(0, choice.levels.indexOf(null))), crossing(choice));
}

/**
 * A click on it sends the event "pick", with the plane's axis and the point.
 * @param {Choice} choice
 * @param {number} axis
 * @returns {Promise<Drawing>}
 */
export async function drawFieldSlice(choice, axis) {
  const [cut, range] = [await cutAcross(choice, axis), fieldRange(choice)];
  const size = cut.raster.shape;
  // Outside the brain, the better a tissue conducts the lighter it is.
  const greys = study.tissues.map(({ conductivity }) => {
    const grey = Math.max(110, Math.min(232, 220 + 38 * Math.log10(conductivity)));
    return [grey - 5, grey, grey + 8];
  });
  const colourOf = (/** @type {number} */ pixel) => {
    const [tissue, strength] = [cut.tissue(pixel), cut.strength(pixel, 1e-6)];
    if (Number.isNaN(strength)) return greys[tissue] ?? null;
    const colour = HEAT(share(range, strength * fieldFactor(choice, tissue)));
    const onInterface = cut.tissue(pixel + 1) !== tissue || cut.tissue(pixel + size[0]) !== tissue;
    return onInterface ? colour.map((part) => (cut.spacing_mm ? 0.93 : 0.84) * part) : colour;
  };
  const { slices } = present(study.field).slices[picturesOf(choice.montage).slice_set];
  const { svg, box, flatten, lift, area, sides } = sliceSheet(cut, widestOf(slices));
  svg.append(bitmap(size, colourOf, area));
  if (choice.levels.some((level) => level !== null)) {
    const [x, y] = flatten(crossing(choice));
    const d = `M${box.left} ${y}H${x - 5}m10 0H${box.right}M${x} ${box.top}V${y - 5}m0 10V${box.bottom}`;
    svg.append(line([], { d, "stroke-width": 0.5, opacity: 0.6 }));
  }
  svg.append(...sides);
  if (cut.spacing_mm) {
    const style = { ...HALO, fill: MUTED, "font-size": 10, "text-anchor": "end" };
    svg.append(words(`field taken every ${numeral(cut.spacing_mm, 2)} mm`, [box.right, box.bottom - 5], style));
  }
  for (const { position, direction } of choice.montage.search?.aims ?? []) {
    if (Math.abs(position[axis] - cut.plane.level_mm) > present(study.field).volume.voxel_mm) continue;
    const [u, v] = OWN_AXES[axis].map((own) => 28 * direction[own]);
    svg.append(targetMark(flatten(position), [u, -v]));
  }
  colourBar(svg, { x: 90, y: 383, width: 240 }, HEAT, range, fieldLabel(choice, "magnitude"));

  const square = { x: box.left, y: box.top, width: SLICE_SIDE, height: SLICE_SIDE };
  const pane = svg.appendChild(shape("rect", { ...square, class: "pane", fill: "none", "pointer-events": "all" }));
  const under = (/** @type {MouseEvent} */ { clientX, clientY }) => {
    const toFigure = /** @type {SVGSVGElement} */ (svg).getScreenCTM()?.inverse();
    return lift(new DOMPoint(clientX, clientY).matrixTransform(toFigure));
  };
  pane.onpointermove = (event) => readOut(cut, under(event));
  pane.onpointerleave = () => readOutCrossing(choice);
  pane.onclick = (event) =>
    pane.dispatchEvent(new CustomEvent("pick", { bubbles: true, detail: { axis, point: under(event) } }));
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
