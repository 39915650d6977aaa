import type { Band } from "../math/band.ts";
import { createRows, type SparseRows } from "../math/sparse-rows.ts";

export type BasisName = "pspline" | "osullivan" | "hermite" | "truncated";

/** All that is needed to rebuild a basis, as plain data. */
export interface BasisSpec {
  type: BasisName;
  degree: number;
  /** One penalty an entry. */
  orders: number[];
  /** The ends of the intervals, increasing, in the user's units. */
  breaks: number[];
  /** The `degree` further knots of a P-spline on each side, if they were given. */
  outerKnots?: number[];
  /** Set by `withDividedDifferences`. */
  divided?: boolean;
  /** Of an adaptive P-spline: how many λ it has, and, once they are settled, the λ of each difference. */
  variances?: number;
  localLambda?: number[];
}

/** What a kind of basis works out for itself, with x scaled to [0, 1]. */
export interface BasisShape {
  size: number;
  /** Interval i uses the degree + 1 functions from i·step onwards. */
  step: number;
  /** Polynomial coefficients by interval, function and power, in the position within the interval (−½ to ½). */
  pieces: Float64Array;
  /** The coefficients of the function 1. */
  constant: Float64Array;
  /** Which coefficients are slopes, and so carry the unit of x. */
  isSlope?(index: number): boolean;
  /** For each penalty S, a D with D'D = S whose rows are independent or empty, and the power of x's unit in S. */
  penalties: { root: Band; power: number }[];
}

export interface BasisKind {
  degrees: [low: number, high: number];
  defaultKnots: "uniform" | "quantile";
  maxOrder(degree: number): number;
  /** If the degree settles the order of the penalty. */
  onlyOrder?(degree: number): number;
  /** The number of intervals that gives k functions. Not a whole number if none does. */
  intervals(k: number, degree: number): number;
  /** The knot vector as users know it. */
  knots(spec: BasisSpec): number[];
  build(spec: BasisSpec, width: number): BasisShape;
}

export interface Penalty {
  /** D, scaled so that its pivots have product 1. */
  root: Band;
  /** The user's penalty is unit·D'D. */
  unit: number;
  /** The empty rows of D: one for each dimension of its null space. */
  pins: number[];
}

/** A basis of piecewise polynomials, with its penalties. */
export interface Basis extends Omit<BasisShape, "penalties"> {
  spec: BasisSpec;
  /** Non-zeros in a row of the design. */
  span: number;
  /** Of the band that holds both the design and the penalties. */
  width: number;
  intervals: number;
  penalties: Penalty[];
}

/** Where points lie: an interval each, and a position in it. Past the ends, positions run beyond ±½. */
export interface Places {
  interval: Uint32Array;
  position: Float64Array;
}

export function rangeOf({ breaks }: BasisSpec): [number, number] {
  return [breaks[0], breaks[breaks.length - 1]];
}

/** To 1e-12 of an interval. */
export function areEven(breaks: number[]): boolean {
  const last = breaks.length - 1;
  const width = (breaks[last] - breaks[0]) / last;
  return breaks.every((edge, i) => Math.abs(edge - breaks[0] - i * width) <= 1e-12 * width);
}

/** Knots on the scale where the basis spans [0, 1]. */
export function toUnitScale(spec: BasisSpec, knots: number[]): number[] {
  const [low, high] = rangeOf(spec);
  return knots.map((knot) => (knot - low) / (high - low));
}

/**
 * A point this little below a knot is on it. Otherwise rounding, and so the units of x, would pick its interval, and
 * a step function or a top derivative jumps there.
 */
export function knotSlack(low: number, high: number): number {
  return Math.min(8 * Number.EPSILON * Math.max(Math.abs(low), Math.abs(high)), 1e-7 * (high - low));
}

export function locate(
  breaks: ArrayLike<number>,
  x: ArrayLike<number>,
  places: Places = { interval: new Uint32Array(x.length), position: new Float64Array(x.length) },
): Places {
  const { interval, position } = places;
  const edges = Float64Array.from(breaks);
  const last = edges.length - 2;
  const density = (last + 1) / (edges[last + 1] - edges[0]);
  const slack = knotSlack(edges[0], edges[last + 1]);
  for (let i = 0; i < x.length; i++) {
    let value = x[i];
    // Right at once for even knots.
    const guess = (value - edges[0]) * density;
    let at = guess >= last ? last : guess > 0 ? guess | 0 : 0;
    if (value < edges[at] || value + slack >= edges[at + 1]) {
      at = 0;
      for (let high = last; at < high; ) {
        const middle = (at + high + 1) >> 1;
        if (value >= edges[middle]) at = middle;
        else high = middle - 1;
      }
      if (at < last && value > edges[at] + slack && value + slack >= edges[at + 1]) value = edges[++at];
    }
    interval[i] = at;
    position[i] = (value - edges[at]) / (edges[at + 1] - edges[at]) - 0.5;
  }
  return places;
}

/** The given derivative of the polynomial whose `span` coefficients start at `at`. */
export function polynomialAt(pieces: Float64Array, at: number, span: number, t: number, derivative: number): number {
  let value = 0;
  for (let power = span - 1; power >= derivative; power--) {
    let coefficient = pieces[at + power];
    for (let d = 0; d < derivative; d++) coefficient *= power - d;
    value = value * t + coefficient;
  }
  return value;
}

/** Writes the rows of the basis, with derivatives taken in the position. Past the ends the functions are straight. */
export function writeRows(
  { pieces, span, step }: Pick<Basis, "pieces" | "span" | "step">,
  { interval, position }: Places,
  derivative: number,
  { count, columns, values }: SparseRows,
): void {
  for (let i = 0; i < count; i++) {
    const t = Math.min(Math.max(position[i], -0.5), 0.5);
    const beyond = position[i] - t;
    for (let a = 0; a < span; a++) {
      const at = (interval[i] * span + a) * span;
      let value = beyond !== 0 && derivative > 1 ? 0 * t : polynomialAt(pieces, at, span, t, derivative);
      if (beyond !== 0 && (derivative === 0 || Number.isNaN(t))) value += beyond * polynomialAt(pieces, at, span, t, 1);
      columns[i * span + a] = interval[i] * step + a;
      values[i * span + a] = value;
    }
  }
}

/** The rows of the basis at x, or of a derivative in x. A missing x gives a row of NaN. */
export function basisRows(basis: Basis, x: ArrayLike<number>, derivative: number = 0): SparseRows {
  const { breaks } = basis.spec;
  const places = locate(breaks, x);
  const rows = createRows(x.length, basis.span);
  writeRows(basis, places, derivative, rows);
  for (let i = 0; i < x.length && derivative > 0; i++) {
    const perUnit = (breaks[places.interval[i] + 1] - breaks[places.interval[i]]) ** -derivative;
    for (let a = 0; a < basis.span; a++) rows.values[i * basis.span + a] *= perUnit;
  }
  return rows;
}
