// Saving figures and tables as files.

import { present } from "./data.js";
import { MUTED, shape, words } from "./svg.js";
/** @import { Drawing } from "./types.js" */

/** How many pixels of a PNG there are to a unit of the figure. */
const PNG_SCALE = 4;

/** The height of each line under a saved figure. */
const CREDIT_LINE = 13;

/** File systems allow 255 bytes. */
const LONGEST_STEM_BYTES = 200;

/**
 * @param {Blob} content
 * @param {string} name
 * @param {string} extension
 */
function download(content, name, extension) {
  // Signs and decimal points stay, or the slices at −6.4 and 64 mm would bear one name.
  const parts = name.replaceAll("−", "-").split(/[^\p{L}\p{N}.+-]+/u);
  const letters = [
    ...parts
      .filter(Boolean)
      .join("_")
      .replace(/^[.-]+/, ""),
  ];
  while (new Blob(letters).size > LONGEST_STEM_BYTES) letters.splice(letters.length >> 1, 1);
  const stem = letters.join("");
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content) });
  link.download = `${stem}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * @param {Drawing} drawing
 * @param {string[]} origin What it is of, which the page around it no longer says.
 */
function standalone({ svg, canvas }, origin) {
  const copy = /** @type {SVGSVGElement} */ (svg.cloneNode(true));
  const { width, height } = copy.viewBox.baseVal;
  if (canvas) copy.prepend(shape("image", { href: canvas.toDataURL(), width, height }));
  const pieces = new RegExp(`.{1,${Math.floor(width / 6)}}(?: |$)|.{${Math.floor(width / 6)}}`, "gsu");
  const lines = origin.join(" · ").match(pieces) ?? [];
  lines.forEach((text, at) => {
    const style = { "text-anchor": "start", "font-size": 10, fill: MUTED };
    copy.append(words(text, [2, height + CREDIT_LINE * (at + 1)], style));
  });
  const whole = { width, height: height + CREDIT_LINE * lines.length + 5 };
  copy.prepend(shape("rect", { ...whole, fill: "#fff" }));
  copy.setAttribute("viewBox", `0 0 ${whole.width} ${whole.height}`);
  copy.setAttribute("width", String(whole.width));
  copy.setAttribute("height", String(whole.height));
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

/**
 * @param {Drawing} drawing
 * @param {string[]} origin
 * @param {string} name
 */
export function saveSvg(drawing, origin, name) {
  download(standalone(drawing, origin), name, "svg");
}

/**
 * @param {Drawing} drawing
 * @param {string[]} origin
 * @param {string} name
 */
export async function savePng(drawing, origin, name) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(standalone(drawing, origin)) });
  await image.decode();
  const [width, height] = [image.width * PNG_SCALE, image.height * PNG_SCALE];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  present(canvas.getContext("2d")).drawImage(image, 0, 0, width, height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => download(present(png), name, "png"));
}

/**
 * Saves every row of a table, in the order shown. A spreadsheet takes no cell of it for a formula.
 * @param {HTMLTableElement} table
 * @param {string} name
 */
export function saveCsv(table, name) {
  const field = (/** @type {HTMLTableCellElement} */ cell) => {
    const text = (cell.textContent ?? "").trim();
    const plain = text.replace("−", "-").replace(/^\+/, "");
    if (cell.classList.contains("number") && /^-?\d+(\.\d+)?(e-?\d+)?$/.test(plain)) return plain;
    return `"${/^[=+\-@]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const rows = [...table.rows].map((row) => `${[...row.cells].map(field).join(",")}\r\n`);
  // The byte order mark makes Excel read UTF-8.
  download(new Blob(["\ufeff", ...rows], { type: "text/csv" }), name, "csv");
}
