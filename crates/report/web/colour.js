// Colours. Every map changes steadily in lightness, so that it reads without red-green vision and in grey.

import { share, ticksIn } from "./axes.js";
import { MUTED, bitmap, numeral, polygon, words } from "./svg.js";
/** @import { Pair, Triple } from "./types.js" */
/** @typedef {(fraction: number) => Triple} ColourMap */

export const ANODE = "#c8372d";
export const CATHODE = "#2166ac";

/**
 * @param {string} hex
 * @returns {Triple}
 */
export function rgb(hex) {
  const part = (/** @type {number} */ at) => parseInt(hex.slice(at, at + 2), 16);
  return [part(1), part(3), part(5)];
}

/** @param {Triple} colour */
export function css(colour) {
  return `rgb(${colour.map(Math.round).join(",")})`;
}

/**
 * @param {string[]} stops Evenly spaced.
 * @returns {ColourMap}
 */
function ramp(...stops) {
  const colours = stops.map(rgb);
  const table = Array.from({ length: 256 }, (_, index) => {
    const place = (index / 255) * (colours.length - 1);
    const below = Math.min(Math.floor(place), colours.length - 2);
    const mixed = colours[below].map((from, part) => from + (colours[below + 1][part] - from) * (place - below));
    return /** @type {Triple} */ (mixed);
  });
  return (fraction) => table[Math.round(255 * Math.max(0, Math.min(1, fraction || 0)))];
}

export const HEAT = ramp("#f3f4f6", "#fbe6c6", "#fbbb6c", "#f2833f", "#d44548", "#96215f", "#481263");
export const SIGNED = ramp("#123f7a", "#3a7fc0", "#9cc6e2", "#f5f4f1", "#f3b394", "#d2573f", "#7f1420");
export const SIGNED_PALE = ramp("#8fbbdf", "#fbfbfa", "#f0a88a");
export const VIRIDIS = ramp("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725");

/** By SimNIBS's tags from 1: white, grey, CSF, bone, scalp and so on. */
const TISSUE_COLOURS = [
  ...["#f3f1ea", "#a9a4b5", "#9fd4f0", "#eadb8f", "#efb9a2", "#7fcfb8"],
  ...["#eadb8f", "#d3b36a", "#e08a9b", "#c99a86", "#c3d68c", "#fbe6c8"],
];
const OTHER_TISSUE_COLOURS = ["#c4b0e0", "#8fb8a0", "#e6a8d0", "#88a8d8", "#b8c070", "#d8a070"];

/** @param {number} kind */
export function tissueColour(kind) {
  return TISSUE_COLOURS[kind - 1] ?? OTHER_TISSUE_COLOURS[kind % OTHER_TISSUE_COLOURS.length];
}

/** @type {Record<string, {colour: string, corners: number}>} Okabe and Ito's colours, and a shape besides. */
const METHOD_STYLES = {
  L1L1: { colour: "#d55e00", corners: 24 },
  L1L2: { colour: "#0072b2", corners: 3 },
  TLS: { colour: "#cc79a7", corners: 4 },
  TI: { colour: "#009e73", corners: 6 },
};

/** @param {string} method */
export function methodStyle(method) {
  return METHOD_STYLES[method] ?? { colour: "#1c2430", corners: 5 };
}

/**
 * @param {string} method
 * @param {Pair} at
 * @param {boolean} open An open mark is larger, so that a filled one shows through it.
 */
export function methodMark(method, at, open = false) {
  const { colour, corners } = methodStyle(method);
  const radii = Array(corners).fill((open ? 1.6 : 1) * (3.4 + 6 / corners));
  return polygon(at, radii, { fill: open ? "none" : colour, stroke: colour, "stroke-width": 1.4 });
}

/**
 * A horizontal bar with its ticks and unit, 36 high.
 * @param {SVGElement} svg
 * @param {{x: number, y: number, width: number}} place
 * @param {ColourMap} map
 * @param {Pair} range
 * @param {string} label
 */
export function colourBar(svg, { x, y, width }, map, range, label) {
  svg.append(bitmap([256, 1], (pixel) => map(pixel / 255), { x, y, width, height: 8 }));
  // With fewer than five parts, a range about zero may get no other tick.
  for (const tick of ticksIn(range, Math.max(5, width / 40))) {
    svg.append(words(numeral(tick), [x + share(range, tick) * width, y + 20], { fill: MUTED, "font-size": 10 }));
  }
  svg.append(words(label, [x + width / 2, y + 34]));
}
