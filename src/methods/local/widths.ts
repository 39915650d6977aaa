// How wide the window is at each point.
import { clamp } from "../../math/minimize.ts";
import { selectRank, standardDeviation } from "../../math/quantile.ts";
import { countBelow } from "../../math/sorted.ts";
import { extent, sum } from "../../math/vector.ts";
import type { Sites } from "./sites.ts";

export const WIDTH_KINDS = ["constant", "variable", "neighbours", "span"] as const;

/** `lambda` is what a sweep varies: the bandwidths, the median of a variable one, the count of neighbours, or the span. */
export interface WidthRule {
  kind: (typeof WIDTH_KINDS)[number];
  lambda: number[];
  /** Of a variable bandwidth: its ratio to `lambda` at some rising points. */
  profile?: { at: number[]; ratio: number[] };
}

/** Writes a width for each axis. */
export type WidthsAt = (point: ArrayLike<number>, out: Float64Array) => void;

/** The rows again, in the order of the sites; or if they are very many, a systematic sample of them. */
function spreadRows({ axes, count }: Sites): { places: Float64Array[]; rows: number } {
  const rows = Math.round(sum(count));
  const size = Math.min(rows, Math.max(4 * count.length, 20_000));
  const places = axes.map(() => new Float64Array(size));
  for (let i = 0, site = 0, through = count[0]; i < size; i++) {
    while (through < ((i + 0.5) * rows) / size && site < count.length - 1) through += count[++site];
    for (let axis = 0; axis < axes.length; axis++) places[axis][i] = axes[axis][site];
  }
  return { places, rows };
}

/** Half the distance from the k-th row below the nearest one to the k-th above (Fan and Gijbels 4.43). */
function betweenNeighbours(x: Float64Array, point: number, k: number): number {
  const above = Math.min(countBelow(x, point), x.length - 1);
  const nearest = above > 0 && point - x[above - 1] <= x[above] - point ? x[above - 1] : x[above];
  // The middle one of a run of ties.
  const first = countBelow(x, nearest);
  let last = first;
  while (x[last + 1] === nearest) last++;
  const middle = (first + last) >> 1;
  return (x[Math.min(middle + k, x.length - 1)] - x[Math.max(middle - k, 0)]) / 2;
}

/** The distance to the furthest of the `count` nearest rows. */
function reachOfNearest(x: Float64Array, point: number, count: number): number {
  let low = 0;
  for (let high = x.length - count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (point - x[middle] > x[middle + count] - point) low = middle + 1;
    else high = middle;
  }
  return Math.max(point - x[low], x[low + count - 1] - point);
}

function spanRule(places: Float64Array[], span: number): WidthsAt {
  const [x, y] = places;
  const count = clamp(Math.floor(span * x.length + 1e-7), 2, x.length);
  if (!y) return (point, out) => void out.fill(reachOfNearest(x, point[0], count));
  const [across, down] = places.map(standardDeviation);
  const squares = new Float64Array(x.length);
  return (point, out) => {
    for (let i = 0; i < x.length; i++) squares[i] = ((x[i] - point[0]) / across) ** 2 + ((y[i] - point[1]) / down) ** 2;
    const reach = Math.sqrt(selectRank(squares, count - 1));
    out.set([reach * across, reach * down]);
  };
}

function interpolate({ at, ratio }: NonNullable<WidthRule["profile"]>): (point: number) => number {
  const places = Float64Array.from(at);
  return (point) => {
    const above = clamp(countBelow(places, point), 1, at.length - 1);
    const share = clamp((point - at[above - 1]) / (at[above] - at[above - 1]), 0, 1);
    return ratio[above - 1] + share * (ratio[above] - ratio[above - 1]);
  };
}

/** The widths of a kind of rule on these sites, for any `lambda`. None is 0, though ties or a sweep may ask for that. */
export function widthFamily({ kind, profile }: WidthRule, sites: Sites): (lambda: ArrayLike<number>) => WidthsAt {
  const ranges = sites.axes.map(extent).map(([low, high]) => high - low);
  const { places, rows } = kind === "neighbours" || kind === "span" ? spreadRows(sites) : { places: [], rows: 0 };
  if (kind === "neighbours") for (const values of places) values.sort();
  const ratioAt = profile ? interpolate(profile) : () => 1;
  const rule = (lambda: ArrayLike<number>): WidthsAt => {
    if (kind === "span") return spanRule(places, lambda[0]);
    const k = kind === "neighbours" ? Math.max(1, Math.round((lambda[0] * places[0].length) / rows)) : 0;
    return (point, out) => {
      for (let axis = 0; axis < out.length; axis++)
        out[axis] = k ? betweenNeighbours(places[axis], point[axis], k) : lambda[axis] * ratioAt(point[0]);
    };
  };
  return (lambda) => {
    const widthsAt = rule(lambda);
    return (point, out) => {
      widthsAt(point, out);
      for (let axis = 0; axis < out.length; axis++)
        out[axis] = clamp(out[axis], 1e-12 * ranges[axis], 1e12 * ranges[axis]);
    };
  };
}

/** The median over the rows, along each axis. */
export function typicalWidths(rule: WidthRule, sites: Sites): number[] {
  if (!["neighbours", "span"].includes(rule.kind)) return [...rule.lambda];
  const widthsAt = widthFamily(rule, sites)(rule.lambda);
  const { places } = spreadRows(sites);
  const some = Array.from({ length: 21 }, (_, i) => {
    const out = new Float64Array(places.length);
    widthsAt(
      places.map((values) => values[Math.floor(((i + 0.5) / 21) * values.length)]),
      out,
    );
    return out;
  });
  return places.map((_, axis) => Float64Array.from(some, (widths) => widths[axis]).sort()[10]);
}
