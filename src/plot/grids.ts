// Surfaces as plain numbers, for heat maps and for the viewer: a fit over two covariates, and a criterion over two λ.
import type { Fit } from "../api/fit.ts";
import { Sweep } from "../api/sweep.ts";
import { checkChoice, checkInteger, checkPositive, reject } from "../data/checks.ts";
import type { Value } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { quantile } from "../math/quantile.ts";
import { evenlySpaced, extent, gather } from "../math/vector.ts";
import type { Anatomy } from "./anatomy.ts";
import { criterionName, penaltyNames } from "./labels.ts";
import type { AxisKind } from "./ticks.ts";
import { covariateNames, responseName, responsesAt } from "./views.ts";

export interface Axis {
  name: string;
  kind: AxisKind;
  values: Float64Array;
}

/** x and y rise. z has a value for each pair, x running fastest, and NaN for a hole. */
export interface Grid {
  x: Axis;
  y: Axis;
  z: Axis;
  /** Rows of the data. With no `z` they lie on the floor. */
  rows?: { x: Float64Array; y: Float64Array; z?: Float64Array };
  /** Turns the ramp over, so that a minimum stands out. */
  lowIsBright?: boolean;
  best?: [x: number, y: number, z: number];
}

export interface SurfaceOptions {
  /** The two covariates. @default the first two, those of smooths first */
  x?: string;
  y?: string;
  /** Values of the other columns. @default the median, or the commonest level */
  at?: Readonly<Record<string, Value>>;
  /** As in `predict`. */
  include?: string | readonly string[];
  scale?: "response" | "link";
  /** Points along each side, from 2 to 512. @default 64 */
  points?: number;
  /** Leaves a hole where no row is within this share of the sides. It needs the rows. @default no holes */
  reach?: number;
  /** Whether to draw the rows. @default true */
  data?: boolean;
}

export const SURFACE_OPTIONS = ["x", "y", "at", "include", "scale", "points", "reach", "data"] as const;

/** The places of up to `most` of `count` items, evenly spread. */
export function evenChoice(count: number, most: number): number[] {
  const length = Math.min(count, most);
  return Array.from({ length }, (_, i) => Math.floor((i * count) / length));
}

/** The rows count by the nearest node, so the work does not grow with them. */
function cutHoles({ x, y, z }: Grid, rows: NonNullable<Grid["rows"]>, reach: number): void {
  const last = x.values.length - 1;
  const nodeOf = ({ values }: Axis, value: number): number =>
    Math.round((last * (value - values[0])) / (values[last] - values[0]));
  const isTaken = new Uint8Array(z.values.length);
  for (let i = 0; i < rows.x.length; i++) isTaken[nodeOf(y, rows.y[i]) * (last + 1) + nodeOf(x, rows.x[i])] = 1;
  // Distances along each line first, and then across the lines.
  const along = new Float64Array(isTaken.length).fill(Infinity);
  for (let at = 0; at < along.length; at++)
    along[at] = isTaken[at] ? 0 : at % (last + 1) ? along[at - 1] + 1 : Infinity;
  for (let at = along.length - 1; at > 0; at--)
    if (at % (last + 1)) along[at - 1] = Math.min(along[at - 1], along[at] + 1);
  for (let at = 0; at < along.length; at++) {
    const [i, j] = [at % (last + 1), Math.floor(at / (last + 1))];
    const isNear = y.values.some(
      (_, line) => along[line * (last + 1) + i] ** 2 + (line - j) ** 2 <= (reach * last) ** 2,
    );
    if (!isNear) z.values[at] = Number.NaN;
  }
}

export function surfaceGrid(anatomy: Anatomy, options: SurfaceOptions): Grid {
  const { covariates, factors, rows, inside } = anatomy;
  const { include, reach } = options;
  if (covariates.length < 2)
    throw new InputError(`a surface needs two numeric covariates, and the model has ${covariates.length}`);
  const count = checkInteger("points", options.points ?? 64, 2, 512);
  const scale = checkChoice("scale", options.scale ?? (include ? "link" : "response"), ["response", "link"] as const);
  if (reach !== undefined && checkPositive("reach", reach) && !rows)
    throw new InputError("reach needs the data rows, which this fit does not hold");
  const spare = covariateNames(anatomy).filter((name) => name !== options.x && name !== options.y);
  const [x, y] = (["x", "y"] as const).map((option): Axis => {
    const covariate = anatomy.covariate(option, options[option] ?? (spare.shift() as string));
    const values = evenlySpaced(...anatomy.span(covariate), count);
    return { name: covariate.name, kind: covariate.dates ? "date" : "number", values };
  });
  if (x.name === y.name) reject("y", y.name, "another covariate than x");
  const held = anatomy.held([x.name, y.name], options.at);
  const nodes = new Float64Array(count * count);
  const points = {
    [x.name]: nodes.map((_, at) => x.values[at % count]),
    [y.name]: nodes.map((_, at) => y.values[Math.floor(at / count)]),
  };
  const { link, family } = inside.record;
  const isMean = include === undefined && (scale === "response" || link === "identity");
  const whole = isMean ? responseName(anatomy) : `${link} of ${responseName(anatomy)}`;
  const name = include === undefined ? whole : [include].flat().join(" + ");
  const grid: Grid = { x, y, z: { name, kind: "number", values: anatomy.predictAt(points, { include, scale }, held) } };
  if (!rows) return grid;
  const places = { x: gather(anatomy.column(x.name), rows), y: gather(anatomy.column(y.name), rows) };
  if (reach !== undefined) cutHoles(grid, places, reach);
  if (options.data === false) return grid;
  const hasHeights = isMean && covariates.length === 2 && factors.length === 0 && family !== "cox";
  return { ...grid, rows: { ...places, z: hasHeights ? responsesAt(anatomy, rows, held) : undefined } };
}

/** The penalties whose λ has more than one value in the sweep. */
export function sweptPenalties(fit: Fit, sweep: Sweep): number[] {
  if (!(sweep instanceof Sweep) || sweep.shape.length !== fit.lambda.length)
    reject("sweep", sweep, "the awaited result of sweep, for this fit");
  return sweep.shape.flatMap((size, penalty) => (size > 1 ? [penalty] : []));
}

/** Cross-validation can soar as λ → 0, so heights stop at this multiple of the upper quartile. */
const HIGHEST = 3;

/** Heights are square roots of the excess over the best, which keeps the floor of the valley in view. */
export function criterionGrid(fit: Fit, sweep: Sweep): Grid {
  const penalties = sweptPenalties(fit, sweep);
  if (penalties.length !== 2)
    throw new InputError(`a surface needs a sweep over two λ, and this one is over ${penalties.length}`);
  const { shape, lambda, best } = sweep;
  const [x, y] = penalties.map((penalty) => {
    const stride = shape.slice(penalty + 1).reduce((product, size) => product * size, 1);
    const powerAt = (item: number): number => Math.log10(lambda[item * shape.length + penalty]);
    const items = Array.from({ length: shape[penalty] }, (_, i) => i * stride)
      .filter((item) => Number.isFinite(powerAt(item)))
      .sort((a, b) => powerAt(a) - powerAt(b))
      .filter((item, i, all) => i === 0 || powerAt(item) > powerAt(all[i - 1]));
    if (items.length < 2) throw new InputError("a surface needs at least two values above 0 of each λ");
    const axis: Axis = { name: penaltyNames(fit)[penalty], kind: "power", values: Float64Array.from(items, powerAt) };
    return { items, axis, best: Math.log10(best.lambda[penalty]) };
  });
  const scores = sweep[sweep.criterion] as Float64Array;
  const across = x.items.length;
  const heights = new Float64Array(across * y.items.length).map((_, at) =>
    Math.sqrt(scores[x.items[at % across] + y.items[Math.floor(at / across)]] - scores[best.index]),
  );
  const usable = heights.filter(Number.isFinite);
  const top = (usable.length > 0 && HIGHEST * quantile(usable, 0.75)) || extent(usable)[1];
  const values = heights.map((height) => (Number.isFinite(height) ? Math.min(height, top) : Number.NaN));
  return {
    x: x.axis,
    y: y.axis,
    z: { name: `${criterionName(sweep.criterion)} above the best`, kind: "root", values },
    lowIsBright: true,
    best: Number.isFinite(x.best + y.best) ? [x.best, y.best, 0] : undefined,
  };
}
