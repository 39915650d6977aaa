// The covariance of a curve on states, beside linear terms. The model's coefficients are the curve's mean over the
// rows, β, and the states with that mean taken from their values; the filter's are β and the states as they are.
import { multiply, multiplyTransposed } from "../../math/band.ts";
import { expandRow, type SparseRows } from "../../math/sparse-rows.ts";
import type { KnotSums, StateFilter } from "../../math/state-filter.ts";
import { dot, groupBy } from "../../math/vector.ts";
import type { Covariance } from "../model.ts";

/** Where the value at knot j lies among the filter's unknowns. */
export const valueAt = ({ linear, space: { size } }: Pick<StateFilter, "linear" | "space">, j: number): number =>
  linear + (j + 1) * size - 1;

/** Moves the mean out of the filter's unknowns, which follow it in `coefficients`. `shares` are of the rows, by knot. */
export function centre(filter: StateFilter, shares: Float64Array, coefficients: Float64Array): Float64Array {
  let mean = 0;
  for (let j = 0; j < shares.length; j++) mean += shares[j] * coefficients[1 + valueAt(filter, j)];
  for (let j = 0; j < shares.length; j++) coefficients[1 + valueAt(filter, j)] -= mean;
  coefficients[0] = mean;
  return coefficients;
}

/** Rounding leaves this much of the mean in a row that holds none. */
const NO_MEAN = 1e-14;

export class StateCovariance implements Covariance {
  constructor(
    private readonly filter: StateFilter,
    private readonly sums: KnotSums,
    private readonly shares: Float64Array,
    private readonly scale: number,
  ) {}

  /** Overwrites a row on the model's coefficients, and returns the part that is then the same row on the filter's. */
  private uncentred(row: Float64Array): Float64Array {
    const { filter, shares } = this;
    let mean = row[0];
    for (let j = 0; j < shares.length; j++) mean -= row[1 + valueAt(filter, j)];
    for (let j = 0; j < shares.length; j++) row[1 + valueAt(filter, j)] += mean * shares[j];
    return row.subarray(1);
  }

  /** Rv, where R'R = X'WX has a row for each knot and each linear column. */
  private throughData(v: Float64Array): Float64Array {
    const { filter } = this;
    const { linear } = filter;
    const { weights, means, within } = this.sums;
    const out = new Float64Array(weights.length + linear);
    for (let j = 0; j < weights.length; j++) {
      let sum = v[valueAt(filter, j)];
      for (let l = 0; l < linear; l++) sum += means[j * (linear + 1) + l] * v[l];
      out[j] = Math.sqrt(weights[j]) * sum;
    }
    multiply(within, v, out.subarray(weights.length));
    return out;
  }

  /** R'u. */
  private fromData(u: Float64Array): Float64Array {
    const { filter } = this;
    const { linear } = filter;
    const { weights, means, within } = this.sums;
    const out = multiplyTransposed(within, u.subarray(weights.length), new Float64Array(filter.length));
    for (let j = 0; j < weights.length; j++) {
      const amount = Math.sqrt(weights[j]) * u[j];
      out[valueAt(filter, j)] = amount;
      for (let l = 0; l < linear; l++) out[l] += means[j * (linear + 1) + l] * amount;
    }
    return out;
  }

  /** L'v, where scale·LL' is the covariance. It spoils v. */
  private whiten(v: Float64Array, frequentist: boolean): Float64Array {
    const row = this.uncentred(v);
    const white = this.filter.whiten(row);
    return frequentist ? this.throughData(this.filter.unwind(row, white)) : white;
  }

  private write(out: Float64Array, noise: Float64Array, frequentist: boolean, factor: number): void {
    const { filter } = this;
    filter.unwind(out.subarray(1), frequentist ? filter.whiten(this.fromData(noise)) : noise);
    centre(filter, this.shares, out);
    for (let j = 0; j < out.length; j++) out[j] *= factor;
  }

  colour(noise: Float64Array, frequentist: boolean): void {
    const { space, linear } = this.filter;
    this.write(noise, noise.slice(0, space.count + space.size + linear), frequentist, Math.sqrt(this.scale));
  }

  multiply(v: Float64Array, frequentist: boolean): void {
    this.write(v, this.whiten(v, frequentist), frequentist, this.scale);
  }

  /** The interval whose two states hold all of row i but its mean and β. If there is none, one past the last. */
  private intervalOf({ width, columns, values }: SparseRows, i: number): number {
    const { linear, space } = this.filter;
    let [low, high] = [Infinity, -1];
    for (let at = i * width; at < (i + 1) * width; at++) {
      if (values[at] === 0 || columns[at] <= linear) continue;
      const knot = Math.floor((columns[at] - 1 - linear) / space.size);
      low = Math.min(low, knot);
      high = Math.max(high, knot);
    }
    return high < 0 || high > low + 1 ? space.count - 1 : Math.min(low, space.count - 2);
  }

  /** Rows that lie in one interval share a pass over the knots. Each of the others takes a pass of its own. */
  variances(rows: SparseRows, frequentist: boolean): Float64Array {
    const { count } = this.filter.space;
    const out = new Float64Array(rows.count);
    const intervals = new Uint32Array(rows.count).map((_, i) => (frequentist ? count - 1 : this.intervalOf(rows, i)));
    const { order, starts } = groupBy(intervals, count);
    const far = order.subarray(starts[count - 1]);
    if (far.length < rows.count) this.writeLocal(rows, order, starts, out);
    const dense = new Float64Array(far.length > 0 ? 1 + this.filter.length : 0);
    for (const i of far) {
      const white = this.whiten(expandRow(rows, i, dense), frequentist);
      out[i] = this.scale * dot(white, white);
    }
    return out;
  }

  /** The covariance of each coefficient with the mean. */
  private withMean(): Float64Array {
    const column = new Float64Array(1 + this.filter.length).fill(1, 0, 1);
    this.multiply(column, false);
    return column;
  }

  private writeLocal(rows: SparseRows, order: Uint32Array, starts: Uint32Array, out: Float64Array): void {
    const { filter, scale } = this;
    const { linear } = filter;
    const { size } = filter.space;
    const { width, columns, values } = rows;
    const local = new Float64Array(2 * size + linear);
    let withMean: Float64Array | undefined;
    filter.visitCovariances((j, loadings) => {
      for (let place = starts[j]; place < starts[j + 1]; place++) {
        const i = order[place];
        let mean = 0;
        local.fill(0);
        for (let at = i * width; at < (i + 1) * width; at++) {
          const column = columns[at] - 1;
          if (column < 0) mean += values[at];
          else if (column < linear) local[2 * size + column] += values[at];
          else if (values[at] !== 0) local[column - linear - j * size] += values[at];
        }
        let variance = 0 * mean;
        for (let first = 0; first < loadings.length; first += local.length) {
          let sum = 0;
          for (let l = 0; l < local.length; l++) sum += loadings[first + l] * local[l];
          variance += scale * sum * sum;
        }
        const level = local[size - 1] + local[2 * size - 1];
        const excess = mean - level;
        if (Math.abs(excess) > NO_MEAN) {
          withMean ??= this.withMean();
          let covariance = -excess * withMean[0];
          for (let at = i * width; at < (i + 1) * width; at++) covariance += values[at] * withMean[columns[at]];
          variance += excess * (2 * covariance + excess * withMean[0]);
        }
        out[i] = Math.max(variance, 0);
      }
    });
  }
}
