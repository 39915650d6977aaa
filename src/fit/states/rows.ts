// The rows of a model whose curve has a knot at every point, in the order of their knots.
import { checkLimit } from "../../data/limits.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { absorbRow, createBand } from "../../math/band.ts";
import { findInterval } from "../../math/sorted.ts";
import type { KnotSums } from "../../math/state-filter.ts";
import { gather, groupBy } from "../../math/vector.ts";
import { rowsAt } from "../../model/additive/points.ts";
import { linearCount, type StateTerm } from "../../model/states/state-model.ts";
import type { AdditiveData } from "../additive/data.ts";

export interface KnotRows {
  /** The row of the data that each is. */
  order: Uint32Array;
  /** Where the rows of each knot start, and where the last end. */
  starts: Uint32Array;
  /** Row by row, the `linear` columns. */
  columns: Float64Array;
  linear: number;
  y: Float64Array;
  weights: Float64Array;
  offset?: Float64Array;
}

function nearestKnots({ basis: { spec } }: StateTerm, x: Float64Array): Uint32Array {
  const { knots } = spec;
  const nearest = new Uint32Array(x.length);
  for (let i = 0; i < x.length; i++) {
    const j = findInterval(knots, x[i]);
    nearest[i] = x[i] - knots[j] <= knots[j + 1] - x[i] ? j : j + 1;
  }
  return nearest;
}

function linearColumns({ layout }: StateTerm, { frame }: AdditiveData, order: Uint32Array): Float64Array {
  const linear = linearCount(layout);
  checkLimit("numbers in one result", 3 * order.length * linear);
  const columns = new Float64Array(order.length * linear);
  const terms = layout.terms.slice(1, -1);
  for (let first = 0; first < order.length && linear > 0; first += BLOCK_ROWS) {
    const block = order.subarray(first, first + BLOCK_ROWS);
    const rows = rowsAt({ count: block.length, frame: frame.map((column) => gather(column, block)), terms });
    rows.values.forEach((value, at) => {
      columns[(first + Math.floor(at / rows.width)) * linear + rows.columns[at] - 1] += value;
    });
  }
  return columns;
}

export function knotRows(term: StateTerm, data: AdditiveData): KnotRows {
  const { order, starts } = groupBy(nearestKnots(term, data.frame[term.variable]), term.basis.count);
  return {
    order,
    starts,
    columns: linearColumns(term, data, order),
    linear: linearCount(term.layout),
    y: gather(data.y, order),
    weights: data.weights ? gather(data.weights, order) : new Float64Array(order.length).fill(1),
    offset: data.offset && gather(data.offset, order),
  };
}

/** Puts a value for each row back in the order of the data. */
export function inDataOrder({ order }: KnotRows, values: ArrayLike<number>): Float64Array {
  const out = new Float64Array(order.length);
  for (let i = 0; i < order.length; i++) out[order[i]] = values[i];
  return out;
}

export function createSums(count: number, linear: number): KnotSums {
  const [weights, means] = [new Float64Array(count), new Float64Array(count * (linear + 1))];
  return { weights, means, within: createBand(linear, linear, linear + 1), squares: 0 };
}

/** Each tie leaves one row of departures from the running mean (West 1979). */
export function mergeAtKnots(
  { starts, columns, linear }: KnotRows,
  weights: Float64Array,
  response: Float64Array,
  sums: KnotSums,
): void {
  const { means, within } = sums;
  const departure = new Float64Array(linear + 1);
  let squares = 0;
  means.fill(0);
  within.values.fill(0);
  for (let j = 0, at = 0; j < sums.weights.length; j++, at += linear + 1) {
    let total = 0;
    for (let i = starts[j]; i < starts[j + 1]; i++) {
      if (!(weights[i] > 0)) continue;
      const share = weights[i] / (total + weights[i]);
      const root = Math.sqrt(total * share);
      for (let l = 0; l <= linear; l++) {
        const gap = (l < linear ? columns[i * linear + l] : response[i]) - means[at + l];
        means[at + l] += share * gap;
        departure[l] = root * gap;
      }
      if (total > 0) squares += absorbRow(within, 0, departure) ** 2;
      total += weights[i];
    }
    sums.weights[j] = total;
  }
  sums.squares = squares;
}
