// What the reader has chosen, kept in step with the page's controls and with its address.

import { eye } from "./cortex.js";
import { every, present, study } from "./data.js";
import { fieldLimit, fieldRange, picturesOf } from "./field.js";
import { numeral } from "./svg.js";
import { crossing, nearestLevel } from "./voxels.js";
/** @import { Choice, Montage } from "./types.js" */

const SEARCH_KEYS = /** @type {const} */ (["target", "method", "case", "channels"]);
const LEVEL_KEYS = ["x", "y", "z"];
const LIMIT_KEYS = ["low", "high"];
const COMPONENTS = /** @type {const} */ (["magnitude", "normal", "tangential"]);
const DEGREES = 180 / Math.PI;

const FIRST_MONTAGE = study.montages[study.targets[0]?.recommended ?? 0];

/** @type {Choice} */
export const chosen = { montage: FIRST_MONTAGE, electric: false, component: "magnitude", limits: [], levels: [] };

/** @param {string | null} name */
function componentNamed(name) {
  return COMPONENTS.find((known) => known === name) ?? "magnitude";
}

/** @param {string} name */
function control(name) {
  return /** @type {HTMLInputElement | null} */ (document.querySelector(`#explorer [name="${name}"]`));
}

/** @param {string | null | undefined} text */
function numberIn(text) {
  return text && Number.isFinite(+text) ? +text : null;
}

/**
 * A montage's value for a control. Its target goes by name, which still holds when the study gains another.
 * @param {Montage} montage
 * @param {typeof SEARCH_KEYS[number]} key
 */
function searchValue({ search }, key) {
  return search && (key === "target" ? study.targets[search.target].name : String(search[key]));
}

/**
 * The montage that fits some wishes best. Not every method serves every target, so the one just changed counts most.
 * @param {(key: typeof SEARCH_KEYS[number]) => string | null} wanted
 * @param {string} changed
 */
function bestFit(wanted, changed) {
  const fits = study.montages.map((montage, index) => {
    const met = SEARCH_KEYS.filter((key) => montage.search && searchValue(montage, key) === wanted(key));
    const recommended = study.targets.some((target) => target.recommended === index);
    return met.reduce((sum, key) => sum + (key === changed ? 16 : key === "target" ? 4 : 1), recommended ? 0.5 : 0);
  });
  return study.montages[fits.indexOf(Math.max(...fits))];
}

/**
 * Another target's slices start from that target.
 * @param {Montage} montage
 */
export function chooseMontage(montage) {
  if (montage.search?.target !== chosen.montage.search?.target) chosen.levels = [null, null, null];
  chosen.montage = montage;
}

/**
 * Takes the value of a control that the reader has changed.
 * @param {{name: string, value: string}} control
 */
export function takeControl({ name, value }) {
  if (LEVEL_KEYS.includes(name)) {
    chosen.levels[LEVEL_KEYS.indexOf(name)] = nearestLevel(LEVEL_KEYS.indexOf(name), layerLevel(name, +value));
  } else if (LIMIT_KEYS.includes(name)) {
    chosen.limits[LIMIT_KEYS.indexOf(name)] = numberIn(value);
  } else if (name === "quantity") {
    // The limits were in the other unit.
    Object.assign(chosen, { electric: value === "E", limits: [null, null] });
  } else if (name === "component") {
    chosen.component = componentNamed(value);
  } else {
    const changed = name === "target" ? study.targets[+value].name : value;
    chooseMontage(bestFit((key) => (key === name ? changed : searchValue(chosen.montage, key)), name));
  }
}

/**
 * @param {string} name
 * @param {number} layer
 */
function layerLevel(name, layer) {
  const { first_mm, voxel_mm } = present(study.field).volume;
  return first_mm[LEVEL_KEYS.indexOf(name)] + layer * voxel_mm;
}

/** Sets the controls to the choice, and shows the parts of the page that belong to it. */
export function showChoice() {
  const { montage, electric, component, limits, levels } = chosen;
  const index = study.montages.indexOf(montage);
  for (const key of SEARCH_KEYS) {
    if (montage.search) present(control(key)).value = String(montage.search[key]);
  }
  for (const part of every("[data-of-montage]")) part.hidden = Number(part.dataset.ofMontage) !== index;
  for (const part of every("[data-of-target]")) part.hidden = Number(part.dataset.ofTarget) !== montage.search?.target;
  for (const row of every("tr[data-show]")) row.classList.toggle("chosen", Number(row.dataset.show) === index);
  if (!study.field) return;

  present(control("quantity")).value = electric ? "E" : "J";
  present(control("component")).value = component;
  const [usual, used] = [[0, fieldLimit(chosen)], fieldRange(chosen)];
  LIMIT_KEYS.forEach((key, end) => {
    const input = Object.assign(present(control(key)), { placeholder: numeral(usual[end]) });
    if (numberIn(input.value) !== limits[end]) input.value = String(limits[end] ?? "");
    input.setAttribute("aria-invalid", String(limits[end] !== null && limits[end] !== used[end]));
  });
  const { first_mm, voxel_mm, shape } = study.field.volume;
  crossing(chosen).forEach((mm, axis) => {
    const slider = Object.assign(present(control(LEVEL_KEYS[axis])), { max: shape[axis] - 1 });
    slider.value = String(Math.round((mm - first_mm[axis]) / voxel_mm));
    slider.setAttribute("aria-valuetext", `${numeral(mm, 4)} mm`);
  });
  present(control("home")).setAttribute("aria-disabled", String(levels.every((level) => level === null)));
}

/** Takes the choice from the page's address. What is missing or unknown there is as on a fresh page. */
export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const isKnown = study.targets.some(({ name }) => name === given.get("target"));
  chosen.montage = isKnown ? bestFit((key) => given.get(key), "target") : FIRST_MONTAGE;
  chosen.electric = study.field ? given.get("quantity") !== "J" : study.v_m_per_a_m2 !== null;
  chosen.component = componentNamed(given.get("component"));
  chosen.limits = LIMIT_KEYS.map((key) => numberIn(given.get(key)));
  if (!study.field) return;
  chosen.levels = LEVEL_KEYS.map((key, axis) => {
    const mm = numberIn(given.get(key));
    return mm === null ? null : nearestLevel(axis, mm);
  });
  const [azimuth, elevation] = ["azimuth", "elevation"].map((key) => numberIn(given.get(key)));
  if (azimuth === null || elevation === null) return void Object.assign(eye, { target: NaN, turned: false });
  const target = picturesOf(chosen.montage).slice_set;
  Object.assign(eye, { azimuth: azimuth / DEGREES, elevation: elevation / DEGREES, target, turned: true });
}

/** Puts the choice in the page's address, so that a reload or a link keeps it. */
export function writeAddress() {
  const { montage, electric, component, limits, levels } = chosen;
  const isTurned = eye.turned && eye.target === picturesOf(montage).slice_set;
  const parts = [
    ...SEARCH_KEYS.map((key) => [key, searchValue(montage, key)]),
    ["quantity", study.field && (electric ? "E" : "J")],
    ["component", component === "magnitude" ? null : component],
    ...LIMIT_KEYS.map((key, end) => [key, limits[end]]),
    ...LEVEL_KEYS.map((key, axis) => [key, levels[axis]]),
    ["azimuth", isTurned ? Math.round(eye.azimuth * DEGREES) : null],
    ["elevation", isTurned ? Math.round(eye.elevation * DEGREES) : null],
  ];
  const given = parts.filter(([, value]) => value !== null && value !== undefined);
  history.replaceState(null, "", `#${new URLSearchParams(given.map((part) => part.map(String)))}`);
}
