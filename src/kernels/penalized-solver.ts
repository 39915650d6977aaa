// Minimizes a quadratic deviance plus diagonal penalties. Twin of shaders/lib/arrow-solve.wgsl.
// The border is ordered with its penalized columns first, so that ML's determinant is a leading part of REML's.
import { ArrowFactor, type ArrowShape, arrowRightSide, arrowSize, diagonalAt, multiplyArrow } from "../math/arrow.ts";
import { dot } from "../math/vector.ts";
import { devianceOf } from "./row-pass.ts";

export interface DiagonalPenalties {
  shape: ArrowShape;
  /** The penalized columns of the border. */
  penalized: number;
  /** For each penalty, its diagonal over the border and then over one level. */
  diagonals: Float64Array;
}

export interface AdditiveScores {
  edf: number;
  deviance: number;
  penalty: number;
  /** log|H + S| − log|S|₊, and the same with H + S restricted to the range of S. */
  logRatio: number;
  restrictedRatio: number;
}

export const ADDITIVE_SCORE_COUNT = 5;

export function readAdditiveScores(block: Float64Array): AdditiveScores {
  return { edf: block[0], deviance: block[1], penalty: block[2], logRatio: block[3], restrictedRatio: block[4] };
}

export class PenalizedSolver {
  readonly factor: ArrowFactor;
  readonly lambda: Float64Array;
  /** The diagonal of S. */
  readonly stiffness: Float64Array;
  readonly beta: Float64Array;
  readonly step: Float64Array;
  deviance = 0.5;
  penalty = 0.5;
  /** How far the step lowers the penalized deviance. */
  decrement = 0.5;
  /** How many times each level counts. */
  multiplicity?: Float64Array;
  private readonly work: Float64Array;
  private inverse?: Float64Array;
  private invertedUpTo = -1;

  constructor(readonly penalties: DiagonalPenalties) {
    const { shape, diagonals } = penalties;
    const size = arrowSize(shape);
    this.factor = new ArrowFactor(shape);
    this.lambda = new Float64Array(diagonals.length / (shape.border + shape.block));
    this.stiffness = new Float64Array(size);
    this.beta = new Float64Array(size);
    this.step = new Float64Array(size);
    this.work = new Float64Array(size);
  }

  /** Writes the diagonal of λⱼSⱼ. */
  share(j: number, out: Float64Array = this.work): Float64Array {
    const { shape, diagonals } = this.penalties;
    const { border, levels, block } = shape;
    const from = j * (border + block);
    for (let a = 0; a < border; a++) out[a] = this.lambda[j] * diagonals[from + a];
    for (let level = 0, a = border; level < levels; level++) {
      const lambda = this.lambda[j] * (this.multiplicity?.[level] ?? 1);
      for (let b = 0; b < block; b++, a++) out[a] = lambda * diagonals[from + border + b];
    }
    return out;
  }

  setLambda(logLambda: ArrayLike<number>): this {
    const { lambda, stiffness } = this;
    stiffness.fill(0);
    for (let j = 0; j < lambda.length; j++) {
      lambda[j] = Math.exp(logLambda[j]);
      const share = this.share(j);
      for (let a = 0; a < share.length; a++) stiffness[a] += share[a];
    }
    return this;
  }

  penaltyAt(beta: Float64Array): number {
    let total = 0;
    for (let a = 0; a < beta.length; a++) total += this.stiffness[a] * beta[a] * beta[a];
    return total;
  }

  /** False if H + S is not positive definite. */
  factorize(gram: Float64Array): boolean {
    this.invertedUpTo = -1;
    return this.factor.factorize(gram, this.stiffness);
  }

  /** From the gram of a pass at `origin`, once it has been factorized. */
  solve(gram: Float64Array, origin: Float64Array): this {
    const { beta, step, stiffness, work, factor } = this;
    const { shape } = this.penalties;
    const score = arrowRightSide(shape, gram, work);
    for (let a = 0; a < step.length; a++) step[a] = score[a] - stiffness[a] * origin[a];
    this.decrement = dot(factor.forward(step), step);
    const gain = dot(score, factor.back(step));
    this.deviance = devianceOf(gram) - 2 * gain + dot(step, multiplyArrow(shape, gram, step, work));
    for (let a = 0; a < step.length; a++) beta[a] = origin[a] + step[a];
    this.penalty = this.penaltyAt(beta);
    return this;
  }

  /** (H + S)⁻¹ within the arrow; if `restricted`, of the penalized coefficients alone. */
  inverted(restricted: boolean = false): Float64Array {
    const upTo = restricted ? this.penalties.penalized : this.penalties.shape.border;
    if (!this.inverse || this.invertedUpTo !== upTo) this.inverse = this.factor.invert(this.inverse, upTo);
    this.invertedUpTo = upTo;
    return this.inverse;
  }

  /** The diagonal of (H + S)⁻¹H. */
  freedoms(restricted: boolean = false): Float64Array {
    const inverse = this.inverted(restricted);
    return this.stiffness.map((s, a) => 1 - s * inverse[diagonalAt(this.penalties.shape, a)]);
  }

  get edf(): number {
    return this.freedoms().reduce((total, freedom) => total + freedom, 0);
  }

  logRatio(restricted: boolean): number {
    const { stiffness, factor } = this;
    let total = 0;
    for (let a = 0; a < stiffness.length; a++) {
      if (stiffness[a] > 0 || !restricted) total += Math.log(factor.pivot(a) ** 2 / (stiffness[a] || 1));
    }
    return total;
  }

  /** Each penalty's effective dimension (Rodríguez-Álvarez et al. 2019), and its part of β'Sβ. */
  balance(restricted: boolean = false): { dimensions: Float64Array; roughness: Float64Array } {
    const { stiffness, beta } = this;
    const freedoms = this.freedoms(restricted);
    const dimensions = new Float64Array(this.lambda.length);
    const roughness = new Float64Array(this.lambda.length);
    for (let j = 0; j < dimensions.length; j++) {
      const share = this.share(j);
      for (let a = 0; a < share.length; a++) {
        if (share[a] === 0) continue;
        dimensions[j] += (share[a] / stiffness[a]) * freedoms[a];
        roughness[j] += share[a] * beta[a] * beta[a];
      }
    }
    return { dimensions, roughness };
  }
}
