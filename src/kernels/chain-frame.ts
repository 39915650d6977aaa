// The Gaussian that a target's quadratic gives at one λ, as a frame for the coefficients. Twin of shaders/lib/chain-frame.wgsl.
// With R'R = H + S, a chain holds the whitened vector w, and its departure is base + R⁻¹(side + w).
import { ArrowFactor, type ArrowShape, arrowRightSide, arrowSize, diagonalAt, multiplyArrow } from "../math/arrow.ts";
import { dot } from "../math/vector.ts";

/** `fit_stiffness` is S at the fit, and `fit_ratios` each squared pivot there, over its entry of S if it has one. */
export type FrameViews = Record<"gram" | "origin" | "diagonals" | "fit_stiffness" | "fit_ratios", Float64Array>;

/** Past this many times its diagonal at the fit, a penalty has crushed its coefficient, which is then measured from 0. */
const CRUSHING = 4;

export class ChainFrame {
  readonly factor: ArrowFactor;
  readonly stiffness: Float64Array;
  /** log|H + S| − log|S|₊, and the least penalized deviance of the quadratic, each less its value at the fit. */
  logRatio = 0.5;
  least = 0.5;
  private readonly base: Float64Array;
  private readonly side: Float64Array;
  private readonly score: Float64Array;
  private readonly diagonal: Uint32Array;
  private inverse?: Float64Array;
  private knownEdf = Number.NaN;

  constructor(
    private readonly views: FrameViews,
    private readonly shape: ArrowShape,
  ) {
    const size = arrowSize(shape);
    this.factor = new ArrowFactor(shape);
    this.stiffness = new Float64Array(size);
    this.base = new Float64Array(size);
    this.side = new Float64Array(size);
    this.score = arrowRightSide(shape, views.gram);
    this.diagonal = new Uint32Array(size).map((_, a) => diagonalAt(shape, a));
  }

  private stiffen(logLambda: Float64Array): void {
    const { stiffness, shape } = this;
    const { diagonals } = this.views;
    const columns = shape.border + shape.block;
    stiffness.fill(0);
    for (let j = 0; j * columns < diagonals.length; j++) {
      const lambda = Math.exp(logLambda[j]);
      for (let a = 0; a < columns; a++) stiffness[a] += lambda * diagonals[j * columns + a];
    }
    for (let a = columns; a < stiffness.length; a++) stiffness[a] = stiffness[a - shape.block];
  }

  /** False if H + S is not positive definite. */
  moveTo(logLambda: Float64Array): boolean {
    const { factor, stiffness, base, side, score, diagonal } = this;
    const { gram, origin, fit_stiffness, fit_ratios } = this.views;
    this.stiffen(logLambda);
    this.knownEdf = Number.NaN;
    if (!factor.factorize(gram, stiffness)) return false;
    let isShifted = false;
    for (let a = 0; a < base.length; a++) {
      base[a] = stiffness[a] > CRUSHING * (fit_stiffness[a] + gram[diagonal[a]]) ? -origin[a] : 0;
      isShifted ||= base[a] !== 0;
    }
    if (isShifted) multiplyArrow(this.shape, gram, base, side);
    else side.fill(0);
    let atBase = 0;
    let logRatio = 0;
    let product = 1;
    for (let a = 0; a < base.length; a++) {
      const pull = score[a] - side[a];
      const beta = origin[a] + base[a];
      atBase += this.penaltyChange(a, beta) - base[a] * (score[a] + pull);
      side[a] = pull - stiffness[a] * beta;
      const pivot = factor.values[diagonal[a]];
      product *= (pivot * pivot) / ((stiffness[a] || 1) * fit_ratios[a]);
      if (product > 1e-100 && product < 1e100) continue;
      logRatio += Math.log(product);
      product = 1;
    }
    this.logRatio = logRatio + Math.log(product);
    this.least = atBase - dot(factor.forward(side), side);
    return true;
  }

  penaltyChange(a: number, beta: number): number {
    const { origin, fit_stiffness } = this.views;
    return this.stiffness[a] * beta * beta - fit_stiffness[a] * origin[a] * origin[a];
  }

  /** Writes both the departure and the coefficients, since either can be lost in the rounding of the other. */
  place(white: Float64Array, departure: Float64Array, beta: Float64Array): void {
    const { base, side } = this;
    const { origin } = this.views;
    for (let a = 0; a < beta.length; a++) beta[a] = side[a] + white[a];
    this.factor.back(beta);
    for (let a = 0; a < beta.length; a++) {
      departure[a] = base[a] + beta[a];
      beta[a] += origin[a] + base[a];
    }
  }

  /** The inverse of `place`. */
  whiten(departure: Float64Array, beta: Float64Array): Float64Array {
    const moved = this.base.map((base, a) => (base === 0 ? departure[a] : beta[a]));
    return this.factor.multiply(moved).map((value, a) => value - this.side[a]);
  }

  get edf(): number {
    if (Number.isNaN(this.knownEdf)) {
      const { stiffness, diagonal } = this;
      const inverse = this.factor.invert(this.inverse);
      this.inverse = inverse;
      this.knownEdf = stiffness.length;
      for (let a = 0; a < stiffness.length; a++) this.knownEdf -= stiffness[a] * inverse[diagonal[a]];
    }
    return this.knownEdf;
  }
}
