// Bands for a cumulative hazard H, and for the survival exp(−H). They are formed for log H, so that they stay in range.
// The error of H has two independent parts (Tsiatis 1981): the coefficients', and a random walk that is the baseline's own.
import type { Band } from "../../inference/band.ts";
import { quantile, standardDeviation } from "../../math/quantile.ts";
import { RandomStream, Stream } from "../../math/random.ts";
import type { SparseRows } from "../../math/sparse-rows.ts";
import { criticalValue } from "../../math/special.ts";
import { dot } from "../../math/vector.ts";
import type { Model } from "../../model/model.ts";

/** At each of some times, in rising order, and in a unit for each time, so that no hazard ratio overflows. */
export interface CumulativeHazard {
  /** It never falls. */
  logUnit: Float64Array;
  value: Float64Array;
  /** What its variance would be if the coefficients were known. */
  ownVariance: Float64Array;
  /** Its gradient in the coefficients. */
  gradient: SparseRows;
}

export interface BandPlan {
  level: number;
  kind: "pointwise" | "simultaneous";
  seed: number;
  /** The coefficients' departures in each of the user's draws. Without them, the coefficients are taken to be normal. */
  draws?: Float64Array[];
}

export type HazardColumns = Pick<Band, "estimate" | "se" | "lower" | "upper">;

const SIMULATIONS = 10_000;

export class HazardBands {
  private normalDraws?: Float64Array[];

  constructor(
    private readonly model: Model,
    private readonly plan: BandPlan,
  ) {}

  private departures(): Float64Array[] {
    const { model, plan } = this;
    if (plan.draws) return plan.draws;
    const random = new RandomStream();
    this.normalDraws ??= Array.from({ length: SIMULATIONS }, (_, item) => {
      random.select(plan.seed, item, Stream.posterior);
      const draw = model.coefficients.map((_, j) => random.normal(j));
      model.covariance.colour(draw, false);
      return draw;
    });
    return this.normalDraws;
  }

  /** Hands over the errors of H in every draw, one time after another. The array is reused. */
  private simulate(
    { logUnit, ownVariance, gradient }: CumulativeHazard,
    receive: (i: number, errors: Float64Array) => void,
  ): void {
    const departures = this.departures();
    const walks = new Float64Array(departures.length);
    const errors = walks.slice();
    const random = new RandomStream();
    ownVariance.forEach((variance, i) => {
      const shrink = i === 0 ? 0 : Math.exp(logUnit[i - 1] - logUnit[i]);
      const stride = Math.sqrt(Math.max(0, variance - shrink * shrink * (ownVariance[i - 1] ?? 0)));
      const row = gradient.values.subarray(i * gradient.width, (i + 1) * gradient.width);
      random.select(this.plan.seed, i, Stream.baseline);
      for (let item = 0; item < errors.length; item++) {
        walks[item] = shrink * walks[item] + stride * random.normal(item);
        errors[item] = walks[item] + dot(row, departures[item]);
      }
      receive(i, errors);
    });
  }

  around(hazard: CumulativeHazard): HazardColumns {
    const { level, kind, draws } = this.plan;
    const { logUnit, value, ownVariance, gradient } = hazard;
    const se = this.model.covariance.variances(gradient, false).map((part, i) => Math.sqrt(part + ownVariance[i]));
    const critical = criticalValue(level, Infinity);
    const above = se.map((own) => critical * own);
    const below = above.map((gap) => -gap);
    if (draws || kind === "simultaneous") {
      const maxima = new Float64Array(this.departures().length);
      this.simulate(hazard, (i, errors) => {
        if (draws) se[i] = standardDeviation(errors);
        if (!(se[i] > 0)) return;
        for (let item = 0; item < errors.length; item++)
          maxima[item] = Math.max(maxima[item], Math.abs(errors[item]) / se[i]);
        if (draws) [below[i], above[i]] = [quantile(errors, (1 - level) / 2), quantile(errors, (1 + level) / 2)];
      });
      const multiplier = kind === "simultaneous" ? quantile(maxima, level) : undefined;
      if (multiplier !== undefined) {
        se.forEach((own, i) => {
          below[i] = Math.min(below[i], -multiplier * own);
          above[i] = Math.max(above[i], multiplier * own);
        });
      }
    }
    const plain = (column: Float64Array): Float64Array => column.map((own, i) => Math.exp(logUnit[i] + Math.log(own)));
    const end = (gaps: Float64Array): Float64Array =>
      value.map((own, i) => own && Math.exp(logUnit[i] + Math.log(own) + gaps[i] / own));
    return { estimate: plain(value), se: plain(se), lower: end(below), upper: end(above) };
  }
}
