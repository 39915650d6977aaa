// The rows of one curve on the unit-free scale: weights of mean 1, and y centred and scaled to about 1.
import { type Basis, locate, type Places, polynomialAt } from "../basis/basis.ts";
import type { Observations } from "../data/observations.ts";
import { gather, groupBy } from "../math/vector.ts";

export interface Units {
  /** The rows of positive weight. */
  n: number;
  offset: number;
  unit: number;
  meanWeight: number;
  /** Σ log w, in the user's units. */
  logWeights: number;
}

function unitsFrom(
  n: number,
  totalWeight: number,
  total: number,
  low: number,
  high: number,
  logWeights: number,
): Units {
  const offset = low === high ? low : total / totalWeight;
  return { n, offset, unit: high - low || Math.abs(offset) || 1, meanWeight: totalWeight / n, logWeights };
}

/** Reading the response has found its units already, unless rows were dropped or weighted. */
export function unitsOf({ y, weights, input }: Observations): Units {
  const { values, total, low, high } = input.y;
  return !weights && y === values ? unitsFrom(y.length, y.length, total, low, high, 0) : findUnits(y, weights);
}

export function findUnits(y: Float64Array, weights: Float64Array | undefined): Units {
  let n = 0;
  let totalWeight = 0;
  let total = 0;
  let logWeights = 0;
  let low = Infinity;
  let high = -Infinity;
  for (let i = 0; i < y.length; i++) {
    const w = weights ? weights[i] : 1;
    if (w === 0) continue;
    if (w !== 1) logWeights += Math.log(w);
    n++;
    totalWeight += w;
    total += w * y[i];
    if (y[i] < low) low = y[i];
    if (y[i] > high) high = y[i];
  }
  return unitsFrom(n, totalWeight, total, low, high, logWeights);
}

/** Rows sorted by interval, as the reduce kernel takes them. */
export interface SortedRows extends Places {
  /** Which observation each row is. */
  order: Uint32Array;
  starts: Uint32Array;
  weights: Float64Array;
  response: Float64Array;
}

/** Sorts the chosen rows by interval, and within one keeps the order they came in. */
export function sortByInterval(
  basis: Basis,
  x: Float64Array,
  chosen: Uint32Array,
): Omit<SortedRows, "weights" | "response"> {
  const { interval, position } = locate(basis.spec.breaks, gather(x, chosen));
  const { order, starts } = groupBy(interval, basis.intervals);
  return {
    order: order.map((i) => chosen[i]),
    starts,
    interval: order.map((i) => interval[i]),
    position: gather(position, order),
  };
}

export function rowsWhere(count: number, holds: (row: number) => boolean): Uint32Array {
  const rows = new Uint32Array(count);
  let found = 0;
  for (let i = 0; i < count; i++) if (holds(i)) rows[found++] = i;
  return rows.subarray(0, found);
}

export function weightedRows({ x, weights }: Pick<Observations, "x" | "weights">): Uint32Array {
  return rowsWhere(x.length, (i) => !weights || weights[i] > 0);
}

export function sortRows(
  basis: Basis,
  data: Observations,
  { offset, unit, meanWeight }: Units,
  chosen: Uint32Array = weightedRows(data),
): SortedRows {
  const sorted = sortByInterval(basis, data.x, chosen);
  const weights = new Float64Array(chosen.length).fill(1);
  const response = new Float64Array(chosen.length);
  for (let i = 0; i < chosen.length; i++) {
    response[i] = (data.y[sorted.order[i]] - offset) / unit;
    if (data.weights) weights[i] = data.weights[sorted.order[i]] / meanWeight;
  }
  return { ...sorted, weights, response };
}

/** The curve at places within the basis's range. */
export function curveAt(
  { pieces, span, step, intervals }: Basis,
  coefficients: Float64Array,
  { interval, position }: Places,
): Float64Array {
  const polynomials = new Float64Array(intervals * span);
  for (let i = 0; i < intervals; i++) {
    for (let a = 0; a < span; a++) {
      for (let p = 0; p < span; p++)
        polynomials[i * span + p] += coefficients[i * step + a] * pieces[(i * span + a) * span + p];
    }
  }
  const curve = new Float64Array(position.length);
  for (let i = 0; i < curve.length; i++) curve[i] = polynomialAt(polynomials, interval[i] * span, span, position[i], 0);
  return curve;
}

export function residualsOf(
  basis: Basis,
  coefficients: Float64Array,
  rows: Places & { response: Float64Array },
): Float64Array {
  const residuals = curveAt(basis, coefficients, rows);
  for (let i = 0; i < residuals.length; i++) residuals[i] = rows.response[i] - residuals[i];
  return residuals;
}

/** The mean of each basis function over the places, or over those that count. */
export function columnMeansAt(
  { pieces, span, step, size }: Basis,
  { interval, position }: Places,
  counts: (row: number) => boolean = () => true,
): Float64Array {
  const sums = new Float64Array(size);
  let count = 0;
  for (let i = 0; i < position.length; i++) {
    if (!counts(i)) continue;
    count++;
    for (let a = 0; a < span; a++) {
      sums[interval[i] * step + a] += polynomialAt(pieces, (interval[i] * span + a) * span, span, position[i], 0);
    }
  }
  return sums.map((sum) => sum / count);
}
