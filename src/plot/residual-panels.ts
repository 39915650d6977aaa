// Four looks at the residuals: against the fit, against normal quantiles, as a histogram, and for a changing scale.
import * as Plot from "@observablehq/plot";
import { type Fit, insideOf, problemOf } from "../api/fit.ts";
import { rowsWhere } from "../fit/rows.ts";
import type { ResidualType } from "../inference/problem.ts";
import { clamp } from "../math/minimize.ts";
import { quantile } from "../math/quantile.ts";
import { normalQuantile } from "../math/ranks.ts";
import { gather } from "../math/vector.ts";
import { type Panel, rangeOver, tinted } from "./panel.ts";
import { cloud } from "./row-marks.ts";

export interface Residuals {
  name: string;
  values: Float64Array;
  fitted: Float64Array;
  fittedName: string;
}

/** Rows of weight 0 are left out. */
export function residualsOf(fit: Fit, type: ResidualType = "deviance"): Residuals {
  const all = fit.residuals({ type });
  const { weights } = problemOf(fit).checks.observed();
  const rows = rowsWhere(all.length, (row) => weights[row] > 0 && Number.isFinite(all[row]));
  const fitted = gather(fit.fitted(), rows);
  const isLog = insideOf(fit).record.link === "log";
  return {
    name: `${type === "pearson" ? "Pearson" : type} residual`,
    values: gather(all, rows),
    fitted: isLog ? fitted.map(Math.log) : fitted,
    fittedName: isLog ? "log of fitted" : "fitted",
  };
}

const GUIDE = { strokeDasharray: "3 3", ...tinted("muted") };
const QUANTILE_STEP = 0.01;
const MOST_QUANTILES = 1000;

/** The means of x and y in groups of about equal count along x. */
function trend(x: Float64Array, y: Float64Array): Plot.Markish {
  const groups = Math.min(20, Math.floor(Math.sqrt(x.length) / 2));
  if (groups < 2) return null;
  const sorted = x.toSorted();
  const edges = Array.from({ length: groups - 1 }, (_, g) => sorted[Math.floor(((g + 1) * x.length) / groups)]);
  const sums = Array.from({ length: groups }, () => ({ x: 0, y: 0, count: 0 }));
  for (let i = 0; i < x.length; i++) {
    let group = 0;
    while (group < edges.length && x[i] >= edges[group]) group++;
    sums[group].x += x[i];
    sums[group].y += y[i];
    sums[group].count++;
  }
  const means = sums.filter(({ count }) => count > 0).map((sum) => [sum.x / sum.count, sum.y / sum.count]);
  return Plot.line(means, { strokeWidth: 2, curve: "monotone-x", ...tinted("accent") });
}

function againstFitted({ name, values, fitted, fittedName }: Residuals): Panel {
  return {
    x: { name: fittedName, range: rangeOver(fitted) },
    y: { name, range: rangeOver(values, Float64Array.of(0)) },
    marks: [Plot.ruleY([0], GUIDE), cloud({ x: fitted, y: values }, "curve"), trend(fitted, values)],
  };
}

/** Dots that would lie on one another are skipped, so the tails keep every row. The line joins the quartiles. */
function normalQuantiles({ name, values }: Residuals): Panel {
  const sorted = values.toSorted();
  const scores = sorted.map((_, i) => normalQuantile((i + 0.5) / sorted.length));
  let last = -Infinity;
  const kept = rowsWhere(sorted.length, () => true).filter((i) => {
    const isClose = sorted.length > MOST_QUANTILES && scores[i] - last < QUANTILE_STEP && i < sorted.length - 1;
    if (!isClose) last = scores[i];
    return !isClose;
  });
  const [x, y] = [gather(scores, kept), gather(sorted, kept)];
  const [first, third] = [0.25, 0.75].map((share) => quantile(sorted.slice(), share));
  const ends = rangeOver(x);
  const line = ends.map((score) => [score, (first + third + ((third - first) * score) / normalQuantile(0.75)) / 2]);
  return {
    x: { name: "normal quantile", range: ends },
    y: { name, range: rangeOver(y, Float64Array.of(line[0][1], line[1][1])) },
    marks: [Plot.line(line, GUIDE), cloud({ x, y }, "curve")],
  };
}

function histogram({ name, values }: Residuals): Panel {
  const [low, high] = rangeOver(values);
  const counts = new Float64Array(clamp(Math.round(2.5 * Math.cbrt(values.length)), 5, 60));
  const width = (high - low) / counts.length;
  for (const value of values) counts[Math.min(counts.length - 1, Math.floor((value - low) / width))]++;
  const bins = Array.from(counts, (rows, i) => ({ from: low + i * width, to: low + (i + 1) * width, rows }));
  return {
    x: { name, range: [low, high] },
    y: { name: "rows", range: rangeOver(counts, Float64Array.of(0)), insets: [0, 8] },
    marks: [Plot.rectY(bins, { x1: "from", x2: "to", y: "rows", insetLeft: 1, fillOpacity: 0.65, ...tinted("curve") })],
  };
}

function scale({ name, values, fitted, fittedName }: Residuals): Panel {
  const roots = values.map((value) => Math.sqrt(Math.abs(value)));
  return {
    x: { name: fittedName, range: rangeOver(fitted) },
    y: { name: `√|${name}|`, range: rangeOver(roots, Float64Array.of(0)) },
    marks: [cloud({ x: fitted, y: roots }, "curve"), trend(fitted, roots)],
  };
}

export type Check = "fitted" | "quantiles" | "histogram" | "scale";
export const CHECKS: Record<Check, (residuals: Residuals) => Panel> = {
  fitted: againstFitted,
  quantiles: normalQuantiles,
  histogram,
  scale,
};
export const CHECK_NAMES = Object.keys(CHECKS) as Check[];
