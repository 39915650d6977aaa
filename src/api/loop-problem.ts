// Makes a `Problem` of one curve that a loop fits, such as a robust, a monotone or an adaptive one.
import { type Basis, locate } from "../basis/basis.ts";
import { InputError } from "../data/errors.ts";
import { alignWithInput, type Observations } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import type { CurveNames } from "../fit/curve-record.ts";
import { residualPattern } from "../fit/growth.ts";
import { type Choice, isGiven } from "../fit/options.ts";
import type { FitRecord } from "../fit/record.ts";
import { bootstrapLoop, type Replicator } from "../inference/loop-bootstrap.ts";
import type { BootstrapMethod, BootstrapPlan, Fitted, Problem, RefitOptions } from "../inference/problem.ts";
import { refusalsFor } from "../inference/refusals.ts";
import { evaluate, type Model, standardErrors } from "../model/model.ts";
import { revisedChoice, revisedData } from "./curve-problem.ts";

export interface Loop extends Partial<Pick<Problem, "sweep" | "chainSource">> {
  /** For messages, as in "a monotone curve". */
  description: string;
  names: CurveNames;
  data: Observations;
  basis: Basis;
  choice: Choice;
  record: FitRecord;
  model: Model;
  /** `record.scale` over the variance of each observation. @default the user's weights */
  precision?: Float64Array;
  /** The diagonal of the hat matrix. @default that of least squares with `precision` and the model's covariance */
  leverages?(): Float64Array;
  /** The weights that the last pass of the loop gave the rows, for the check of k. @default `precision` */
  workingWeights?: Float64Array;
  /** If rows may lie very far out: the largest residual that the block bootstrap takes from one. */
  furthestResidual?(row: number): number;
  /** Solves the method again on the same basis. `data` is the loop's own unless y or the weights are new. */
  refit(run: Run, data: Observations, choice: Choice, options: RefitOptions): Promise<Fitted>;
  /** Called once a bootstrap. `reselect` says whether each replicate chooses its own λ, or holds the fit's. */
  replicator(reselect: boolean, plan: BootstrapPlan): Replicator;
}

const RESAMPLINGS: BootstrapMethod[] = ["case", "bayesian", "block"];

function orFailed(solve: Replicator): Replicator {
  return (resample) => {
    try {
      return solve(resample);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  };
}

export function finishLoop(run: Run, loop: Loop): Fitted & { problem: Problem } {
  const { description, data, basis, choice, record, model } = loop;
  const refuse = refusalsFor(description);
  const given = data.weights ?? data.y.map(() => 1);
  const precision = loop.precision ?? given;
  const curve = (): Float64Array => evaluate(model.design(data.x, {}), model.coefficients);
  const residuals = (): Float64Array => curve().map((value, row) => data.y[row] - value);
  const pearson = (): Float64Array => residuals().map((value, row) => value * Math.sqrt(precision[row]));
  const leverages =
    loop.leverages ??
    (() =>
      standardErrors(model.design(data.x, {}), model.covariance).map(
        (se, row) => (precision[row] * se * se) / record.scale,
      ));
  const problem: Problem = {
    engine: run.engine,
    checks: {
      givenLambda: choice.lambda,
      observed: () => ({ y: alignWithInput(data, data.y), weights: alignWithInput(data, given) }),
      leverage: () => ({ leverage: alignWithInput(data, leverages()), pearson: alignWithInput(data, pearson()) }),
      residualPattern() {
        const weights = loop.workingWeights ?? precision;
        const own = residuals();
        const largest = own.reduce((most, value, row) => Math.max(most, Math.abs(value * weights[row])), 0) || 1;
        const places = locate(basis.spec.breaks, data.x);
        return residualPattern(basis.intervals, { ...places, residuals: own.map((value) => value / largest), weights });
      },
      spectrum: refuse("the likelihood ratio test"),
    },
    chainSource: loop.chainSource ?? { form: "own", posterior: refuse("mcmc", "use bootstrap or posterior") },
    variable: () => data.input.x.values,
    fitted: () => alignWithInput(data, curve()),
    residuals: (type) => alignWithInput(data, type === "deviance" || type === "pearson" ? pearson() : residuals()),
    refit: (later, options) =>
      loop.refit(later, revisedData(loop, basis, options), revisedChoice(choice, options), options),
    sweeping: { cost: loop.sweep ? undefined : "refused" },
    sweep: loop.sweep ?? refuse("a sweep", "use refit({ lambda }) for each λ"),
    async bootstrap(later, plan) {
      if (!RESAMPLINGS.includes(plan.method)) refuse(`method "${plan.method}"`, 'use "case", "bayesian" or "block"')();
      const solve = orFailed(loop.replicator(plan.reselect ?? (!isGiven(choice) && choice.edf === undefined), plan));
      later.reason = `each replicate of ${description} is a loop that runs on the host`;
      const rows = { data, curve: curve(), precision, leverages, furthestResidual: loop.furthestResidual };
      return bootstrapLoop(later, rows, model, record.lambda.length, solve, plan);
    },
  };
  return { record, model, problem };
}
