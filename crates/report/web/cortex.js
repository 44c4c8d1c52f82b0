// The cortex and the electrodes in three dimensions.

import { share } from "./axes.js";
import { ANODE, CATHODE, HEAT, SIGNED, colourBar } from "./colour.js";
import { present, study, tagged, unpackBytes, unpackIntegers, unpackLengths } from "./data.js";
import { fieldFactor, fieldLabel, fieldRange, picturesOf, unpackStrengths } from "./field.js";
import { labelMarks } from "./labels.js";
import { render, vertexNormals } from "./render.js";
import { HALO, MUTED, dot, line, numeral, shape, sheet, targetMark, trace, words } from "./svg.js";
/** @import { Choice, Drawing, Montage, Pair, Triple } from "./types.js" */
/** @import { Camera, Solid } from "./render.js" */

const VIEW = { width: 440, height: 440, x: 220, y: 206, radius: 196 };

/** Where the eye is, in radians. It stays put until another target is chosen. */
export const eye = { azimuth: 0, elevation: 0, target: NaN, turned: false };

/** The sides of the head at the two ends of each axis. */
const SIDES = [
  { letters: "LR", names: ["the left", "the right"] },
  { letters: "PA", names: ["behind", "the front"] },
  { letters: "IS", names: ["below", "above"] },
];

/** @type {Promise<Solid & {radius: number}> | undefined} */
let unpackedCortex;

/** @param {Triple} point */
function fromCentre(point) {
  return /** @type {Triple} */ (point.map((part, axis) => part - study.centre[axis]));
}

/**
 * @param {Triple} a
 * @param {Triple} b
 */
function inner(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

async function unpackCortex() {
  const packed = present(study.field).cortex;
  const [positions, triangles] = [await unpackLengths(packed.positions), await unpackIntegers(packed.triangles)];
  const count = positions.length / 3;
  const reach = positions.reduce(
    (most, mm, at) => Math.max(most, Math.abs(mm - study.centre[Math.floor(at / count)])),
    0,
  );
  const radius = Math.max(1.12 * reach, ...study.electrodes.map(({ position }) => Math.hypot(...fromCentre(position))));
  return {
    positions,
    triangles,
    radius,
    normals: vertexNormals(positions, triangles),
    openness: await unpackBytes(packed.openness),
  };
}

/**
 * @param {number} radius What must fit, in mm.
 * @returns {Camera}
 */
function cameraAtEye(radius) {
  const [sin, cos, rise, level] = [
    Math.sin(eye.azimuth),
    Math.cos(eye.azimuth),
    Math.sin(eye.elevation),
    Math.cos(eye.elevation),
  ];
  /** @type {Triple[]} */
  const [right, up, towards] = [
    [-sin, cos, 0],
    [-cos * rise, -sin * rise, level],
    [cos * level, sin * level, rise],
  ];
  const scale = VIEW.radius / radius;
  const [x, y] = [VIEW.x - scale * inner(study.centre, right), VIEW.y + scale * inner(study.centre, up)];
  return {
    right,
    up,
    towards,
    project: (at) => [x + scale * inner(at, right), y - scale * inner(at, up), inner(at, towards)],
  };
}

/**
 * Faces the target, or else the middle of the slices, which is where the field is strongest.
 * @param {Montage} montage
 */
function faceTarget(montage) {
  const set = picturesOf(montage).slice_set;
  if (set === eye.target) return;
  const [x, y, z] = fromCentre(present(study.field).slices[set].centre_mm);
  Object.assign(eye, {
    azimuth: Math.atan2(y, x),
    elevation: 0.7 * Math.atan2(z, Math.hypot(x, y)) + 0.1,
    target: set,
    turned: false,
  });
}

/**
 * The electrodes, the target and the axes.
 * @param {Montage} montage
 * @param {Camera} camera
 * @param {(projected: Triple) => boolean} hidden
 */
function overlay({ currents_ma, tags, search }, { project, right, up, towards }, hidden) {
  const layer = shape("g");
  const flat = (/** @type {Triple} */ point) => /** @type {Pair} */ (project(point).slice(0, 2));
  const currents = new Map(currents_ma);
  const strongest = Math.max(...[...currents.values()].map(Math.abs));
  const marks = [];
  for (const [index, { name, position, outline, is_free }] of study.electrodes.entries()) {
    const [at, current] = [flat(position), currents.get(index)];
    if (hidden(project(position)) || (is_free && !current)) continue;
    if (!current) {
      if (inner(fromCentre(position), towards) > 0) layer.append(dot(at, 1.5, { fill: MUTED, opacity: 0.6 }, name));
      continue;
    }
    const [curves, colour] = [outline.map((curve) => curve.map(flat)), current > 0 ? ANODE : CATHODE];
    const radius = Math.max(3, ...curves.flat().map(([x, y]) => Math.hypot(x - at[0], y - at[1])));
    const d = curves.map((curve) => `${trace(curve)}Z`).join("");
    // A pad must not hide the field under it.
    const opacity = radius > 20 ? 0.12 : 0.15 + (0.7 * Math.abs(current)) / strongest;
    const paint = {
      fill: colour,
      "fill-opacity": opacity,
      "fill-rule": "evenodd",
      stroke: colour,
      "stroke-width": 1.3,
    };
    layer.append(shape("path", { d, fill: "none", stroke: "#fff", "stroke-width": 2.8 }));
    layer.append(shape("path", { d, ...paint }, shape("title", {}, `${name}: ${numeral(current)} mA`)));
    const text = Math.abs(current) >= 0.1 * strongest ? tagged(tags, index) : "";
    marks.push({ at, radius: Math.min(radius, 20), text });
  }
  for (const { position, direction } of search?.aims ?? []) {
    const mark = targetMark(flat(position), [30 * inner(direction, right), -30 * inner(direction, up)]);
    mark.setAttribute("opacity", inner(fromCentre(position), towards) > 0 ? "1" : "0.3");
    layer.append(mark);
    marks.push({ at: flat(position), radius: 10, text: "" });
  }
  labelMarks(layer, marks, { left: 0, right: VIEW.width, top: 34, bottom: 398 });
  SIDES.forEach(({ letters }, axis) => {
    if (Math.abs(towards[axis]) > 0.72) return; // It points at the eye.
    const out = (/** @type {number} */ far) => /** @type {Pair} */ ([36 + far * right[axis], 406 - far * up[axis]]);
    layer.append(line([out(-16), out(16)], { stroke: MUTED }));
    [out(-25), out(25)].forEach(([x, y], end) => layer.append(words(letters[end], [x, y + 4], HALO)));
  });
  const facing = [0, 1, 2].filter((axis) => Math.abs(towards[axis]) > 0.38);
  const from = facing.map((axis) => SIDES[axis].names[Number(towards[axis] > 0)]);
  const viewpoint = `Seen from ${new Intl.ListFormat("en-GB").format(from)}`;
  layer.append(words(viewpoint, [2, 30], { ...HALO, "text-anchor": "start" }));
  return layer;
}

/**
 * Lets the mouse, a finger and the arrow keys turn the view. The end of each turn sends the event "turned".
 * @param {SVGElement} svg
 * @param {(moving: boolean) => void} redraw
 */
function turnWithPointer(svg, redraw) {
  /** @type {Pair | null} */
  let last = null;
  let request = 0;
  const turn = (/** @type {number} */ dx, /** @type {number} */ dy) => {
    eye.turned = true;
    eye.azimuth -= dx / 120;
    eye.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, eye.elevation + dy / 120));
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => redraw(last !== null));
  };
  const tell = () => svg.dispatchEvent(new Event("turned", { bubbles: true }));
  svg.tabIndex = 0;
  svg.onkeyup = tell;
  svg.onpointerdown = (event) => {
    last = [event.clientX, event.clientY];
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = ({ clientX, clientY }) => {
    if (!last) return;
    turn(clientX - last[0], clientY - last[1]);
    last = [clientX, clientY];
  };
  svg.onpointerup = svg.onpointercancel = () => {
    last = null;
    turn(0, 0);
    tell();
  };
  svg.onkeydown = (event) => {
    const step = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(step[0], step[1]);
  };
}

/**
 * @param {Choice} choice
 * @returns {Promise<Drawing>}
 */
export async function drawCortex(choice) {
  const { montage, component } = choice;
  const normal = component === "normal";
  const part = { magnitude: () => 1, normal: Math.cos, tangential: Math.sin }[component];
  const solid = await (unpackedCortex ??= unpackCortex());
  const pictures = picturesOf(montage);
  const [strengths, angles] = [await unpackStrengths(pictures.on_cortex), await unpackBytes(pictures.angles)];
  const [[low, high], factor] = [fieldRange(choice), fieldFactor(choice, present(study.field).cortex_tissue)];
  const signed = normal && montage.waveform === "direct";
  const [map, range] = [signed ? SIGNED : HEAT, /** @type {Pair} */ ([signed ? -high : low, high])];
  const shares = component === "tangential" && pictures.tangential && (await unpackBytes(pictures.tangential));
  const colours = Array.from(strengths, (strength, vertex) =>
    map(share(range, factor * strength * (shares ? shares[vertex] / 126 : part((Math.PI * angles[vertex]) / 126)))),
  );

  const [svg, canvas] = [sheet(VIEW.width, VIEW.height, montage.name), document.createElement("canvas")];
  colourBar(svg, { x: 100, y: 403, width: 240 }, map, range, fieldLabel(choice, component));
  const layer = svg.appendChild(shape("g"));
  const redraw = (/** @type {boolean} */ moving) => {
    const [zoom, camera] = [moving ? 1 : 3, cameraAtEye(solid.radius)];
    Object.assign(canvas, { width: zoom * VIEW.width, height: zoom * VIEW.height });
    layer.replaceChildren(overlay(montage, camera, render(canvas, zoom, solid, colours, camera)));
  };
  faceTarget(montage);
  redraw(false);
  turnWithPointer(svg, redraw);
  return { svg, canvas };
}
