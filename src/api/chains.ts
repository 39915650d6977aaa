import { checkChoice, checkInteger, checkLevel, checkOptionNames } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Matrix } from "../data/matrix.ts";
import { type BatchDiagnostics, RUN_OPTIONS, type Run, type RunOptions } from "../engine/run.ts";
import type { Band, BandKind } from "../inference/band.ts";
import { type Dic, dicOf, type Scored, scoredDraws, type Waic, waicOf } from "../inference/chains/information.ts";
import { type LogLikelihood, logLikelihoodOf } from "../inference/chains/log-likelihood.ts";
import { type Convergence, lambdaSeries, worstOf } from "../inference/chains/monitor.ts";
import { NOISE_OPTIONS, type NoiseOptions, Predictive } from "../inference/chains/predictive.ts";
import type { Sample } from "../inference/chains/sample.ts";
import type { Fitted, Problem } from "../inference/problem.ts";
import { quantile } from "../math/quantile.ts";
import { sum } from "../math/vector.ts";
import { type At, type Model, PREDICT_OPTIONS, type PredictOptions } from "../model/model.ts";
import { type BatchPredictOptions, hostCurves } from "./batch.ts";
import { type ChainsSummary, summarizeChains } from "./chains-summary.ts";
import { Draws, type IntervalOptions } from "./draws.ts";

export interface InformationOptions extends RunOptions {
  /** How many draws to score, evenly spaced. @default all, or with many rows fewer, but at least 1000 */
  draws?: number;
}

export interface PredictiveOptions extends BatchPredictOptions, NoiseOptions {}

export interface ChainsBandOptions extends IntervalOptions, NoiseOptions {
  /** "simultaneous" holds over all the points at once; "prediction" is for new observations. @default "pointwise" */
  kind?: BandKind;
}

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

  /** A credible band, or with kind "prediction" one for new observations. Only that takes trials, weights and a seed. */
  override async band(at?: At, options: ChainsBandOptions = {}): Promise<Band & { diagnostics: BatchDiagnostics }> {
    const kind = named("band", () => {
      checkOptionNames(options, [...PREDICT_OPTIONS, ...RUN_OPTIONS, ...NOISE_OPTIONS, "level", "kind"]);
      const kinds = ["pointwise", "simultaneous", "prediction"] as const;
      const stray = NOISE_OPTIONS.find((name) => options[name] !== undefined);
      const chosen = checkChoice("kind", options.kind ?? "pointwise", kinds);
      if (stray && chosen !== "prediction") throw new InputError(`${stray} is for kind "prediction"`);
      return chosen;
    });
    if (kind !== "prediction") return super.band(at, { ...options, kind });
    return named("band", async () => {
      const run = this.startRun(options);
      const band = await this.#predictive(at, options).band(run, checkLevel(options.level));
      return Object.defineProperty(band, "diagnostics", { value: run.finish() }) as Band & {
        diagnostics: BatchDiagnostics;
      };
    });
  }

  /** For each draw, a new observation at each point. With `into`, fills that matrix of shape [items, points]. */
  predictive<M extends Matrix>(at: At | undefined, options: PredictiveOptions & { into: M }): Promise<M>;
  predictive(at?: At, options?: PredictiveOptions): Promise<Float64Array[]>;
  predictive(at?: At, options: PredictiveOptions & { into?: Matrix } = {}): Promise<Float64Array[] | Matrix> {
    return named("predictive", async () => {
      checkOptionNames(options, [...PREDICT_OPTIONS, ...RUN_OPTIONS, ...NOISE_OPTIONS, "items", "into"]);
      const predictive = this.#predictive(at, options);
      return this.collect(
        hostCurves(predictive.points, (item, out) => predictive.write(item, out)),
        options,
      );
    });
  }

  /** The deviance information criterion. */
  dic(options: InformationOptions = {}): Promise<Dic> {
    return named("dic", () => this.#score(dicOf, options));
  }

  /** The widely applicable information criterion, on the scale of a deviance. */
  waic(options: InformationOptions = {}): Promise<Waic> {
    return named("waic", () => this.#score(waicOf, options));
  }

  #predictive(at: unknown, options: PredictOptions & NoiseOptions): Predictive {
    const { model, record } = this.#fitted;
    return new Predictive(this.#sample, record, model.design(at, options), at, options);
  }

  async #score<T extends Dic | Waic>(
    criterion: (run: Run, likelihood: LogLikelihood, draws: Scored) => Promise<T>,
    options: InformationOptions,
  ): Promise<T> {
    checkOptionNames(options, [...RUN_OPTIONS, "draws"]);
    const wanted = options.draws === undefined ? undefined : checkInteger("draws", options.draws, 2);
    const { model, record, problem } = this.#fitted;
    const run = this.startRun(options);
    const likelihood = logLikelihoodOf((problem as Problem).chainSource, model);
    const result = await criterion(run, likelihood, scoredDraws(this.#sample, record.theta, likelihood.rows, wanted));
    run.finish();
    if (!this.converged) result.warnings.push("the chains have not mixed, so this figure is rough");
    return result;
  }

  /** The linear terms, each λ, the scale and the edf, with credible intervals. It has a `toString`. */
  summary(options: { level?: number } = {}): ChainsSummary {
    return named("summary", () => {
      checkOptionNames(options, ["level"]);
      return summarizeChains(this, this.#sample, this.#fitted, checkLevel(options.level));
    });
  }
}
