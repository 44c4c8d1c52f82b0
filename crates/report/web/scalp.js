// The scalp from above, flattened to a disc.

import { fromZero } from "./axes.js";
import { ANODE, CATHODE, SIGNED_PALE, VIRIDIS, colourBar, css } from "./colour.js";
import { intensityUnit, study, tagged, unpackBytes } from "./data.js";
import { labelMarks } from "./labels.js";
import { MUTED, bitmap, dot, line, numeral, shape, sheet, shortened, targetMark, words } from "./svg.js";
/** @import { Drawing, Montage, Pair } from "./types.js" */

const MAP = { x: 190, y: 202, radius: 164 };

/** The radii of the strongest current's disc, and of a ring, which leaves room for that disc in its hole. */
const [DISC, RING] = [12.5, 18];

/**
 * @param {Pair} onDisc
 * @returns {Pair}
 */
function onMap([x, y]) {
  return [MAP.x + x * MAP.radius, MAP.y - y * MAP.radius];
}

/** @param {SVGElement} svg */
function drawHead(svg) {
  const { x, y, radius } = MAP;
  const pen = { fill: "none", stroke: "#8a94a2", "stroke-width": 1.4 };
  svg.append(
    dot([x, y], radius, pen),
    line(
      [
        [x - 14, y - radius + 1],
        [x, y - radius - 14],
        [x + 14, y - radius + 1],
      ],
      pen,
    ),
  );
  for (const [side, letter] of /** @type {const} */ ([
    [-1, "L"],
    [1, "R"],
  ])) {
    svg.append(
      shape("path", { d: `M${x + side * (radius - 1.5)} ${y - 22}c${side * 15} -6 ${side * 15} 50 0 44`, ...pen }),
    );
    svg.append(words(letter, [x + side * (radius + 18), y + 4], { fill: MUTED }));
  }
}

/**
 * A disc with the sign of its current.
 * @param {Pair} at
 * @param {number} radius
 * @param {number} current
 * @param {string} [tooltip]
 */
function currentMark([x, y], radius, current, tooltip) {
  const arm = Math.min(0.55 * radius, 4.5);
  const d = `M${x - arm} ${y}h${2 * arm}${current > 0 ? `M${x} ${y - arm}v${2 * arm}` : ""}`;
  return shape(
    "g",
    {},
    dot([x, y], radius, { fill: current > 0 ? ANODE : CATHODE, stroke: "#fff" }, tooltip),
    shape("path", { d, stroke: "#fff", "stroke-width": 1.4, "pointer-events": "none" }),
  );
}

/**
 * A ring that is as thick as its share of the strongest current, with its sign at the bottom.
 * @param {Pair} at
 * @param {number} share
 * @param {number} current
 * @param {string} tooltip
 */
function ringMark([x, y], share, current, tooltip) {
  const pen = { fill: "none", stroke: current > 0 ? ANODE : CATHODE, "stroke-width": Math.max(1.5, 4.5 * share) };
  return shape("g", {}, dot([x, y], RING, pen, tooltip), currentMark([x, y + RING], 5, current, tooltip));
}

/**
 * @param {Montage} montage
 * @param {boolean} electric
 * @returns {Promise<Drawing>}
 */
export async function drawMontage({ name, currents_ma, waveform, tags, search }, electric) {
  const svg = sheet(380, 416, name);
  const sensitivity = search && study.scalp_map.sensitivities[search.backdrop];
  if (sensitivity) {
    const { factor, unit } = intensityUnit(electric);
    const [side, max] = [sensitivity.side, factor * sensitivity.max];
    const bytes = await unpackBytes(sensitivity.bytes);
    const square = { x: MAP.x - MAP.radius, y: MAP.y - MAP.radius, width: 2 * MAP.radius, height: 2 * MAP.radius };
    svg.append(bitmap([side, side], (pixel) => (bytes[pixel] ? SIGNED_PALE((bytes[pixel] - 1) / 254) : null), square));
    const what = waveform === "direct" ? "Intensity" : "Carrier";
    const added = search.aims.length > 1 ? `Added at ${shortened(search.aims[0].name, 8)}` : `${what} added`;
    colourBar(svg, { x: 186, y: 378, width: 180 }, SIGNED_PALE, [-max, max], `${added} by 1 mA (${unit})`);
  }
  drawHead(svg);
  study.electrodes.forEach((electrode, index) => {
    if (electrode.is_free) return;
    svg.append(dot(onMap(study.scalp_map.electrodes[index]), 2, { fill: MUTED, opacity: 0.45 }, electrode.name));
  });

  const strongest = Math.max(...currents_ma.map(([, current]) => Math.abs(current)));
  const marks = [...currents_ma]
    .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]))
    .map(([index, current]) => {
      const [at, text] = [onMap(study.scalp_map.electrodes[index]), tagged(tags, index)];
      const [share, tooltip] = [Math.abs(current) / strongest, `${text}: ${numeral(current)} mA`];
      if (study.electrodes[index].outline.length > 1) {
        svg.append(ringMark(at, share, current, tooltip));
        return { at, radius: RING + 3, text };
      }
      const radius = Math.max(4, DISC * Math.sqrt(share));
      svg.append(currentMark(at, radius, current, tooltip));
      return { at, radius, text };
    });
  const key = { "text-anchor": "start", fill: MUTED };
  svg.append(currentMark([12, 383], 6, 1), words("anode", [22, 387], key));
  svg.append(currentMark([76, 383], 6, -1), words("cathode", [86, 387], key));
  if (search) {
    svg.append(targetMark([12, 404]), words("target", [22, 408], key));
    for (const at of study.scalp_map.targets[search.backdrop].map(onMap)) {
      svg.append(targetMark(at));
      marks.push({ at, radius: 6, text: "" });
    }
  }
  labelMarks(svg, marks, { left: 0, right: 380, top: 22, bottom: 374 });
  return { svg };
}

/** @returns {Drawing} */
export function drawMoves() {
  const svg = sheet(380, 416, "How far each electrode moved to the scalp");
  drawHead(svg);
  const onCap = study.electrodes.filter((electrode) => !electrode.is_free);
  const moves = onCap.map((electrode) => electrode.moved_mm ?? 0);
  const range = fromZero([0.1, ...moves]);
  const fifth = [...moves].sort((a, b) => b - a)[4] ?? 0;
  const marks = onCap.map(({ name }, index) => {
    const [at, moved] = [onMap(study.scalp_map.electrodes[index]), moves[index]];
    svg.append(dot(at, 5, { fill: css(VIRIDIS(moved / range[1])) }, `${name}: ${moved.toFixed(1)} mm`));
    return { at, radius: 5, text: moved >= fifth && moved > 0.1 ? name : "" };
  });
  labelMarks(svg, marks, { left: 0, right: 380, top: 22, bottom: 374 });
  colourBar(svg, { x: 80, y: 378, width: 220 }, VIRIDIS, range, "Distance moved (mm)");
  return { svg };
}
