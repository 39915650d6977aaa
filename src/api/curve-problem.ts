// A fitted Gaussian curve with its rows, as the rest of the library sees it.
import { type Basis, rangeOf } from "../basis/basis.ts";
import { cellsOf, isColumn, readNumbers, readWeights, type Value } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { alignWithInput, completeObservations, inputRowsOf, type Observations } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import { type CurveFit, reduceTask, solveTask } from "../fit/curve-fit.ts";
import { describeCurve } from "../fit/curve-record.ts";
import { type Folds, readFolds } from "../fit/folds.ts";
import { type Choice, type ChoiceOptions, readChoice } from "../fit/options.ts";
import { weightedRows } from "../fit/rows.ts";
import { bootstrapCurve } from "../inference/curve-bootstrap.ts";
import { curveChecks } from "../inference/curve-checks.ts";
import type { Fitted, Problem, RefitOptions } from "../inference/problem.ts";
import { evaluate } from "../model/model.ts";

/** The user's `folds` and `seed`, kept so that a refit on other rows can deal them again. */
export type FoldOptions = Pick<ChoiceOptions, "folds" | "seed">;

/** A Date can be changed later, and its time cannot. */
const timeless = (label: Value): Value => (label instanceof Date ? label.getTime() : label);

export function keepFolds({ folds, seed }: FoldOptions): FoldOptions {
  return { folds: isColumn(folds) ? Array.from(cellsOf("folds", folds), timeless) : folds, seed };
}

export function foldsOf(data: Observations, { folds, seed }: { folds?: unknown; seed?: unknown }): Folds {
  return readFolds(folds, seed, data.inputRows, inputRowsOf(data, weightedRows(data)));
}

/** A new criterion opens every λ again, and a new λ or edf replaces the old. */
export function revisedChoice(old: Choice, options: RefitOptions, scaleIsKnown: boolean = false): Choice {
  const { criterion, lambda, edf, folds, scale = old.scale } = options;
  const isNew = [criterion, lambda, edf, folds].some((option) => option !== undefined);
  const settled = isNew ? { lambda, edf } : { lambda: old.lambda, edf: old.edf };
  const kept = folds === undefined ? old.criterion : undefined;
  return readChoice({ ...settled, criterion: criterion ?? kept, folds, scale }, old.lambda.length, scaleIsKnown);
}

export function revisedData(
  { data, names }: Pick<CurveFit, "data" | "names">,
  basis: Basis,
  { y, weights }: RefitOptions,
): Observations {
  if (y === undefined && weights === undefined) return data;
  const revised = completeObservations(
    { x: names.covariate.name, y: y === undefined ? names.response : "y" },
    {
      x: data.input.x,
      y: y === undefined ? data.input.y : readNumbers("y", y),
      weights: weights === undefined ? data.input.weights : readWeights("weights", weights),
    },
  );
  const [low, high] = rangeOf(basis.spec);
  if (revised.range[0] >= low && revised.range[1] <= high) return revised;
  throw new InputError(
    `the new rows reach past the basis, which spans [${low}, ${high}]; fit again, or give the first fit a wider range`,
  );
}

export function finishCurve(run: Run, fit: CurveFit, foldOptions: FoldOptions): Fitted {
  const { names, data, reduction, choice, solution } = fit;
  const { backend, reason, warnings } = run.diagnostics();
  const droppedRows = data.inputRows - data.x.length;
  const diagnostics = { backend, reason, converged: true, droppedRows, warnings: [...fit.warnings, ...warnings] };
  const { record, model } = describeCurve(names, reduction, choice, solution, diagnostics);
  const curve = (): Float64Array => evaluate(model.design(data.x, {}), model.coefficients);
  const problem: Problem = {
    engine: run.engine,
    checks: curveChecks(fit, model),
    chainSource: { form: "curve", fit },
    variable: () => data.input.x.values,
    fitted: () => alignWithInput(data, curve()),
    residuals(type) {
      const weights = type === "deviance" || type === "pearson" ? data.weights : undefined;
      return alignWithInput(
        data,
        curve().map((value, i) => (data.y[i] - value) * Math.sqrt(weights?.[i] ?? 1)),
      );
    },
    async refit(later, options) {
      const revised = {
        names,
        data: revisedData(fit, reduction.penalties.basis, options),
        choice: revisedChoice(choice, options),
      };
      const folding = keepFolds({ folds: options.folds ?? foldOptions.folds, seed: options.seed ?? foldOptions.seed });
      const task = {
        ...revised,
        folds: revised.choice.criterion === "cv" ? foldsOf(revised.data, folding) : undefined,
      };
      const centring = task.data.x === data.x ? reduction.centring : undefined;
      const reduced = task.data === data ? reduction : reduceTask(task, reduction.penalties.basis, undefined, centring);
      const solved = await solveTask(later, task, reduced);
      return finishCurve(later, task.data === data ? { ...solved, warnings: fit.warnings } : solved, folding);
    },
    sweep: (later, plan) =>
      plan.sweepCurve(later, fit, plan, plan.folds === undefined ? fit.folds : foldsOf(data, plan)),
    bootstrap: (later, plan) => bootstrapCurve(later, fit, model, record.lambda, plan),
  };
  return { record, model, problem };
}
