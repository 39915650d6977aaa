// Penalized least squares along a sequence of states, by a square-root information filter (Dyer and McReynolds 1969;
// Bierman 1977). It multiplies by the gaps between knots and never divides by them, so near ties do no harm.
import { absorbRow, type Band, backSolve, createBand, forwardSolve } from "./band.ts";
import { backwardCubic, forwardCubic, type Tallies } from "./cubic-filter.ts";

/**
 * Each knot has a state of `size` numbers. The first is its driver, which alone is penalized, and the last is the
 * curve's value. A state follows from its own driver and the next state.
 */
export interface StateSpace {
  count: number;
  size: number;
  /** Writes the `size` rows of B, where state j = B · (driver j, state j + 1). `into` holds what was last written. */
  back(j: number, into: Float64Array): void;
  /** The penalty is Σ (own[j] · driver j + next[j] · driver j + 1)². */
  own: Float64Array;
  next: Float64Array;
}

/** Rows of p linear columns and a response, merged at their knots. */
export interface KnotSums {
  weights: Float64Array;
  /** Knot by knot, the weighted means of the p + 1 columns. */
  means: Float64Array;
  /** The triangle of the rows' departures from those means, and the squares that it leaves. */
  within: Band;
  squares: number;
}

/** Makes the first `columns` of a dense matrix upper triangular, by Givens rotations. */
function triangularize(matrix: Float64Array, rows: number, columns: number, stride: number): void {
  for (let c = 0; c < columns; c++) {
    const top = c * stride;
    for (let r = c + 1; r < rows; r++) {
      const at = r * stride;
      const incoming = matrix[at + c];
      if (incoming === 0) continue;
      const pivot = matrix[top + c];
      const length = Math.sqrt(pivot * pivot + incoming * incoming);
      matrix[at + c] = 0;
      if (length === 0) continue;
      const cos = pivot / length;
      const sin = incoming / length;
      matrix[top + c] = length;
      for (let l = c + 1; l < stride; l++) {
        const held = matrix[top + l];
        matrix[top + l] = cos * held + sin * matrix[at + l];
        matrix[at + l] = cos * matrix[at + l] - sin * held;
      }
    }
  }
}

/**
 * Takes an interval, from the last to the first. Each row of `loadings` is what one unit of independent noise adds to
 * (state j, state j + 1, β), so the variance of a linear function of those is a sum of squares over the rows.
 */
export type Visitor = (j: number, loadings: Float64Array) => void;

/** Vectors of unknowns hold β and then the states. With A = X'WX + λS, this keeps an L with LL' = A⁻¹. */
export class StateFilter {
  /** The penalized sum of squares. */
  squares = 0;
  /** log|A| − log|λS|₊. */
  logRatio = 0;
  /** The triangle of the last state and β. */
  readonly corner: Band;
  readonly length: number;
  private readonly stride: number;
  /** For each driver but the last: 1 / pivot, and over that pivot its row on the next state, β and the response. */
  private readonly rows: Float64Array;
  private readonly step: Float64Array;

  constructor(
    readonly space: StateSpace,
    readonly linear: number,
  ) {
    const { count, size } = space;
    this.length = linear + count * size;
    this.stride = size + linear + 2;
    this.rows = new Float64Array((count - 1) * this.stride);
    this.step = new Float64Array(size * (size + 1));
    this.corner = createBand(size + linear, size + linear, size + linear + 1);
  }

  private get isCubic(): boolean {
    return this.space.size === 3 && this.linear === 0;
  }

  /** Fills `rows`, leaves the last state's triangle in `work`, and adds to `border` what the states cannot explain. */
  private forward(
    { weights, means }: KnotSums,
    root: number,
    work: Float64Array,
    border: Band,
    noise?: Float64Array,
  ): Tallies {
    const { space, linear, stride, rows, step } = this;
    const { count, size, own, next } = space;
    const [left, moved] = [new Float64Array(linear + 1), new Float64Array(size + 1)];
    const last = size * stride + size;
    let total = 0;
    let logs = 0;
    let product = 1;
    for (let j = 0; ; j++) {
      if (weights[j] > 0) {
        const length = Math.sqrt(work[last] * work[last] + weights[j]);
        const incoming = Math.sqrt(weights[j]);
        const cos = work[last] / length;
        const sin = incoming / length;
        work[last] = length;
        for (let l = 0; l <= linear; l++) {
          const held = work[last + 1 + l];
          const value = incoming * means[j * (linear + 1) + l];
          work[last + 1 + l] = cos * held + sin * value;
          left[l] = cos * value - sin * held;
        }
        const residual = linear > 0 ? absorbRow(border, 0, left) : left[0];
        total += residual * residual;
      }
      if (j === count - 1) break;
      space.back(j, step);
      for (let r = 1; r <= size; r++) {
        for (let c = 0; c <= size; c++) {
          let sum = 0;
          for (let i = r; i <= size; i++) sum += work[r * stride + i] * step[(i - 1) * (size + 1) + c];
          moved[c] = sum;
        }
        for (let c = 0; c <= size; c++) work[r * stride + c] = moved[c];
      }
      for (let l = 2; l < stride; l++) work[l] = 0;
      work[0] = root * own[j];
      work[1] = root * next[j];
      if (noise) work[stride - 1] = noise[j];
      triangularize(work, size + 1, size, stride);
      const inverse = 1 / work[0];
      rows[j * stride] = inverse;
      for (let l = 1; l < stride; l++) rows[j * stride + l] = work[l] * inverse;
      product *= root * own[j] * inverse;
      if (!(product > 1e-100 && product < 1e100)) {
        logs -= Math.log(product);
        product = 1;
      }
    }
    return { squares: total, logs: logs - Math.log(product) };
  }

  /** `noise` is a right-hand side for each row of the penalty. */
  factorize(sums: KnotSums, lambda: number, noise?: Float64Array): this {
    const { space, linear, stride, rows, corner } = this;
    const { count, size, own } = space;
    const root = Math.sqrt(lambda);
    const border = { ...sums.within, values: sums.within.values.slice() };
    const work = new Float64Array((size + 1) * stride);
    let { squares: total, logs } =
      this.isCubic && !noise
        ? forwardCubic(space, sums, root, rows, work)
        : this.forward(sums, root, work, border, noise);
    corner.values.fill(0);
    work.fill(0, 0, stride);
    work[1] = root * own[count - 1];
    work[stride - 1] = noise?.[count - 1] ?? 0;
    for (let r = 0; r <= size; r++) total += absorbRow(corner, 0, work.slice(r * stride + 1, (r + 1) * stride)) ** 2;
    for (let r = 0; r < linear; r++) {
      const row = new Float64Array(corner.stride);
      row.set(border.values.subarray(r * border.stride, r * border.stride + linear - r), size + r);
      row[corner.width] = border.values[r * border.stride + linear];
      total += absorbRow(corner, 0, row) ** 2;
    }
    for (let r = 0; r < corner.size; r++) logs += Math.log(corner.values[r * corner.stride]);
    this.logRatio = 2 * (logs - Math.log(root * own[count - 1]));
    this.squares = total + sums.squares;
    return this;
  }

  /** The edf and the residual squares, where there is a quick way to them. */
  quickScores(sums: KnotSums): ReturnType<typeof backwardCubic> {
    if (!this.isCubic) return undefined;
    const { corner } = this;
    const state = new Float64Array(3).map((_, r) => corner.values[r * corner.stride + corner.width]);
    backSolve(corner, state);
    const covariance = Float64Array.of(1, 0, 0, 0, 1, 0, 0, 0, 1);
    for (const at of [0, 3, 6])
      for (const solve of [forwardSolve, backSolve]) solve(corner, covariance.subarray(at, at + 3));
    return backwardCubic(this.space, sums, this.rows, state, covariance);
  }

  /** Writes L · noise into `out`, or with no noise the solution. The noise has `count − 1 + size + linear` numbers. */
  unwind(out: Float64Array, noise?: Float64Array): Float64Array {
    const { space, linear, stride, rows, step, corner } = this;
    const { count, size } = space;
    const end = new Float64Array(corner.size).map((_, r) =>
      noise ? noise[count - 1 + r] : corner.values[r * corner.stride + corner.width],
    );
    backSolve(corner, end);
    out.set(end.subarray(size));
    out.set(end.subarray(0, size), this.length - size);
    for (let j = count - 2; j >= 0; j--) {
      const at = j * stride;
      const ahead = linear + (j + 1) * size;
      let driver = noise ? noise[j] * rows[at] : rows[at + stride - 1];
      for (let i = 0; i < size; i++) driver -= rows[at + 1 + i] * out[ahead + i];
      for (let l = 0; l < linear; l++) driver -= rows[at + 1 + size + l] * out[l];
      space.back(j, step);
      for (let r = 0; r < size; r++) {
        let sum = step[r * (size + 1)] * driver;
        for (let i = 0; i < size; i++) sum += step[r * (size + 1) + 1 + i] * out[ahead + i];
        out[ahead - size + r] = sum;
      }
    }
    return out;
  }

  /** L'v. */
  whiten(v: Float64Array): Float64Array {
    const { space, linear, stride, rows, step, corner } = this;
    const { count, size } = space;
    const out = new Float64Array(count - 1 + corner.size);
    const carried = out.subarray(count - 1);
    carried.set(v.subarray(linear, linear + size));
    carried.set(v.subarray(0, linear), size);
    const moved = new Float64Array(size + 1);
    for (let j = 0; j < count - 1; j++) {
      space.back(j, step);
      for (let c = 0; c <= size; c++) {
        let sum = 0;
        for (let r = 0; r < size; r++) sum += carried[r] * step[r * (size + 1) + c];
        moved[c] = sum;
      }
      out[j] = moved[0] * rows[j * stride];
      for (let i = 0; i < size; i++) carried[i] = moved[1 + i] + v[linear + (j + 1) * size + i];
      for (let i = 0; i < size + linear; i++) carried[i] -= moved[0] * rows[j * stride + 1 + i];
    }
    forwardSolve(corner, carried);
    return out;
  }

  /** Every local covariance in one pass. There are size + 1 + linear rows of loadings, each 2·size + linear long. */
  visitCovariances(visit: Visitor): void {
    const { space, linear, stride, rows, step, corner } = this;
    const { count, size } = space;
    const width = 2 * size + linear;
    const sources = size + 1 + linear;
    const loadings = new Float64Array(sources * width);
    for (let r = 0; r < corner.size; r++) {
      const column = new Float64Array(corner.size).fill(1, r, r + 1);
      backSolve(corner, column);
      loadings.set(column, (r < size ? r : r + 1) * width + size);
    }
    for (let j = count - 2; j >= 0; j--) {
      space.back(j, step);
      for (let s = 0, at = 0; s < sources; s++, at += width) {
        // Row `size` is empty here, and takes this driver's own noise.
        let driver = s === size ? rows[j * stride] : 0;
        for (let i = 0; i < size + linear; i++) driver -= rows[j * stride + 1 + i] * loadings[at + size + i];
        for (let r = 0; r < size; r++) {
          let sum = step[r * (size + 1)] * driver;
          for (let i = 0; i < size; i++) sum += step[r * (size + 1) + 1 + i] * loadings[at + size + i];
          loadings[at + r] = sum;
        }
      }
      visit(j, loadings);
      triangularize(loadings, size + 1, size, width);
      for (let at = 0; at < loadings.length; at += width)
        for (let i = 0; i < size; i++) loadings[at + size + i] = loadings[at + i];
    }
  }
}
