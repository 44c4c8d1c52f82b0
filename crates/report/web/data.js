// The study's data, and the unpacking of its arrays.

/** @import { Montage, Packed, Search, Study } from "./types.js" */

/** @type {Study} */
export const study = JSON.parse(document.getElementById("study")?.textContent ?? "");

/** @param {Packed} packed */
async function inflate(packed) {
  const deflated = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** @param {Packed} packed */
export async function unpackBytes(packed) {
  const bytes = await inflate(packed);
  for (let at = 1; at < bytes.length; at++) bytes[at] += bytes[at - 1];
  return bytes;
}

/** @param {Packed} packed */
export async function unpackIntegers(packed) {
  const bytes = await inflate(packed);
  const values = new Int32Array(bytes.length);
  let [count, last, zigzag, shift] = [0, 0, 0, 0];
  for (const byte of bytes) {
    zigzag |= (byte & 0x7f) << shift;
    shift += 7;
    if (byte >= 0x80) continue;
    values[count++] = last += (zigzag >>> 1) ^ -(zigzag & 1);
    zigzag = shift = 0;
  }
  return values.subarray(0, count);
}

/** @param {Packed} packed */
export async function unpackLengths(packed) {
  return Float32Array.from(await unpackIntegers(packed), (hundredths) => hundredths / 100);
}

/** @param {Packed} packed */
export async function unpackFloats(packed) {
  return new Float32Array((await inflate(packed)).buffer);
}

/**
 * The optimised montages that agree with a search in some keys.
 * @param {Search} search
 * @param {("target" | "method" | "case" | "channels")[]} keys
 */
export function alike(search, keys) {
  const agrees = (/** @type {Montage} */ other) => keys.every((key) => other.search?.[key] === search[key]);
  return /** @type {(Montage & {search: Search})[]} */ (study.montages.filter(agrees));
}

/**
 * @param {string} selector
 * @returns {HTMLElement[]}
 */
export function every(selector) {
  return Array.from(document.querySelectorAll(selector));
}

/**
 * What turns Γ into the intensity that is shown, and its unit.
 * @param {boolean} electric
 */
export function intensityUnit(electric) {
  return electric && study.v_m_per_a_m2 ? { factor: study.v_m_per_a_m2, unit: "V/m" } : { factor: 1, unit: "A/m²" };
}

/**
 * A value that the page's template guarantees wherever it asks for a figure.
 * @template T
 * @param {T | null | undefined} value
 */
export function present(value) {
  if (value === null || value === undefined) throw new Error("the page asks for something that the study lacks");
  return value;
}

/**
 * An electrode's name, with its circuit or phase if a montage gives it one.
 * @param {[number, string][]} tags
 * @param {number} electrode
 */
export function tagged(tags, electrode) {
  return [study.electrodes[electrode].name, new Map(tags).get(electrode)].filter(Boolean).join(" ");
}
