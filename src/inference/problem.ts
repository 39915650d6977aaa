// What a fit that still has its rows can do. `sweep`, `bootstrap` and `mcmc` use only this, so they serve any kind of model.
import type { Column } from "../data/column.ts";
import type { Table } from "../data/table.ts";
import type { EngineState } from "../engine/engine.ts";
import type { Run } from "../engine/run.ts";
import type { AdditiveFit } from "../fit/additive/additive-fit.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import type { Folds } from "../fit/folds.ts";
import type { ChoiceOptions, CriterionName } from "../fit/options.ts";
import type { FitRecord } from "../fit/record.ts";
import type { Model } from "../model/model.ts";
import type { LogLikelihood } from "./chains/log-likelihood.ts";
import type { Posterior } from "./chains/posterior.ts";

export interface RefitOptions extends ChoiceOptions {
  /** One for each row of the original input. */
  weights?: Column | string;
  y?: Column;
}

export const BOOTSTRAP_METHODS = ["case", "bayesian", "residual", "wild", "parametric", "block"] as const;
export type BootstrapMethod = (typeof BOOTSTRAP_METHODS)[number];

export interface BootstrapPlan {
  replicates: number;
  method: BootstrapMethod;
  seed: number;
  biasAware: boolean;
  reselect?: boolean;
  cluster?: unknown;
  blockLength?: number;
}

/** What every batch reports for each item. `lambda` has a value a penalty. A failed item has NaNs. */
export interface Items {
  lambda: Float64Array;
  edf: Float64Array;
  status: Uint8Array;
}

export interface Replicates extends Items {
  /** Item by item, the coefficients less those of the fit. Trailing ones that never move may be left off. */
  departures: Float64Array;
}

export interface SweepPlan {
  /** The values of λ along each axis. */
  axes: Float64Array[];
  /** Item by item, a value a penalty. */
  lambda: Float64Array;
  folds?: unknown;
  seed?: unknown;
  /** Handed in, so that only those who sweep ship it. */
  sweepCurve(run: Run, fit: CurveFit, plan: SweepPlan, folds?: Folds): Promise<SweepScores>;
}

export interface SweepScores extends Items {
  deviance: Float64Array;
  gcv: Float64Array;
  reml: Float64Array;
  aic: Float64Array;
  /** These others are present if they are the fit's criterion; `cv` also if folds were given. */
  ml?: Float64Array;
  ubre?: Float64Array;
  aicc?: Float64Array;
  cv?: Float64Array;
  criterion: CriterionName;
  /** Solves a run of the items, and hands over the coefficients of each. */
  solve(
    run: Run,
    start: number,
    end: number,
    receive: (item: number, coefficients: Float64Array) => void,
  ): Promise<void>;
}

export type ResidualType = "deviance" | "pearson" | "response" | "working";

/** Of Z'(I − H)Z up to a factor, for a term's columns Z under a unit penalty and the hat matrix H of the rest. */
export interface TermSpectrum {
  eigenvalues: number[];
  /** The rows, less the unpenalized coefficients. */
  df: number;
}

/** What tests and checks need of the rows. Arrays are in line with the input, and terms go by their labels. */
export interface Checks {
  /** Null where λ was estimated. */
  givenLambda: (number | null)[];
  observed(): Record<"y" | "weights", Float64Array>;
  leverage(): Record<"leverage" | "pearson", Float64Array>;
  residualPattern(smooth: string): number;
  /** A plain curve leaves this to `termSpectrum`, so that only those who test it ship the decomposition. */
  spectrum?(term: string): TermSpectrum;
}

/** What `mcmc` starts from. It is plain data for the common fits, so that only those who sample ship a sampler. */
export type ChainSource =
  | { form: "curve"; fit: CurveFit }
  | { form: "additive"; fit: AdditiveFit }
  | { form: "own"; posterior(): Posterior; logLikelihood?(): LogLikelihood };

/** For those who sweep unasked, or choose the values of λ themselves: how a fit departs from the usual. */
export interface Sweeping {
  /** "slow" if each λ is a solve over the rows on the host. */
  cost?: "slow" | "refused";
  /** The criterion to search by, where `refit` refuses "reml". With "cv", every λ costs several fits. */
  criterion?: "gcv" | "cv";
  /** For each λ, the range worth sweeping, where the fit knows it without a search. */
  ranges?: [low: number, high: number][];
}

export interface Problem {
  /** The engine that made the fit, which later calls use by default. */
  engine: EngineState;
  /** What `bootstrap` does by default, if the rows cannot be resampled as cases. */
  bootstrapMethod?: BootstrapMethod;
  checks: Checks;
  chainSource: ChainSource;
  /** For plots: a variable of the model by its number, in line with the input. Absent if only totals were kept. */
  variable?(index: number): Float64Array;
  hasOffset?: boolean;
  sweeping?: Sweeping;
  table?: Table;
  fitted(): Float64Array;
  residuals(type: ResidualType | undefined): Float64Array;
  refit(run: Run, options: RefitOptions): Promise<Fitted>;
  sweep(run: Run, plan: SweepPlan): Promise<SweepScores>;
  bootstrap(run: Run, plan: BootstrapPlan): Promise<Replicates>;
}

export interface Fitted {
  record: FitRecord;
  model: Model;
  /** Absent from a loaded fit. */
  problem?: Problem;
}

export function createItems(length: number, penalties: number): Items {
  return {
    lambda: new Float64Array(length * penalties),
    edf: new Float64Array(length),
    status: new Uint8Array(length),
  };
}
