// A grid as a heat map of filled contours, with a key. It is all paths, so it needs no canvas.
import * as Plot from "@observablehq/plot";
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { clamp } from "../math/minimize.ts";
import { extent, gather } from "../math/vector.ts";
import { type Axis, evenChoice, type Grid } from "./grids.ts";
import { shortText } from "./labels.ts";
import { NAME_LENGTH, type Panel, rangeOver, type Scale } from "./panel.ts";
import { cloud } from "./row-marks.ts";
import { append, paint, rampAt } from "./theme.ts";
import { type Tick, ticksOf } from "./ticks.ts";

const CELLS = 80;
const LEVELS = 11;
const KEY_WIDTH = 12;
/** More dots, or a density, would darken the colours away from their key. */
const MOST_ROWS = 1000;
/** Dark dots with a light rim show at both ends of the ramp. */
const DARK = { color: "#0d1117" };
const RIMMED = { r: 1.8, stroke: "#fff", strokeOpacity: 0.6, strokeWidth: 0.6 };

/** For the middle of each even cell, the node before it and how far it is toward the next. */
function cellsAlong({ values }: Axis): { node: number; share: number }[] {
  const [low, high] = extent(values);
  let node = 0;
  return Array.from({ length: CELLS }, (_, cell) => {
    const middle = low + ((cell + 0.5) * (high - low)) / CELLS;
    while (node < values.length - 2 && values[node + 1] < middle) node++;
    return { node, share: clamp((middle - values[node]) / (values[node + 1] - values[node]), 0, 1) };
  });
}

/** Contours need even cells, and a sweep's λ may be anywhere. */
function resampled({ x, y, z: { values } }: Grid): number[] {
  const across = cellsAlong(x);
  const mix = (from: number, to: number, share: number): number => from + share * (to - from);
  return cellsAlong(y).flatMap((line) =>
    across.map(({ node, share }) => {
      const [below, above] = [0, 1].map((up) => (line.node + up) * x.values.length + node);
      return mix(
        mix(values[below], values[below + 1], share),
        mix(values[above], values[above + 1], share),
        line.share,
      );
    }),
  );
}

function key(name: string, levels: Tick[], colours: string[]): Plot.RenderFunction {
  return (_index, _scales, _values, { width, height, marginRight, marginTop, marginBottom }, { ownerSVGElement }) => {
    const group = append(ownerSVGElement, "g", { "aria-label": "key" });
    const [x, foot] = [width - marginRight + 12, height - marginBottom];
    const each = (foot - marginTop) / colours.length;
    colours.forEach((fill, i) => {
      append(group, "rect", { x, y: foot - (i + 1) * each, width: KEY_WIDTH, height: each + 0.5, fill });
    });
    const texts = paint(append(group, "g", { fill: "currentColor", "text-anchor": "start" }), "muted");
    levels.forEach(({ text }, i) => {
      if (each >= 20 || i % 2 === 0)
        append(texts, "text", { x: x + KEY_WIDTH + 5, y: foot - (i + 1) * each + 4 }, text);
    });
    const transform = `translate(${width - 16},${(foot + marginTop) / 2}) rotate(-90)`;
    append(group, "text", { transform, "font-size": 13, "text-anchor": "middle" }, shortText(name, NAME_LENGTH));
    return group as SVGElement;
  };
}

function levelsOf({ kind, values }: Axis): { floor: number; levels: Tick[] } {
  const [low, high] = rangeOver(values);
  const levels = ticksOf(kind, [low, high], kind === "root" ? 8 : LEVELS).filter(
    ({ value }) => value > low && value < high,
  );
  return { floor: low - 1e-9 * (high - low), levels };
}

/** Filled by the plot's colour scale. */
export function surfaceMarks(grid: Grid): Plot.Markish[] {
  const { x, y, z, rows, best } = grid;
  const { floor, levels } = levelsOf(z);
  const [[x1, x2], [y1, y2]] = [x, y].map(({ kind, values }) =>
    extent(values).map((end) => end * (kind === "date" ? MILLISECONDS_A_DAY : 1)),
  );
  const shown = evenChoice(rows?.x.length ?? 0, MOST_ROWS);
  const [dates, yDates] = [x.kind === "date", y.kind === "date"];
  return [
    // First, so that Dates and not the contours' numbers set the type of the scales.
    Plot.dot([0], { x: [dates ? new Date(x1) : x1], y: [yDates ? new Date(y1) : y1], render: () => null }),
    Plot.contour(resampled(grid), {
      ...{ x1, x2, y1, y2, width: CELLS, height: CELLS },
      fill: Plot.identity,
      interpolate: "none",
      thresholds: [floor, ...levels.map(({ value }) => value)],
      stroke: "#fff",
      strokeOpacity: 0.3,
      strokeWidth: 0.6,
    }),
    rows && cloud({ x: gather(rows.x, shown), y: gather(rows.y, shown), dates, yDates }, DARK, shown.length, RIMMED),
    best
      ? Plot.dot([best], { r: 5, fill: "#ff7a29", stroke: "#fff", strokeWidth: 1.5, ariaLabel: () => "best" })
      : null,
  ];
}

export function surfacePanel(grid: Grid): Panel {
  const { levels } = levelsOf(grid.z);
  const colours = Array.from({ length: levels.length + 1 }, (_, i) => `rgb(${rampAt(i / (levels.length || 1))})`);
  if (grid.lowIsBright) colours.reverse();
  const scaleOf = ({ name, kind, values }: Axis): Scale => ({ name, kind, range: rangeOver(values), insets: [0, 0] });
  return {
    x: scaleOf(grid.x),
    y: scaleOf(grid.y),
    marks: [surfaceMarks(grid), key(grid.z.name, levels, colours)],
    options: {
      marginRight: 68 + 7 * Math.max(0, ...levels.map(({ text }) => text.length)),
      color: { type: "threshold", domain: levels.map(({ value }) => value), range: colours },
    },
  };
}
