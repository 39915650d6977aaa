import { checkLevel, checkOptionNames } from "../data/checks.ts";
import { named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Matrix } from "../data/matrix.ts";
import type { Run } from "../engine/run.ts";
import { type Convergence, lambdaSeries, worstOf } from "../inference/chains/monitor.ts";
import type { Sample } from "../inference/chains/sample.ts";
import type { Fitted } from "../inference/problem.ts";
import { quantile } from "../math/quantile.ts";
import { sum } from "../math/vector.ts";
import type { Model } from "../model/model.ts";
import { type ChainsSummary, summarizeChains } from "./chains-summary.ts";
import { Draws } from "./draws.ts";

/** The same model, with other coefficients. */
function movedTo(model: Model, coefficients: Float64Array): Model {
  return Object.create(model, { coefficients: { value: coefficients } });
}

/** Draws from the full posterior, chain by chain. Bands and intervals have the posterior mean as their estimate. */
export class Chains extends Draws {
  readonly chains: number;
  /** Of each chain: the draws kept, the steps before the first, and the steps from one to the next. */
  readonly draws: number;
  readonly warmup: number;
  readonly thin: number;
  /** Draw by draw. */
  readonly scale: Float64Array;
  readonly theta?: Float64Array;
  /** The worst of `convergence`. */
  readonly rhat: number;
  readonly ess: number;
  readonly essTail: number;
  /** For each λ, the scale, the linear terms, and the worst point of the curves. */
  readonly convergence: Convergence[];
  /** If false, `diagnostics.warnings` says why. */
  readonly converged: boolean;
  /** The share accepted of each kind of move that can be rejected. */
  readonly acceptance: Record<string, number>;
  readonly #sample: Sample;
  readonly #fitted: Fitted;

  /** @internal */
  constructor(sample: Sample, fitted: Fitted, mixing: Pick<Chains, "convergence" | "converged">, run: Run) {
    const typical = {
      lambda: fitted.record.lambda.map((_, j) => quantile(lambdaSeries(sample, j), 0.5)),
      edf: sum(sample.edf) / sample.edf.length,
    };
    super(sample, movedTo(fitted.model, sample.mean), run, typical);
    this.#sample = sample;
    this.#fitted = fitted;
    this.chains = sample.chains;
    this.draws = sample.draws;
    this.warmup = sample.warmup;
    this.thin = sample.thin;
    this.scale = sample.scale.slice();
    this.theta = sample.extras.theta?.slice();
    this.convergence = mixing.convergence;
    this.converged = mixing.converged;
    this.acceptance = sample.acceptance;
    const { rhat, ess, essTail } = worstOf(mixing.convergence);
    this.rhat = rhat;
    this.ess = ess;
    this.essTail = essTail;
  }

  /** A row for each draw, in the order of the fit's `coefficientNames`. */
  coefficients(): Matrix {
    return named("coefficients", () => {
      const { mean, departures } = this.#sample;
      const { names, shift, publish } = this.#fitted.model.published;
      checkLimit("numbers in one result", this.length * names.length);
      const data = new Float64Array(this.length * names.length);
      for (let item = 0; item < this.length; item++) {
        const own = publish(mean.map((value, j) => value + departures[item * mean.length + j]));
        for (let j = 0; j < own.length; j++) data[item * own.length + j] = shift[j] + own[j];
      }
      return { data, shape: [this.length, names.length] };
    });
  }

  /** The linear terms, each λ, the scale and the edf, with credible intervals. It has a `toString`. */
  summary(options: { level?: number } = {}): ChainsSummary {
    return named("summary", () => {
      checkOptionNames(options, ["level"]);
      return summarizeChains(this, this.#sample, this.#fitted, checkLevel(options.level));
    });
  }
}
