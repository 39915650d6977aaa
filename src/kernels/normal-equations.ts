import type { MergeViews, Scores } from "./merger.ts";

/** Below this share of its diagonal entry, a pivot has lost too many digits. */
const LEAST_PIVOT = 1e-8;
/** Past this ratio, the penalized sum of squares is a difference of nearly equal numbers. */
const MOST_CANCELLATION = 1e6;
/**
 * Rounding the largest entry of λS acts as a ridge, which no pivot shows if the knots are uneven. That entry may be
 * this many times n, and this many times what a coefficient's square is worth in the criterion.
 */
const MOST_STIFFNESS = 1e9;
const MOST_STRAIN = 1e11;
/** Keeps a bound clear of rounding. */
const SLACK = 1e-3;

/** Writes the upper band of R'R and then R'z, five numbers a row, and returns z'z. */
function crossProducts(
  k: number,
  rows: Float64Array,
  stride: number,
  sides: Float64Array,
  sideStart: number,
  sideStride: number,
  out: Float64Array,
): number {
  out.fill(0);
  let squares = 0;
  for (let j = 0, at = 0; j < k; j++, at += 5) {
    const a = rows[j * stride];
    const b = rows[j * stride + 1];
    const c = rows[j * stride + 2];
    const d = rows[j * stride + 3];
    const z = sides[sideStart + j * sideStride];
    out[at] += a * a;
    out[at + 1] += a * b;
    out[at + 2] += a * c;
    out[at + 3] += a * d;
    out[at + 4] += a * z;
    out[at + 5] += b * b;
    out[at + 6] += b * c;
    out[at + 7] += b * d;
    out[at + 9] += b * z;
    out[at + 10] += c * c;
    out[at + 11] += c * d;
    out[at + 14] += c * z;
    out[at + 15] += d * d;
    out[at + 19] += d * z;
    squares += z * z;
  }
  return squares;
}

/**
 * The CPU's short cut for a search with one penalty and a band of four: LDL' of X'WX + λS, with no square roots and
 * all that is live in registers. It is ten times faster than rotations, and says when it is not accurate enough.
 */
export class NormalEquations implements Scores {
  edf = 0.5;
  rss = 0.5;
  prss = 0.5;
  logRatio = 0.5;
  readonly logRestriction = 0;
  private readonly data: Float64Array;
  private readonly penalty: Float64Array;
  private readonly factor: Float64Array;
  /** Of the last score, if it needed the edf. */
  readonly coefficients: Float64Array;
  private dataSquares = 0.5;
  private penaltySquares = 0.5;
  private stiffest = 0.5;

  constructor(
    private readonly views: MergeViews,
    private readonly k: number,
    private readonly M: number,
    private readonly needsEdf: boolean,
    /** Tightens the limits on pivots and stiffness by this factor. */
    private readonly strictness: number = 1,
  ) {
    this.data = new Float64Array(5 * (k + 3));
    this.penalty = new Float64Array(5 * (k + 3));
    this.factor = new Float64Array(5 * k);
    this.coefficients = new Float64Array(k);
  }

  /** Reads the item in hand. */
  prepare(): void {
    const { system, roots, tension } = this.views;
    this.dataSquares = crossProducts(this.k, system, 5, system, 4, 5, this.data);
    this.penaltySquares = crossProducts(this.k, roots, 4, tension, 0, 1, this.penalty);
    this.stiffest = 0;
    for (let at = 0; at < 5 * this.k; at += 5) if (this.penalty[at] > this.stiffest) this.stiffest = this.penalty[at];
  }

  /** Scores λ = eᵘ, and says whether the scores can be used. */
  score(u: number, needsEdf: boolean = this.needsEdf): boolean {
    const { k, data, penalty, factor, strictness } = this;
    const { system } = this.views;
    const lambda = Math.exp(u);
    const stiffness = lambda * this.stiffest * strictness;
    const leastPivot = LEAST_PIVOT * strictness;
    if (stiffness > MOST_STIFFNESS * system[5 * k + 1]) return false;
    // What earlier columns take from the next three rows, and from their right-hand sides.
    let a0 = 0;
    let a1 = 0;
    let a2 = 0;
    let b0 = 0;
    let b1 = 0;
    let c0 = 0;
    let ya = 0;
    let yb = 0;
    let yc = 0;
    let explained = 0;
    let product = 1;
    // Counted, since a call of Math.log in the loop would keep its state out of registers.
    let rescalings = 0;
    for (let at = 0; at < 5 * k; at += 5) {
      const diagonal = data[at] + lambda * penalty[at];
      const pivot = diagonal - a0;
      if (!(pivot > leastPivot * diagonal)) return false;
      const e1 = data[at + 1] + lambda * penalty[at + 1] - a1;
      const e2 = data[at + 2] + lambda * penalty[at + 2] - a2;
      const e3 = data[at + 3] + lambda * penalty[at + 3];
      const y = data[at + 4] + lambda * penalty[at + 4] - ya;
      const inverse = 1 / pivot;
      const l1 = e1 * inverse;
      const l2 = e2 * inverse;
      const l3 = e3 * inverse;
      // The next pivot waits on this, so it takes the shortest way from the division.
      a0 = b0 + e1 * e1 * inverse;
      a1 = b1 + l1 * e2;
      a2 = l1 * e3;
      b0 = c0 + l2 * e2;
      b1 = l2 * e3;
      c0 = l3 * e3;
      ya = yb + l1 * y;
      yb = yc + l2 * y;
      yc = l3 * y;
      explained += y * y * inverse;
      product *= pivot;
      if (product > 1e150) {
        product *= 1e-150;
        rescalings++;
      } else if (product < 1e-150) {
        product *= 1e150;
        rescalings--;
      }
      if (needsEdf) {
        factor[at] = inverse;
        factor[at + 1] = l1;
        factor[at + 2] = l2;
        factor[at + 3] = l3;
        factor[at + 4] = y * inverse;
      }
    }
    const total = this.dataSquares + lambda * this.penaltySquares;
    this.prss = total - explained;
    this.logRatio = rescalings * 150 * Math.LN10 + Math.log(product) - (k - this.M) * u;
    const squares = system[5 * k] + this.prss;
    if (!(total < MOST_CANCELLATION * squares && stiffness * this.dataSquares < MOST_STRAIN * squares)) return false;
    if (needsEdf) this.walkBack();
    return !needsEdf || system[5 * k + 1] - this.edf > 0.5;
  }

  /**
   * Leaves an edf and a log ratio that no λ from eᵘ up goes below, or says that it cannot. With shares s of the
   * penalized modes left at eᵘ, the log ratio can still fall by −Σ log(1 − s), which is at most −log(1 − Σ s).
   */
  floorFrom(u: number): boolean {
    if (!this.score(u, true) || !(this.edf - this.M < 0.9)) return false;
    this.logRatio += Math.log(1 - (this.edf - this.M)) - SLACK;
    this.edf = this.M - SLACK;
    return true;
  }

  /** The last factor as rotations would leave it: the root of X'WX + λS, with its right-hand side. */
  writeRoot(root: Float64Array): void {
    const { factor } = this;
    for (let at = 0; at < factor.length; at += 5) {
      const pivot = 1 / Math.sqrt(factor[at]);
      root[at] = pivot;
      for (let l = 1; l < 5; l++) root[at + l] = pivot * factor[at + l];
    }
  }

  /** Back-substitutes for the RSS, and builds the band of the inverse for the edf (Takahashi et al. 1973). */
  private walkBack(): void {
    const { data, factor, coefficients } = this;
    const { system } = this.views;
    let v11 = 0;
    let v12 = 0;
    let v13 = 0;
    let v22 = 0;
    let v23 = 0;
    let v33 = 0;
    let x1 = 0;
    let x2 = 0;
    let x3 = 0;
    let edf = 0;
    let rss = 0;
    for (let j = this.k - 1, at = 5 * j; j >= 0; j--, at -= 5) {
      const l1 = factor[at + 1];
      const l2 = factor[at + 2];
      const l3 = factor[at + 3];
      const x0 = factor[at + 4] - l1 * x1 - l2 * x2 - l3 * x3;
      const residual =
        system[at + 4] - system[at] * x0 - system[at + 1] * x1 - system[at + 2] * x2 - system[at + 3] * x3;
      const v01 = -(l1 * v11 + l2 * v12 + l3 * v13);
      const v02 = -(l1 * v12 + l2 * v22 + l3 * v23);
      const v03 = -(l1 * v13 + l2 * v23 + l3 * v33);
      const v00 = factor[at] - l1 * v01 - l2 * v02 - l3 * v03;
      coefficients[j] = x0;
      rss += residual * residual;
      edf += data[at] * v00 + 2 * (data[at + 1] * v01 + data[at + 2] * v02 + data[at + 3] * v03);
      v33 = v22;
      v23 = v12;
      v22 = v11;
      v13 = v02;
      v12 = v01;
      v11 = v00;
      x3 = x2;
      x2 = x1;
      x1 = x0;
    }
    this.edf = edf;
    this.rss = rss;
  }
}
