// What a family does to a row: its deviance, its score and its weight. Twin of shaders/lib/family.wgsl.
import { LINKS, type Link } from "./links.ts";

export interface Distribution {
  /** Its number in the shader. */
  code: number;
  /** The variance is a + bμ + cμ². */
  variance(theta: number): [a: number, b: number, c: number];
  /** Not finite if the mean is impossible. */
  deviance(y: number, mean: number, theta: number): number;
  /** The link under which the observed weights are Fisher's. */
  canonical?: Link;
}

const surprise = (y: number, mean: number): number => (y > 0 ? y * Math.log(y / mean) : mean > 0 ? 0 : Number.NaN);

export const DISTRIBUTIONS = {
  gaussian: { code: 0, variance: () => [1, 0, 0], deviance: (y, mean) => (y - mean) ** 2, canonical: LINKS.identity },
  binomial: {
    code: 1,
    variance: () => [0, 1, -1],
    deviance: (y, mean) => 2 * (surprise(y, mean) + surprise(1 - y, 1 - mean)),
    canonical: LINKS.logit,
  },
  poisson: {
    code: 2,
    variance: () => [0, 1, 0],
    deviance: (y, mean) => 2 * (surprise(y, mean) - y + mean),
    canonical: LINKS.log,
  },
  gamma: {
    code: 3,
    variance: () => [0, 0, 1],
    deviance: (y, mean) => 2 * (y / mean - 1 - Math.log(y / mean)),
    canonical: LINKS.inverse,
  },
  negativeBinomial: {
    code: 4,
    variance: (theta) => [0, 1, 1 / theta],
    deviance: (y, mean, theta) => 2 * (surprise(y, mean) - (y + theta) * Math.log1p((y - mean) / (mean + theta))),
  },
} satisfies Record<string, Distribution>;

/** Fisher's weights are the expected curvature of the log-likelihood; the observed ones give Newton's method. */
export type WeightKind = "fisher" | "observed";

/** A run of rows. `weights` are the prior ones. */
export interface RowValues {
  eta: Float64Array;
  response: Float64Array;
  weights: Float64Array;
}

export class RowFamily {
  readonly isCanonical: boolean;
  /** Whether the deviance is exactly quadratic in the coefficients. */
  readonly isLinear: boolean;
  private readonly mean = new Float64Array(4);
  private readonly terms: Float64Array;

  constructor(
    readonly distribution: Distribution,
    readonly link: Link,
    readonly theta: number = 1,
  ) {
    this.isCanonical = distribution.canonical === link;
    this.isLinear = this.isCanonical && link === LINKS.identity;
    this.terms = Float64Array.from(distribution.variance(theta));
  }

  static fromCodes(family: number, link: number, theta: number): RowFamily {
    const distribution = Object.values(DISTRIBUTIONS).find(({ code }) => code === family) as Distribution;
    return new RowFamily(distribution, Object.values(LINKS).find(({ code }) => code === link) as Link, theta);
  }

  /** The mean and its three derivatives. The array is reused. */
  meanAt(eta: number): Float64Array {
    this.link.mean(eta, this.mean);
    return this.mean;
  }

  variance(mean: number): number {
    const { terms } = this;
    return terms[0] + mean * (terms[1] + mean * terms[2]);
  }

  deviance(y: number, mean: number): number {
    return this.distribution.deviance(y, mean, this.theta);
  }

  /** Writes each row's weight and its score ∂ℓ/∂η, and returns the deviance. */
  weigh(
    { eta, response, weights }: RowValues,
    count: number,
    kind: WeightKind,
    curvatures: Float64Array,
    scores: Float64Array,
  ): number {
    const { mean, terms, link, distribution, theta } = this;
    const isObserved = kind === "observed" && !this.isCanonical;
    let deviance = 0;
    for (let i = 0; i < count; i++) {
      const prior = weights[i];
      if (prior === 0) {
        curvatures[i] = scores[i] = 0;
        continue;
      }
      link.mean(eta[i], mean);
      const mu = mean[0];
      const residual = response[i] - mu;
      const variance = terms[0] + mu * (terms[1] + mu * terms[2]);
      const u = mean[1] / variance;
      scores[i] = prior * residual * u;
      curvatures[i] = prior * mean[1] * u;
      if (isObserved) curvatures[i] -= prior * residual * (mean[2] / variance - u * u * (terms[1] + 2 * terms[2] * mu));
      deviance += prior * distribution.deviance(response[i], mu, theta);
    }
    return deviance;
  }

  /** Multiplies each of `values` by the derivative of its row's weight in η. With u = μ′/V, the score is (y − μ)u. */
  timesWeightSlope({ eta, response, weights }: RowValues, count: number, kind: WeightKind, values: Float64Array): void {
    const { mean, terms, link, isCanonical } = this;
    for (let i = 0; i < count; i++) {
      link.mean(eta[i], mean);
      const variance = this.variance(mean[0]);
      const u = mean[1] / variance;
      let slope = mean[2] * u;
      if (!isCanonical) {
        const rise = terms[1] + 2 * terms[2] * mean[0];
        const u1 = mean[2] / variance - u * u * rise;
        const u2 = (mean[3] - mean[2] * u * rise) / variance - 2 * u * u1 * rise - 2 * terms[2] * u * u * mean[1];
        slope += kind === "fisher" ? mean[1] * u1 : 2 * mean[1] * u1 - (response[i] - mean[0]) * u2;
      }
      values[i] *= weights[i] * slope;
    }
  }
}
