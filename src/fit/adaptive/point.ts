// An adaptive P-spline at one set of λ: its solution, and REML's derivatives in log λ. All of it is banded, and is worked
// by rotations and roots, so that the local λ can span twenty decades.
import type { Scores } from "../../kernels/merger.ts";
import { leastRss, rightSide, rootOf, rowCount } from "../../kernels/system.ts";
import {
  absorbRow,
  type Band,
  backSolve,
  createBand,
  forwardSolve,
  localCovarianceRoots,
  localVariance,
  multiply,
} from "../../math/band.ts";
import { multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";
import type { Penalties } from "../../model/penalties.ts";

export interface AdaptiveProblem {
  /** Of the ordinary P-spline. */
  penalties: Penalties;
  /** Ψ, from `varianceWeights`. */
  weights: SparseRows;
  /** The rows, reduced: see src/kernels/system.ts. */
  system: Float64Array;
  /** On the system's scale. Absent if it is estimated. */
  knownScale?: number;
}

interface Balance {
  roots: Float64Array;
  /** Laid out as Ψ: each variance's share in each local λ. */
  shares: Float64Array;
  /** The edf that each difference uses. */
  used: Float64Array;
  /** For each variance, its edf and its part of the penalty. At the optimum, penalty = scale · edf. */
  edf: Float64Array;
  penalty: Float64Array;
}

/** A column of the covariance is followed until its squares have fallen by this much. */
const FADED = 1e-10;

export class AdaptivePoint {
  /** The λ of each difference. */
  readonly local: Float64Array;
  /** The root of X'WX + S. */
  readonly factor: Band;
  readonly coefficients: Float64Array;
  /** −log of the restricted likelihood, less a constant. */
  readonly value: number;
  /** The one that is best for REML, unless it is known. */
  readonly scale: number;
  private readonly root: Band;
  private readonly differences: Float64Array;
  private readonly prss: number;
  private readonly logRatio: number;
  private knownBalance?: Balance;

  constructor(
    readonly problem: AdaptiveProblem,
    readonly logLambda: Float64Array,
  ) {
    const { penalties, weights, system, knownScale } = problem;
    const { k, W } = penalties.shape;
    const { root } = penalties.basis.penalties[0];
    const local = multiplyRows(weights, logLambda.map(Math.exp));
    const factor = createBand(k, W, W + 1);
    const row = new Float64Array(W + 1);
    let prss = 0;
    let logRatio = 0;
    for (let j = 0; j < k; j++) {
      for (let l = 0; l <= W; l++) row[l] = system[j * (W + 1) + l];
      prss += absorbRow(factor, j, row) ** 2;
      const lambda = j < local.length ? local[j] : 1;
      if (j < local.length) {
        const by = Math.sqrt(lambda);
        for (let l = 0; l < W; l++) row[l] = by * root.values[j * W + l];
        row[W] = 0;
        prss += absorbRow(factor, j, row) ** 2;
      }
      logRatio += Math.log(factor.values[j * (W + 1)] ** 2 / lambda);
    }
    this.coefficients = rightSide(factor);
    backSolve(factor, this.coefficients);
    this.differences = multiply(root, this.coefficients);
    this.root = root;
    this.local = local;
    this.factor = factor;
    this.prss = prss;
    this.logRatio = logRatio;
    this.scale = knownScale ?? (leastRss(system) + prss) / this.contrasts;
    this.value = ((knownScale ? prss / knownScale : this.contrasts * Math.log(this.scale)) + logRatio) / 2;
  }

  private get contrasts(): number {
    return rowCount(this.problem.system) - this.problem.penalties.shape.M;
  }

  get balance(): Balance {
    if (this.knownBalance) return this.knownBalance;
    const { local, factor, root, differences } = this;
    const { width, columns, values } = this.problem.weights;
    const lambda = this.logLambda.map(Math.exp);
    const roots = localCovarianceRoots(factor);
    const shares = new Float64Array(values.length);
    const used = new Float64Array(local.length);
    const edf = new Float64Array(lambda.length);
    const penalty = new Float64Array(lambda.length);
    for (let i = 0; i < local.length; i++) {
      used[i] = 1 - local[i] * localVariance(roots, factor.width, i, root.values, i * root.width, root.width);
      for (let at = i * width; at < (i + 1) * width; at++) {
        const part = lambda[columns[at]] * values[at];
        shares[at] = part / local[i];
        edf[columns[at]] += shares[at] * used[i];
        penalty[columns[at]] += part * differences[i] ** 2;
      }
    }
    this.knownBalance = { roots, shares, used, edf, penalty };
    return this.knownBalance;
  }

  /** As a `Merger` gives them, but without ML's term. */
  get scores(): Scores {
    const { penalties, system } = this.problem;
    const data = rootOf(system, penalties.shape);
    const explained = multiply(data, this.coefficients);
    const misfit = rightSide(data).map((z, j) => z - explained[j]);
    const edf = this.balance.used.reduce((sum, own) => sum + own, penalties.shape.M);
    return { edf, rss: dot(misfit, misfit), prss: this.prss, logRatio: this.logRatio, logRestriction: 0 };
  }

  gradient(): Float64Array {
    const { edf, penalty } = this.balance;
    return penalty.map((own, l) => (own / this.scale - edf[l]) / 2);
  }

  /** By rows. */
  hessian(): Float64Array {
    const { scale, contrasts } = this;
    const { penalty } = this.balance;
    const count = penalty.length;
    const gradient = this.gradient();
    const pulls = this.whitenedPulls();
    const overlaps = this.overlaps();
    const profiling = this.problem.knownScale ? 0 : 1 / (2 * contrasts * scale * scale);
    const hessian = new Float64Array(count * count);
    for (let l = 0; l < count; l++) {
      for (let m = 0; m <= l; m++) {
        const misfit = dot(pulls[l], pulls[m]) / scale + profiling * penalty[l] * penalty[m];
        const entry = (l === m ? gradient[l] : 0) - misfit - (overlaps[l * count + m] + overlaps[m * count + l]) / 2;
        hessian[l * count + m] = entry;
        hessian[m * count + l] = entry;
      }
    }
    return hessian;
  }

  /** R⁻ᵀ λₗSₗθ for each variance l. */
  private whitenedPulls(): Float64Array[] {
    const { local, root, differences } = this;
    const { width, columns } = this.problem.weights;
    const { shares } = this.balance;
    const pulls = Array.from(this.logLambda, () => new Float64Array(root.size));
    for (let i = 0; i < local.length; i++) {
      const reach = Math.min(root.width, root.size - i);
      for (let at = i * width; at < (i + 1) * width; at++) {
        const pull = pulls[columns[at]];
        const tension = shares[at] * local[i] * differences[i];
        for (let l = 0; l < reach; l++) pull[i + l] += tension * root.values[i * root.width + l];
      }
    }
    for (const pull of pulls) forwardSolve(this.factor, pull);
    return pulls;
  }

  /**
   * Added to its transpose, this is tr(A⁻¹λₗSₗA⁻¹λₘSₘ) − tr(S⁺λₗSₗS⁺λₘSₘ). Both are sums of squared covariances of the
   * differences. The covariances of difference j with those before it follow from its own block by back-substitution.
   */
  private overlaps(): Float64Array {
    const { local, logLambda } = this;
    const { size, width: W, stride, values: factor } = this.factor;
    const { width, columns } = this.problem.weights;
    const { roots, shares, used } = this.balance;
    const stencil = this.root.values;
    const count = logLambda.length;
    const overlaps = new Float64Array(count * count);
    const column = new Float64Array(size + W);
    const sums = new Float64Array(count);
    const perPivot = new Float64Array(size).map((_, j) => -1 / factor[j * stride]);
    for (let j = 0; j < local.length; j++) {
      column.fill(0, j, j + W);
      for (let at = j * W * W; at < (j + 1) * W * W; at += W) {
        let along = 0;
        for (let l = 0; l < W; l++) along += roots[at + l] * stencil[j * W + l];
        for (let l = 0; l < W; l++) column[j + l] += along * roots[at + l];
      }
      sums.fill(0);
      for (let at = j * width; at < (j + 1) * width; at++) sums[columns[at]] = shares[at] * used[j] * (used[j] / 2 - 1);
      for (let i = j - 1, peak = 0; i >= 0; i--) {
        let sum = 0;
        let covariance = 0;
        let squares = 0;
        for (let l = 1; l < W; l++) {
          const later = column[i + l];
          sum += factor[i * stride + l] * later;
          covariance += stencil[i * W + l] * later;
          squares += later * later;
        }
        if (squares <= FADED * peak) break;
        if (squares > peak) peak = squares;
        column[i] = sum * perPivot[i];
        const square = local[i] * local[j] * (covariance + stencil[i * W] * column[i]) ** 2;
        for (let at = i * width; at < (i + 1) * width; at++) sums[columns[at]] += shares[at] * square;
      }
      for (let at = j * width; at < (j + 1) * width; at++) {
        for (let m = 0; m < count; m++) overlaps[columns[at] * count + m] += shares[at] * sums[m];
      }
    }
    return overlaps;
  }
}
