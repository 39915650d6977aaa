import { checkBoolean, checkChoice, checkOptionNames, reject } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Matrix } from "../data/matrix.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import { CHOICE_OPTIONS } from "../fit/options.ts";
import type { FitDiagnostics, FitRecord, TermSummary } from "../fit/record.ts";
import type { Band } from "../inference/band.ts";
import { type BasisCheck, checkBases, influenceOf, type RowInfluence } from "../inference/checks.ts";
import { BAND_OPTIONS, type BandOptions, covarianceBand } from "../inference/covariance-band.ts";
import type { Fitted, Problem, RefitOptions, ResidualType } from "../inference/problem.ts";
import { expandRow } from "../math/sparse-rows.ts";
import {
  type At,
  type Concurvity,
  evaluate,
  type Model,
  PREDICT_OPTIONS,
  type PredictOptions,
  standardErrors,
} from "../model/model.ts";
import { type SavedFit, save } from "./saved.ts";
import { type ParametricTerm, type Summary, summarize } from "./summary.ts";

const insides = new WeakMap<Fit, Fitted>();

export function insideOf(fit: unknown): Fitted {
  return insides.get(fit as Fit) ?? reject("fit", fit, "a fit: the awaited result of smooth or gam, or a loaded one");
}

export function problemOf(fit: unknown): Problem {
  const { problem } = insideOf(fit);
  if (problem) return problem;
  throw new InputError(
    "this needs the data rows, which a loaded fit or one from smoothMany does not hold; fit it again from its data",
  );
}

export function parametricOf(model: Model): ParametricTerm[] {
  return model.published.parametric().map(({ name, design }) => ({
    name,
    estimate: evaluate(design, model.coefficients)[0],
    se: standardErrors(design, model.covariance)[0],
  }));
}

/** A fitted model. It never changes: `refit` makes a new one. */
export class Fit {
  /** The rows that count: those with no missing value and a weight above 0. */
  readonly n: number;
  /** One for each penalty, in the user's units. */
  readonly lambda: number[];
  /** Effective degrees of freedom, the intercept included. */
  readonly edf: number;
  /** σ², or the dispersion. */
  readonly scale: number;
  /** Of a negative binomial family, whose variance is μ + μ²/θ. */
  readonly theta?: number;
  /** The correlation of neighbouring AR(1) errors. */
  readonly rho?: number;
  readonly deviance: number;
  readonly logLik: number;
  readonly aic: number;
  /** The criterion that λ minimizes, and its value at this fit. */
  readonly criterion: FitRecord["criterion"];
  /** The parametric ones, the intercept first; then each centred smooth on its raw basis. */
  readonly coefficients: Float64Array;
  readonly coefficientNames: string[];
  readonly terms: TermSummary[];
  readonly parametric: ParametricTerm[];
  readonly diagnostics: FitDiagnostics;

  /** @internal */
  constructor(inside: Fitted, parametric: ParametricTerm[] = parametricOf(inside.model)) {
    insides.set(this, inside);
    const { model } = inside;
    const record = structuredClone(inside.record);
    const { names, shift, publish } = model.published;
    this.n = record.n;
    this.lambda = record.lambda;
    this.edf = record.edf;
    this.scale = record.scale;
    this.theta = record.theta;
    this.rho = record.rho;
    this.deviance = record.deviance;
    this.logLik = record.logLik;
    this.aic = record.aic;
    this.criterion = record.criterion;
    this.coefficients = publish(model.coefficients).map((value, j) => shift[j] + value);
    this.coefficientNames = [...names];
    this.terms = record.terms;
    this.parametric = parametric;
    this.diagnostics = record.diagnostics;
  }

  /** The curve at `at`: by default 200 even points. A missing point gives NaN. */
  predict(at?: At, options: PredictOptions = {}): Float64Array {
    return named("predict", () => {
      checkOptionNames(options, PREDICT_OPTIONS);
      const { model } = insideOf(this);
      return evaluate(model.design(at, options), model.coefficients);
    });
  }

  /** The curve with its standard error and an interval. */
  band(at?: At, options: BandOptions = {}): Band {
    return named("band", () => {
      checkOptionNames(options, BAND_OPTIONS);
      return covarianceBand(insideOf(this), at, options);
    });
  }

  /** The same basis with another λ, criterion, weights or response. What is not given stays as it was. */
  refit(options: RefitOptions & RunOptions = {}): Promise<this> {
    return named("refit", async () => {
      checkOptionNames(options, [...CHOICE_OPTIONS, "weights", "y", ...RUN_OPTIONS]);
      const problem = problemOf(this);
      const run = new Run(options, problem.engine);
      const fitted = await problem.refit(run, options);
      run.finish();
      return new (this.constructor as new (inside: Fitted) => this)(fitted);
    });
  }

  /** One for each row of the input, with NaN for those that were dropped. */
  fitted(): Float64Array {
    return named("fitted", () => problemOf(this).fitted());
  }

  /** In line with `fitted()`. The default type is "response": y − fitted. */
  residuals(options: { type?: ResidualType } = {}): Float64Array {
    return named("residuals", () => {
      checkOptionNames(options, ["type"]);
      const types = ["response", "deviance", "pearson", "working"] as const;
      return problemOf(this).residuals(checkChoice("type", options.type ?? "response", types));
    });
  }

  /** Each row's leverage, studentized residual and Cook's distance. */
  influence(): RowInfluence {
    return named("influence", () => influenceOf(insideOf(this).record, problemOf(this).checks));
  }

  /** For each smooth, whether its k is large enough. */
  checkBasis(): BasisCheck[] {
    return named("checkBasis", () => checkBases(insideOf(this).record, problemOf(this).checks));
  }

  /** For each smooth, how much of it the other terms could stand in for. */
  concurvity(): Concurvity[] {
    return insideOf(this).model.concurvity();
  }

  /** Of `coefficients`. Centring makes it singular. */
  covariance(options: { frequentist?: boolean } = {}): Matrix {
    return named("covariance", () => {
      checkOptionNames(options, ["frequentist"]);
      const frequentist = checkBoolean("frequentist", options.frequentist ?? false);
      const { model } = insideOf(this);
      const { publish, names } = model.published;
      const size = names.length;
      checkLimit("numbers in one result", 2 * size * size);
      const half = Array.from(model.coefficients, (_, j) => {
        const column = new Float64Array(model.coefficients.length);
        column[j] = 1;
        model.covariance.multiply(column, frequentist);
        return publish(column);
      });
      const data = new Float64Array(size * size);
      for (let i = 0; i < size; i++) data.set(publish(Float64Array.from(half, (column) => column[i])), i * size);
      return { data, shape: [size, size] };
    });
  }

  /** The matrix that gives the linear predictor when it multiplies `coefficients`. */
  design(at?: At, options: PredictOptions = {}): Matrix {
    return named("design", () => {
      checkOptionNames(options, PREDICT_OPTIONS);
      const { published } = insideOf(this).model;
      const rows = published.rows(at, options);
      const size = published.names.length;
      checkLimit("numbers in one result", rows.count * size);
      const data = new Float64Array(rows.count * size);
      for (let i = 0; i < rows.count; i++) expandRow(rows, i, data.subarray(i * size, (i + 1) * size));
      return { data, shape: [rows.count, size] };
    });
  }

  /** The fit's figures, with a test of each coefficient and each smooth. */
  summary(): Summary {
    const inside = insideOf(this);
    return summarize(inside, parametricOf(inside.model));
  }

  /** What `load` takes. It holds no data rows. */
  toJSON(): SavedFit {
    return save(insideOf(this));
  }
}
