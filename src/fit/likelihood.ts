// From the kernels' scores to the figures that users see, in their own units.
import { smallSampleTerm } from "../kernels/criteria.ts";
import type { Scores } from "../kernels/merger.ts";
import type { Centring } from "./centring.ts";
import type { CriterionName } from "./options.ts";
import type { Units } from "./rows.ts";

const LOG_TWO_PI = Math.log(2 * Math.PI);

/** An interpolating fit has none, and its scale is the limit of a ratio. */
export const residualDf = (n: number, edf: number): number => Math.max(n - edf, 1e-9);

export class GaussianLikelihood {
  /** A unit-free square times this is in the user's units. */
  readonly squareUnit: number;
  private readonly n: number;
  private readonly logSquareUnit: number;
  private readonly remlShift: number;

  constructor(
    private readonly units: Units,
    private readonly leastRss: number,
    private readonly free: number,
    private readonly centring: Pick<Centring, "remlShift" | "mlShift">,
    private readonly knownScale: number | undefined,
  ) {
    this.n = units.n;
    this.squareUnit = units.meanWeight * units.unit ** 2;
    this.logSquareUnit = Math.log(units.meanWeight) + 2 * Math.log(units.unit);
    this.remlShift = centring.remlShift + free * Math.log(units.meanWeight);
  }

  /** −ℓ for a sum of squares, with the scale known or at its best for `count` observations. */
  private misfit(excess: number, count: number): number {
    const { knownScale } = this;
    const squares = this.leastRss + excess;
    const twice =
      knownScale === undefined
        ? count * (1 + LOG_TWO_PI + this.logSquareUnit + Math.log(squares / count))
        : (squares * this.squareUnit) / knownScale + count * (LOG_TWO_PI + Math.log(knownScale));
    return (twice - this.units.logWeights) / 2;
  }

  private parameters({ edf }: Scores): number {
    return this.knownScale === undefined ? edf + 1 : edf;
  }

  deviance({ rss }: Scores): number {
    return (this.leastRss + rss) * this.squareUnit;
  }

  /** The unit-free one, which neither overflows nor underflows. */
  unitFreeScale({ rss, edf }: Scores): number {
    if (this.knownScale !== undefined) return this.knownScale / this.squareUnit;
    return (this.leastRss + rss) / residualDf(this.n, edf);
  }

  logLik({ rss }: Scores): number {
    return -this.misfit(rss, this.n);
  }

  reml({ prss, logRatio }: Scores): number {
    return this.misfit(prss, this.n - this.free) + (logRatio + this.remlShift) / 2;
  }

  ml({ prss, logRatio, logRestriction }: Scores): number {
    return this.misfit(prss, this.n) + (logRatio + logRestriction + this.centring.mlShift) / 2;
  }

  gcv(scores: Scores): number {
    return (this.n * this.deviance(scores)) / residualDf(this.n, scores.edf) ** 2;
  }

  ubre(scores: Scores): number {
    const { n, knownScale = 1 } = this;
    return this.deviance(scores) / n + knownScale * ((2 * scores.edf) / n - 1);
  }

  aic(scores: Scores): number {
    return 2 * (this.parameters(scores) - this.logLik(scores));
  }

  aicc(scores: Scores): number {
    return this.aic(scores) + smallSampleTerm(this.parameters(scores), this.n);
  }

  criterion(name: Exclude<CriterionName, "cv">, scores: Scores): number {
    return this[name](scores);
  }
}
