// The criteria of an additive model. docs/api.md defines them.
import { smallSampleTerm } from "../../kernels/criteria.ts";
import type { AdditiveScores } from "../../kernels/penalized-solver.ts";
import { refineMinimum } from "../../math/minimize.ts";
import { residualDf } from "../likelihood.ts";
import type { CriterionName } from "../options.ts";

export interface Likelihood {
  n: number;
  /** The dimension of the penalties' null space, and the log-determinant that puts its columns in the user's units. */
  free: number;
  logFreeScale: number;
  /** Estimated parameters besides the coefficients and the scale: θ or ρ. */
  extras: number;
  knownScale?: number;
  leastDeviance: number;
  /** Whether `saturated` is Gaussian in the scale, so that the best scale has a closed form. */
  isGaussianInScale: boolean;
  saturated(scale: number): number;
}

export type Scored = Exclude<CriterionName, "cv">;

export const needsEdf = (criterion: CriterionName): boolean => criterion !== "reml" && criterion !== "ml";

const UNBOUNDED = { lowU: -Infinity, highU: Infinity, lowV: 0, highV: 0 };

export class Judge {
  constructor(readonly likelihood: Likelihood) {}

  private floored(deviance: number): number {
    return Math.max(deviance, this.likelihood.leastDeviance);
  }

  /** −ℓ, less `free` halves of log 2πφ, at the known scale or the best one. */
  private misfit(deviance: number, free: number): { value: number; scale: number } {
    const { n, knownScale, isGaussianInScale, saturated } = this.likelihood;
    const squares = this.floored(deviance);
    const at = (scale: number): number =>
      squares / (2 * scale) - saturated(scale) - (free / 2) * Math.log(2 * Math.PI * scale);
    let scale = knownScale ?? squares / Math.max(n - free, 1e-9);
    if (knownScale === undefined && !isGaussianInScale) {
      const point = { u: Math.log(scale), v: 0, value: at(scale) };
      refineMinimum((u) => at(Math.exp(u)), point, UNBOUNDED, 0.1, {
        spacing: 1e-4,
        noise: 1e-14 * Math.abs(point.value),
      });
      scale = Math.exp(point.u);
    }
    return { value: at(scale), scale };
  }

  private parameters(edf: number): number {
    return edf + this.likelihood.extras + +(this.likelihood.knownScale === undefined);
  }

  logLik({ deviance }: AdditiveScores): number {
    return -this.misfit(deviance, 0).value;
  }

  /** On the scale of a negative log-likelihood, for the search. */
  value(criterion: Scored, { edf, deviance, penalty, logRatio, restrictedRatio }: AdditiveScores): number {
    const { n, free, logFreeScale } = this.likelihood;
    if (criterion === "reml") return this.misfit(deviance + penalty, free).value + logRatio / 2 + logFreeScale;
    if (criterion === "ml") return this.misfit(deviance + penalty, 0).value + restrictedRatio / 2;
    if (criterion === "gcv")
      return n - edf > 1e-3 ? (n / 2) * Math.log(this.floored(deviance)) - n * Math.log1p(-edf / n) : Infinity;
    return (
      this.misfit(deviance, 0).value +
      this.parameters(edf) +
      (criterion === "aicc" ? smallSampleTerm(this.parameters(edf), n) / 2 : 0)
    );
  }

  /** The slopes of `value` in the deviance, penalized for REML and ML, and in the edf. */
  slopes(criterion: Scored, { edf, deviance, penalty }: AdditiveScores): { perDeviance: number; perEdf: number } {
    const { n, free, leastDeviance } = this.likelihood;
    const squares = needsEdf(criterion) ? deviance : deviance + penalty;
    const scale =
      criterion === "gcv" ? this.floored(squares) / n : this.misfit(squares, criterion === "reml" ? free : 0).scale;
    const d = this.parameters(edf);
    const small = criterion === "aicc" ? ((2 * d + 1) * (n - d - 1) + d * (d + 1)) / (n - d - 1) ** 2 : 0;
    return {
      perDeviance: squares > leastDeviance ? 1 / (2 * scale) : 0,
      perEdf: criterion === "gcv" ? n / (n - edf) : 1 + small,
    };
  }

  /** As users see it. */
  report(criterion: Scored, scores: AdditiveScores): number {
    const { n, knownScale = 1 } = this.likelihood;
    const { edf, deviance } = scores;
    if (criterion === "gcv") return (n * deviance) / residualDf(n, edf) ** 2;
    if (criterion === "ubre") return deviance / n + knownScale * ((2 * edf) / n - 1);
    return (needsEdf(criterion) ? 2 : 1) * this.value(criterion, scores);
  }
}
