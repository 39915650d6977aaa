// The float64 twin of shaders/lib/merge.wgsl, which describes the method and the blocks.
import mergeLibrary from "../../shaders/lib/merge.wgsl";
import productLibrary from "../../shaders/lib/product.wgsl";
import windowLibrary from "../../shaders/lib/window.wgsl";
import { absorbRow, type Band, backSolve, createBand, forwardSolve } from "../math/band.ts";
import { orthonormalize } from "../math/vector.ts";
import { rightSide, rootOf, type SystemShape } from "./system.ts";

export const MERGE_SHADER: string = [windowLibrary, productLibrary, mergeLibrary].join("\n");

export interface MergeShape extends SystemShape {
  /** The number of penalties, the dimension of what they leave free, and which of them has the lowest order. */
  P: number;
  M: number;
  LOWEST: number;
  /** 1 if ML's restricted determinant is wanted. */
  RESTRICT: number;
}

export interface MergeViews {
  system: Float64Array;
  tension: Float64Array;
  which: Uint32Array;
  roots: Float64Array;
  restriction: Float64Array;
}

export interface Scores {
  edf: number;
  /** Both sums of squares are in excess of the least-squares RSS. */
  rss: number;
  prss: number;
  /** log|X'WX + S| − log|S|, with the null space of S pinned. */
  logRatio: number;
  /** What ML adds to that. */
  logRestriction: number;
}

export const SCORE_COUNT = 5;

export function writeScores(scores: Scores, block: Float64Array): void {
  block[0] = scores.edf;
  block[1] = scores.rss;
  block[2] = scores.prss;
  block[3] = scores.logRatio;
  block[4] = scores.logRestriction;
}

export function readScores(block: Float64Array): Scores {
  return { edf: block[0], rss: block[1], prss: block[2], logRatio: block[3], logRestriction: block[4] };
}

/** Σ log(pivot / unit), with few logarithms. */
function logPivots({ size, stride, values }: Band, unit: number): number {
  let total = 0;
  let product = 1;
  for (let j = 0; j < size; j++) {
    product *= values[j * stride] / unit;
    if (product > 1e-100 && product < 1e100) continue;
    total += Math.log(product);
    product = 1;
  }
  return total + Math.log(product);
}

export class Merger implements Scores {
  edf = 0.5;
  rss = 0.5;
  prss = 0.5;
  logRatio = 0.5;
  logRestriction = 0;
  /** The root of X'WX + S, with its right-hand side. */
  readonly factor: Band;
  private readonly slopes: Float64Array;
  private readonly row: Float64Array;
  private readonly rowSlopes: Float64Array;
  private readonly penaltyFactor: Band;
  private readonly directions: Float64Array[];
  private readonly views: MergeViews;
  private readonly shape: MergeShape;

  constructor(
    { system, tension, which, roots, restriction }: MergeViews,
    shape: MergeShape,
    factor: Float64Array = new Float64Array(shape.k * (shape.W + 1)),
  ) {
    const { k, W, P, M, LOWEST, RESTRICT } = shape;
    // Copied, since callers' objects come in many layouts, and each new one would make V8 compile `merge` again.
    this.views = { system, tension, which, roots, restriction };
    this.shape = { k, W, P, M, LOWEST, RESTRICT };
    this.factor = rootOf(factor, shape);
    this.slopes = new Float64Array(factor.length);
    this.row = new Float64Array(W + 1);
    this.rowSlopes = new Float64Array(W + 1);
    this.penaltyFactor = createBand(P === 2 ? k : 0, W);
    this.directions = Array.from({ length: M * RESTRICT }, () => new Float64Array(k));
  }

  /** Scores λ = (eᵘ, eᵛ). */
  merge(u: number, v: number): this {
    const { row, rowSlopes } = this;
    const { system, tension, roots, which } = this.views;
    const { k, W, P, M, RESTRICT } = this.shape;
    const first = Math.exp(u / 2);
    const second = P === 2 ? Math.exp(v / 2) : 0;
    const start = which[0] * (k * (W + 1) + 2);
    const { values } = this.factor;
    values.fill(0);
    this.slopes.fill(0);
    this.edf = 0;
    this.rss = 0;
    this.prss = 0;
    for (let j = 0; j < k; j++) {
      for (let p = 0; p < P; p++) {
        const rootLambda = p === 0 ? first : second;
        for (let l = 0; l < W; l++) row[l] = rootLambda * roots[(p * k + j) * W + l];
        row[W] = rootLambda * tension[(which[0] * P + p) * k + j];
        for (let l = 0; l <= W; l++) rowSlopes[l] = 0;
        this.absorb(j);
      }
      for (let l = 0; l <= W; l++) row[l] = rowSlopes[l] = system[start + j * (W + 1) + l];
      this.absorb(j);
      this.edf += this.slopes[j * (W + 1)] / values[j * (W + 1)];
    }
    const largest = Math.max(first, second);
    this.rss = Math.max(this.rss, 0);
    this.logRatio = 2 * (logPivots(this.factor, largest) + M * Math.log(largest));
    if (P === 2) this.logRatio -= 2 * this.logPenaltyPivots(first / largest, second / largest);
    if (RESTRICT) this.logRestriction = this.restrict();
    return this;
  }

  /** The coefficients of the last merge. */
  solve(out: Float64Array = new Float64Array(this.shape.k)): Float64Array {
    backSolve(this.factor, rightSide(this.factor, out));
    return out;
  }

  private absorb(start: number): void {
    const { row, rowSlopes, slopes } = this;
    const { size, width, stride, values } = this.factor;
    const reach = Math.min(width, size - start);
    for (let i = 0; i < reach; i++) {
      const at = (start + i) * stride;
      const pivot = values[at];
      const incoming = row[i];
      const length = Math.sqrt(pivot * pivot + incoming * incoming);
      if (length === 0 || (incoming === 0 && rowSlopes[i] === 0)) continue;
      const inverse = 1 / length;
      const cos = pivot * inverse;
      const sin = incoming * inverse;
      const turning = (cos * rowSlopes[i] - sin * slopes[at]) * inverse;
      values[at] = length;
      slopes[at] = cos * slopes[at] + sin * rowSlopes[i];
      for (let l = i + 1; l < stride; l++) {
        const place = l < width ? at + l - i : at + l;
        const held = values[place];
        const heldSlope = slopes[place];
        const kept = cos * held + sin * row[l];
        const left = cos * row[l] - sin * held;
        values[place] = kept;
        row[l] = left;
        slopes[place] = cos * heldSlope + sin * rowSlopes[l] + turning * left;
        rowSlopes[l] = cos * rowSlopes[l] - sin * heldSlope - turning * kept;
      }
    }
    this.prss += row[width] * row[width];
    this.rss += row[width] * rowSlopes[width];
  }

  private logPenaltyPivots(first: number, second: number): number {
    const { row, penaltyFactor } = this;
    const { roots } = this.views;
    const { k, W, LOWEST } = this.shape;
    penaltyFactor.values.fill(0);
    for (let j = 0; j < k; j++) {
      for (let p = 0; p < 2; p++) {
        for (let l = 0; l < W; l++) row[l] = (p === 0 ? first : second) * roots[(p * k + j) * W + l];
        if (p === LOWEST && row[0] === 0) row[0] = 1;
        absorbRow(penaltyFactor, j, row);
      }
    }
    return logPivots(penaltyFactor, 1);
  }

  private restrict(): number {
    this.directions.forEach((direction, i) => {
      for (let j = 0; j < direction.length; j++) direction[j] = this.views.restriction[4 * j + i];
      forwardSolve(this.factor, direction);
    });
    return orthonormalize(this.directions);
  }
}
