// The charts that compare methods and show their searches.

import { frame, fromZero, share } from "./axes.js";
import { VIRIDIS, colourBar, methodMark, methodStyle } from "./colour.js";
import { alike, intensityUnit, study, unpackFloats } from "./data.js";
import { HALO, INK, MUTED, bitmap, dot, line, numeral, polygon, shape, sheet, words } from "./svg.js";
/** @import { Drawing, Measures, Pair, Search } from "./types.js" */

/**
 * The measures in the order of a lattice's cells, each with what turns it into the unit of its label.
 * @param {boolean} electric
 * @returns {{key: keyof Measures, name: string, label: string, factor: number}[]}
 */
function measuresIn(electric) {
  const { factor, unit } = intensityUnit(electric);
  return [
    { key: "gamma", name: "Intensity", label: `Intensity ${unit === "V/m" ? "" : "Γ "}(${unit})`, factor },
    { key: "theta", name: "Focality", label: "Focality Θ (ratio)", factor: 1 },
    { key: "angle_deg", name: "Angle error", label: "Angle error (°)", factor: 1 },
    { key: "max_current_ma", name: "Largest current", label: "Largest current (mA)", factor: 1 },
  ];
}

const THRESHOLD_PEN = { stroke: MUTED, "stroke-dasharray": "4 3" };
const WIDE_CHART = { left: 50, right: 434, top: 46, bottom: 270 };

/**
 * A row of marks with their names, above a wide chart.
 * @param {SVGElement} svg
 * @param {[string, (at: Pair) => SVGElement][]} entries
 */
function legend(svg, entries) {
  let x = WIDE_CHART.left + 4;
  for (const [name, mark] of entries) {
    svg.append(mark([x, 31]), words(name, [x + 9, 35], { "text-anchor": "start", fill: MUTED }));
    x += 26 + 6.2 * name.length;
  }
}

/**
 * @param {{search: Search}[]} montages
 * @returns {[string, (at: Pair) => SVGElement][]}
 */
function methodKeys(montages) {
  return [...new Set(montages.map(({ search }) => search.method))].map((method) => [
    method,
    (at) => methodMark(method, at),
  ]);
}

/**
 * One measure of every method, in both cases, with its deviation.
 * @param {Search} chosen
 * @param {number} measure
 * @param {boolean} electric
 * @returns {Drawing}
 */
export function drawComparison(chosen, measure, electric) {
  const { key, name, label, factor } = measuresIn(electric)[measure];
  const threshold = key === "gamma" ? factor * study.targets[chosen.target].min_gamma : 0;
  const rivals = alike(chosen, ["target", "channels"]).map(({ search }) => search);
  rivals.sort((a, b) => a.case.localeCompare(b.case));
  const svg = sheet(290, 240, `${name}, ${chosen.channels} channels`);
  const box = { left: 48, right: 286, top: 40, bottom: 200 };
  const slot = (box.right - box.left) / rivals.length;
  [...new Set(rivals.map((rival) => rival.case))].forEach((letter, at) => {
    const x = box.left + slot * rivals.findIndex((rival) => rival.case === letter);
    const width = slot * rivals.filter((rival) => rival.case === letter).length;
    if (at % 2) svg.append(shape("rect", { x, y: 22, width, height: box.bottom - 22, fill: "#f3f5f8" }));
    svg.append(words(`case ${letter}`, [x + width / 2, 34], { fill: MUTED }));
  });
  const tops = rivals.map(({ measures, deviation }) => factor * (measures[key] + (deviation?.[key] ?? 0)));
  const range = fromZero([threshold, ...tops].map((top) => 1.04 * top));
  const place = frame(svg, box, { range: [-0.5, rivals.length - 0.5], label: "", ticks: [] }, { range, label });
  rivals.forEach((rival, at) => {
    const [value, stroke] = [factor * rival.measures[key], methodStyle(rival.method).colour];
    const spread = rival.deviation ? factor * rival.deviation[key] : undefined;
    const [x, y] = place(at, value);
    svg.append(
      line(
        [
          [x, box.bottom],
          [x, y],
        ],
        { stroke, "stroke-width": rival === chosen ? 9 : 3, opacity: 0.25 },
      ),
    );
    if (spread !== undefined) {
      const [low, high] = [place(at, Math.max(0, value - spread))[1], place(at, value + spread)[1]];
      svg.append(shape("path", { d: `M${x - 6} ${low}h12M${x} ${low}V${high}M${x - 6} ${high}h12`, stroke }));
    }
    const mark = svg.appendChild(methodMark(rival.method, [x, y]));
    mark.append(shape("title", {}, `${numeral(value)}${spread === undefined ? "" : ` ± ${numeral(spread, 2)}`}`));
    const style = { "text-anchor": "end", "font-size": 10, "font-weight": rival === chosen ? 700 : 400 };
    svg.append(
      words(rival.method, [0, 0], { ...style, transform: `translate(${x + 5} ${box.bottom + 11}) rotate(-40)` }),
    );
  });
  if (threshold) {
    const [, y] = place(0, threshold);
    const style = { ...HALO, fill: MUTED, "font-size": 10, "text-anchor": "end" };
    svg.append(line([place(-0.5, threshold), [box.right, y]], THRESHOLD_PEN));
    // Beside the line it would cover the marks, which gather there.
    svg.append(words(`threshold ${numeral(threshold)}`, [box.right - 2, box.bottom - 5], style));
    svg.append(line([], { ...THRESHOLD_PEN, d: `M${box.right - 112} ${box.bottom - 8}h18` }));
  }
  return { svg };
}

/**
 * @param {Search} chosen
 * @param {boolean} electric
 * @returns {Drawing}
 */
export function drawTradeOff(chosen, electric) {
  const [{ trade_off, min_gamma }, { factor, unit }] = [study.targets[chosen.target], intensityUnit(electric)];
  const [curve, threshold] = [trade_off.map(([gamma, theta]) => [factor * gamma, theta]), factor * min_gamma];
  const rivals = alike(chosen, ["target", "channels"]);
  /** @type {Pair[]} */
  const points = rivals.map(({ search }) => [factor * search.measures.gamma, search.measures.theta]);
  const svg = sheet(450, 306, `Focality against intensity, ${chosen.channels} channels`);
  const [gamma, theta] = [0, 1].map((axis) => ({
    range: fromZero([...curve, ...points, [threshold, 0]].map((point) => 1.03 * point[axis])),
    label: measuresIn(electric)[axis].label,
  }));
  const place = frame(svg, WIDE_CHART, gamma, theta);
  if (threshold) {
    const [x] = place(threshold, 0);
    svg.append(
      line(
        [
          [x, WIDE_CHART.top],
          [x, WIDE_CHART.bottom],
        ],
        THRESHOLD_PEN,
      ),
    );
    const [side, anchor] = share(gamma.range, threshold) > 0.4 ? [-4, "end"] : [4, "start"];
    const style = { ...HALO, fill: MUTED, "text-anchor": anchor };
    svg.append(words(`threshold ${numeral(threshold)} ${unit}`, [x + side, WIDE_CHART.bottom - 6], style));
  }
  const pen = { stroke: "#8a94a2", "stroke-width": 2 };
  svg.append(
    line(
      curve.map(([x, y]) => place(x, y)),
      pen,
    ),
  );
  svg.append(dot(place(factor * chosen.measures.gamma, chosen.measures.theta), 12, { fill: "#ffc933", opacity: 0.5 }));
  rivals.forEach(({ name, search }, at) => {
    svg
      .appendChild(methodMark(search.method, place(...points[at]), search.case === "B"))
      .append(shape("title", {}, name));
  });
  const keys = methodKeys(rivals);
  if (curve.length)
    keys.push([
      "best possible",
      ([x, y]) =>
        line(
          [
            [x - 7, y],
            [x + 5, y],
          ],
          pen,
        ),
    ]);
  legend(svg, keys);
  return { svg };
}

/**
 * @param {Search} chosen
 * @param {boolean} electric
 * @returns {Drawing}
 */
export function drawProfile(chosen, electric) {
  const { factor, unit } = intensityUnit(electric);
  const rivals = alike(chosen, ["target", "case", "channels"]);
  const all = rivals.flatMap(({ search }) => search.profile.map(([x, y]) => [x, factor * y]));
  const svg = sheet(450, 306, `Field against distance, case ${chosen.case}, ${chosen.channels} channels`);
  const [distance, density] = ["Distance from the target (mm)", `Field along the direction (${unit})`].map(
    (label, axis) => ({
      range: fromZero(all.map((point) => point[axis])),
      label,
    }),
  );
  const place = frame(svg, WIDE_CHART, distance, density);
  for (const { search } of rivals) {
    const points = search.profile.map(([x, y]) => place(x, factor * y));
    svg.append(
      line(points, { stroke: methodStyle(search.method).colour, "stroke-width": search === chosen ? 2.6 : 1.3 }),
    );
    svg.append(...points.filter((_, at) => at < 4).map((point) => methodMark(search.method, point)));
  }
  legend(svg, methodKeys(rivals));
  return { svg };
}

/**
 * The lattice of the chosen method, or else of the first that has one.
 * @param {Search} chosen
 */
export function latticeOf({ target, method, channels }) {
  const lattices = study.targets[target].lattices.filter((lattice) => lattice.channels === channels);
  return lattices.find((lattice) => lattice.method === method) ?? lattices.at(0);
}

/**
 * One measure over a lattice, with each case's winner.
 * @param {Search} chosen
 * @param {number} measure
 * @param {boolean} electric
 * @returns {Promise<Drawing>}
 */
export async function drawLattice(chosen, measure, electric) {
  const lattice = latticeOf(chosen);
  if (!lattice) return { svg: sheet(290, 24, "No lattice was searched") };
  const { alpha_db, weight_db, winners } = lattice;
  const measures = measuresIn(electric);
  const { name, label, factor } = measures[measure];
  const cells = await unpackFloats(lattice.cells);
  const values = cells.filter((_, at) => at % measures.length === measure).map((value) => factor * value);
  const filled = [...values].filter(Number.isFinite);
  /** @type {Pair} */
  const range = [filled.reduce((a, b) => Math.min(a, b), 0), fromZero(filled)[1]];

  const svg = sheet(290, 320, `${name}, ${lattice.method}, ${lattice.channels} channels`);
  const [x, y, side] = [54, 28, 212];
  const axis = (/** @type {number[]} */ levels, /** @type {string} */ symbol) => {
    const [first, last] = [levels[0], levels[levels.length - 1]];
    const half = (last - first) / (2 * (levels.length - 1)) || 1;
    return { range: /** @type {Pair} */ ([first - half, last + half]), label: `${symbol} (dB)` };
  };
  const box = { left: x, right: x + side, top: y, bottom: y + side };
  const place = frame(svg, box, axis(alpha_db, "α"), axis(weight_db, lattice.weight_symbol), false);
  const colourOf = (/** @type {number} */ pixel) => {
    const value = values[(pixel % alpha_db.length) * weight_db.length + Math.floor(pixel / alpha_db.length)];
    return Number.isFinite(value) ? VIRIDIS(share(range, value)) : [233, 236, 240];
  };
  const square = { x, y, width: side, height: side, style: "image-rendering:pixelated" };
  svg.append(bitmap([alpha_db.length, weight_db.length], colourOf, square));
  // B's star is larger and lies under A's, for one cell may win both.
  [...winners]
    .sort()
    .reverse()
    .forEach(([letter, [alpha, weight]]) => {
      const centre = place(alpha_db[alpha], weight_db[weight]);
      const star = Array.from({ length: 10 }, (_, corner) => (corner % 2 ? 0.42 : 1) * (letter === "A" ? 7 : 11));
      svg.append(polygon(centre, star, { fill: letter === "A" ? "#fff" : "#ff9d3c", stroke: INK }));
      svg.append(
        words(letter, [centre[0] + 15, centre[1] + (letter === "A" ? -3 : 12)], { ...HALO, "font-weight": 700 }),
      );
    });
  colourBar(svg, { x, y: 282, width: side }, VIRIDIS, range, label);
  return { svg };
}
