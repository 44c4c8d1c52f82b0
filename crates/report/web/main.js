// Fills in the page's figures, and keeps them in step with its controls.

import { drawAngles, drawSolves } from "./checks.js";
import { tissueColour } from "./colour.js";
import { chooseMontage, chosen, readAddress, showChoice, takeControl, writeAddress } from "./controls.js";
import { drawCortex } from "./cortex.js";
import { every, present, study } from "./data.js";
import { drawComparison, drawLattice, drawProfile, drawTradeOff } from "./methods.js";
import { saveCsv, savePng, saveSvg } from "./save.js";
import { drawMontage, drawMoves } from "./scalp.js";
import { drawFieldSlice, drawMeshSlice, readOutCrossing } from "./slices.js";
import { OWN_AXES, nearestLevel } from "./voxels.js";
/** @import { Choice, Drawing } from "./types.js" */

/** @type {Record<string, (index: number, choice: Choice) => Drawing | Promise<Drawing>>} By `data-figure`. */
const FIGURES = {
  recommended: (index) => drawMontage(study.montages[index], true),
  montage: (_, { montage, electric }) => drawMontage(montage, electric),
  cortex: (_, choice) => drawCortex(choice),
  "field-slice": (axis, choice) => drawFieldSlice(choice, axis),
  comparison: (measure, { montage, electric }) => drawComparison(present(montage.search), measure, electric),
  "trade-off": (_, { montage, electric }) => drawTradeOff(present(montage.search), electric),
  profile: (_, { montage, electric }) => drawProfile(present(montage.search), electric),
  lattice: (measure, { montage, electric }) => drawLattice(present(montage.search), measure, electric),
  "mesh-slice": (axis) => drawMeshSlice(axis, false),
  "mesh-close-up": (axis) => drawMeshSlice(axis, true),
  angles: drawAngles,
  moves: drawMoves,
  solves: drawSolves,
};

const SLICES = "[data-figure=field-slice]";

/** @type {Set<HTMLElement>} The figures that wait to be drawn. One is drawn at a time, always with the latest choice. */
const stale = new Set();
let isDrawing = false;

/**
 * @param {string} text
 * @param {() => void} onclick
 */
function saveButton(text, onclick) {
  return Object.assign(document.createElement("button"), {
    type: "button",
    textContent: text,
    title: `Save as ${text}`,
    onclick,
  });
}

/**
 * @param {HTMLElement} figure
 * @param {Drawing} drawing
 * @param {Choice} choice
 */
function mount(figure, drawing, choice) {
  const { figure: kind, index } = figure.dataset;
  const montage =
    kind === "recommended" ? study.montages[Number(index)] : figure.closest("#explorer") && choice.montage;
  const origin = [study.title, ...(montage ? [montage.name] : [])];
  const name = [...new Set([...origin, kind, drawing.svg.getAttribute("aria-label")])].join(" ");
  const tools = Object.assign(document.createElement("div"), { className: "tools" });
  tools.append(
    saveButton("SVG", () => saveSvg(drawing, origin, name)),
    saveButton("PNG", () => savePng(drawing, origin, name)),
  );
  present(figure.querySelector(".plot")).replaceChildren(
    ...(drawing.canvas ? [drawing.canvas] : []),
    drawing.svg,
    tools,
  );
}

/**
 * Brings the page in line with the choice.
 * @param {string} figures A selector of the figures to draw.
 */
async function show(figures = "#explorer figure") {
  showChoice();
  for (const figure of every(figures)) stale.add(figure);
  if (isDrawing) return;
  isDrawing = true;
  document.body.setAttribute("aria-busy", "true");
  for (const figure of stale) {
    stale.delete(figure);
    const choice = { ...chosen, limits: [...chosen.limits], levels: [...chosen.levels] };
    mount(figure, await FIGURES[present(figure.dataset.figure)](Number(figure.dataset.index), choice), choice);
    if (figure.matches(SLICES)) await readOutCrossing(choice);
  }
  isDrawing = false;
  document.body.setAttribute("aria-busy", "false");
}

/**
 * @param {() => void} change
 * @param {string} [figures]
 */
function choose(change, figures) {
  change();
  writeAddress();
  show(figures);
}

for (const control of /** @type {HTMLInputElement[]} */ (every(".controls [name]"))) {
  control.onchange = () => choose(() => takeControl(control));
}
for (const slider of /** @type {HTMLInputElement[]} */ (every(".level input"))) {
  // Browsers limit how often the address may change, so it waits for the end of a drag.
  slider.onchange = writeAddress;
  slider.oninput = () => {
    takeControl(slider);
    show(SLICES);
  };
}
for (const home of every("[name=home]")) home.onclick = () => choose(() => chosen.levels.fill(null), SLICES);
addEventListener("pick", (event) => {
  const { axis, point } = /** @type {CustomEvent} */ (event).detail;
  choose(() => OWN_AXES[axis].forEach((own) => (chosen.levels[own] = nearestLevel(own, point[own]))), SLICES);
});
addEventListener("turned", writeAddress);
for (const link of every("[data-show]")) {
  link.onclick = () => choose(() => chooseMontage(study.montages[Number(link.dataset.show)]));
}
// A keyboard reaches a row by a button in it.
for (const cell of every("tr[data-show] td:first-child")) {
  const button = Object.assign(document.createElement("button"), { type: "button", title: "Show this montage" });
  button.append(...cell.childNodes);
  cell.append(button);
}
addEventListener("hashchange", ({ oldURL }) => {
  if (location.hash.includes("=") || !location.hash) {
    readAddress();
    show();
  } else if (new URL(oldURL).hash.includes("=")) {
    // A link to a section has taken the choice's place.
    writeAddress();
  }
});
for (const swatch of every("[data-tissue]")) {
  const { kind, conductivity } = study.tissues[Number(swatch.dataset.tissue)];
  if (conductivity) swatch.style.background = tissueColour(kind);
}
for (const holder of every("[data-csv]")) {
  const table = holder.querySelector("table");
  if (!table) continue;
  holder
    .querySelector(".tools")
    ?.append(saveButton("CSV", () => saveCsv(table, `${study.title} ${holder.dataset.csv}`)));
}
addEventListener("beforeprint", () => every("details.printed").forEach((details) => details.setAttribute("open", "")));
readAddress();
show("figure");
