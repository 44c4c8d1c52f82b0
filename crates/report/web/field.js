// What the pictures of the field share: the quantity shown and its colour scale.

import { fromZero } from "./axes.js";
import { alike, present, study, unpackBytes } from "./data.js";
/** @import { Choice, Montage, Pair, Strengths } from "./types.js" */

/** @param {Montage} montage */
export function picturesOf(montage) {
  return present(study.field).montages[present(montage.picture)];
}

/**
 * |E| in V/m.
 * @param {Strengths} strengths
 */
export async function unpackStrengths({ bytes, max_v_per_m }) {
  return Float32Array.from(await unpackBytes(bytes), (byte) => max_v_per_m * (byte / 255) ** 2);
}

/**
 * What turns E in a tissue into the chosen quantity.
 * @param {Choice} choice
 * @param {number} tissue
 */
export function fieldFactor({ electric }, tissue) {
  return electric ? 1 : study.tissues[tissue].conductivity;
}

/**
 * The usual top of the colour scale. The montages of one target and case share it, so that methods compare by eye.
 * @param {Choice} choice
 */
export function fieldLimit(choice) {
  const { montage } = choice;
  const rivals = (montage.search ? alike(montage.search, ["target", "case"]) : [montage]).map(picturesOf);
  const peaks = rivals.flatMap(({ on_cortex, in_slices }) => [on_cortex.peak_v_per_m, in_slices.peak_v_per_m]);
  return fromZero(peaks.map((peak) => peak * fieldFactor(choice, present(study.field).cortex_tissue)))[1];
}

/**
 * The ends of the colour scale: the reader's, if they make a range.
 * @param {Choice} choice
 * @returns {Pair}
 */
export function fieldRange(choice) {
  const [low, high] = [choice.limits[0] ?? 0, choice.limits[1] ?? fieldLimit(choice)];
  return 0 <= low && low < high ? [low, high] : [0, high > 0 ? high : fieldLimit(choice)];
}

/**
 * @param {Choice} choice
 * @param {Choice["component"]} component
 */
export function fieldLabel({ electric, montage }, component) {
  const density = study.tissues.some((tissue) => tissue.has_tensors) ? "Field × tissue's σ" : "Current density";
  const [name, unit] = electric ? ["Electric field", "V/m"] : [density, "A/m²"];
  if (montage.waveform !== "direct") {
    const way = { magnitude: "at its greatest", normal: "along the normal", tangential: "along the cortex" }[component];
    return `${montage.waveform === "phased" ? "Amplitude" : "Envelope"} ${way} (${unit})`;
  }
  return `${name}${{ magnitude: "", normal: " into the cortex", tangential: " along the cortex" }[component]} (${unit})`;
}
