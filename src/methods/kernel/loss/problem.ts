// A fit under a loss with its rows, as the rest of the library sees it.
import { revisedData } from "../../../api/additive-problem.ts";
import { keepFolds } from "../../../api/curve-problem.ts";
import { checkPositive } from "../../../data/checks.ts";
import { cellsOf } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { alignWithInput } from "../../../data/observations.ts";
import type { Run } from "../../../engine/run.ts";
import { Rows } from "../../../fit/additive/rows.ts";
import { readLambdas } from "../../../fit/options.ts";
import type { Problem, RefitOptions } from "../../../inference/problem.ts";
import { firstIndices } from "../../../math/vector.ts";
import type { Machine } from "../kernel-fit.ts";
import { type Label, readClasses, refuseUnder } from "../options.ts";
import { bootstrapLoss, sweepLoss } from "./batches.ts";
import { type LossFit, type LossTask, solveLoss } from "./loss-fit.ts";
import { publish } from "./publish.ts";

/** A new criterion opens every λ again, and a new λ or edf replaces the old. */
function revisedTask(run: Run, { task, setup, loss }: LossFit, options: RefitOptions): LossTask {
  refuseUnder(loss.name, options);
  const { criterion, folds, seed } = options;
  const isNew = [criterion, options.lambda, options.edf, folds].some((option) => option !== undefined);
  const lambda = isNew ? readLambdas(options.lambda, setup.ranges.length) : setup.choice.lambda;
  const edf = isNew ? options.edf : task.edf;
  return {
    wanted: task.wanted,
    request: {
      ...task.request,
      data: revisedData(run, task.request, options),
      choose: () => ({ criterion: "reml", lambda }),
    },
    edf: edf === undefined ? undefined : checkPositive("edf", edf),
    folding: keepFolds({ folds: folds ?? task.folding.folds, seed: seed ?? task.folding.seed }),
    isScored: task.isScored || criterion !== undefined || folds !== undefined,
  };
}

export function finishLoss(run: Run, fit: LossFit, classes?: Label[]): Machine {
  const { record, model } = publish(run, fit);
  const { rows, loss, setup, solution, bases } = fit;
  const { data } = rows;
  const refuse = (what: string) => (): never => {
    throw new InputError(`${what} needs a likelihood, which loss "${loss.name}" does not have`);
  };
  const aligned = (values: Float64Array): Float64Array =>
    alignWithInput(
      data,
      values.map((value, row) => (data.absent?.[row] ? Number.NaN : value)),
    );
  const everyRow = (): Uint32Array => firstIndices(data.y.length);
  const fitted = (): Float64Array =>
    new Rows(data, bases.layout, rows.family, everyRow()).predictor(model.coefficients);
  const problem: Problem = {
    engine: run.engine,
    checks: {
      givenLambda: setup.choice.lambda,
      observed: () => ({ y: aligned(data.y), weights: aligned(data.weights ?? data.y.map(() => 1)) }),
      leverage: refuse("a measure of influence"),
      residualPattern: refuse("a check of k"),
      spectrum: refuse("the likelihood ratio test"),
    },
    chainSource: { form: "own", posterior: refuse("mcmc") },
    variable: (index) => alignWithInput(data, data.frame[index]),
    sweeping: { cost: "slow", criterion: "cv" },
    hasOffset: data.offset !== undefined,
    fitted: () => aligned(fitted()),
    residuals: () => aligned(fitted().map((value, row) => data.y[row] - value)),
    async refit(later, options) {
      const labelled = classes && options.y !== undefined ? readClasses("y", cellsOf("y", options.y)) : undefined;
      const task = revisedTask(later, fit, { ...options, y: labelled?.y ?? options.y });
      // A column of booleans has become 0 and 1 on its way here.
      const wasBoolean = typeof classes?.[0] === "boolean" && String(labelled?.classes) === "0,1";
      return finishLoss(
        later,
        await solveLoss(later, task, bases),
        wasBoolean ? classes : (labelled?.classes ?? classes),
      );
    },
    sweep: (later, plan) => sweepLoss(later, fit, plan),
    bootstrap: (later, plan) => bootstrapLoss(later, fit, model, plan),
  };
  const dual = (): Float64Array => {
    const values = new Float64Array(data.y.length);
    rows.chosen.forEach((row, i) => {
      values[row] = solution.slopes[i] / 2;
    });
    return aligned(values);
  };
  return { record, model, problem, facts: { loss, classes }, dual };
}
