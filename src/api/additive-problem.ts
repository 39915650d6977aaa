// A fitted additive model with its rows, as the rest of the library sees it.
import { checkLength, readNumbers, readWeights } from "../data/column.ts";
import { alignWithInput, inputRowsOf } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import { type AdditiveFit, type AdditiveRequest, fitLayout, solveSetup } from "../fit/additive/additive-fit.ts";
import { type AdditiveData, checkResponses } from "../fit/additive/data.ts";
import { countingRows, Rows } from "../fit/additive/rows.ts";
import { withChoice } from "../fit/additive/setup.ts";
import { type Folds, readFolds } from "../fit/folds.ts";
import type { Choice } from "../fit/options.ts";
import { bootstrapAdditive } from "../inference/additive-bootstrap.ts";
import { additiveChecks } from "../inference/additive-checks.ts";
import { sweepAdditive } from "../inference/additive-sweep.ts";
import type { Fitted, Problem, RefitOptions, ResidualType } from "../inference/problem.ts";
import type { RowFamily } from "../kernels/row-family.ts";
import { firstIndices, gather } from "../math/vector.ts";
import { type FoldOptions, keepFolds, revisedChoice } from "./curve-problem.ts";

export function foldsAmong(data: AdditiveData, { folds, seed }: { folds?: unknown; seed?: unknown }): Folds {
  return readFolds(folds, seed, data.inputRows, inputRowsOf(data, countingRows(data)));
}

/** The rows stay those of the first fit. One that now lacks a value gets weight 0. */
export function revisedData(
  run: Run,
  { data, family }: Pick<AdditiveRequest, "data" | "family">,
  options: RefitOptions,
): AdditiveData {
  const { kept, inputRows, trials } = data;
  const read = (name: "y" | "weights", reader: typeof readNumbers): Float64Array | undefined => {
    if (options[name] === undefined) return undefined;
    const { values } = reader(name, options[name]);
    checkLength(name, values.length, "the data", inputRows);
    if (name === "y") checkResponses(name, family, { y: values, trials: trials && alignWithInput(data, trials) });
    const taken = kept ? gather(values, kept) : values;
    const present = (column: Float64Array): number => column.filter((value) => !Number.isNaN(value)).length;
    const unused = name === "y" && kept ? present(values) - present(taken) : 0;
    if (unused > 0)
      run.warn(
        `${unused} values of y lie in rows that the first fit dropped, and stay out; fit the model again to use them`,
      );
    return taken;
  };
  const y = read("y", readNumbers) ?? data.y;
  const weights = read("weights", readWeights)?.map((weight, row) => weight * (trials?.[row] ?? 1)) ?? data.weights;
  const isComplete = (values?: Float64Array): boolean => !values?.includes(Number.NaN);
  if (isComplete(y) && isComplete(weights) && (options.y !== undefined || !data.absent))
    return { ...data, y, weights, absent: undefined };
  const absent = y.map(
    (value, row) =>
      +(Number.isNaN(value + (weights?.[row] ?? 1)) || (options.y === undefined && data.absent?.[row] === 1)),
  );
  return {
    ...data,
    y: y.map((value, row) => (Number.isNaN(value) ? data.y[row] : value)),
    weights: absent.map((isAbsent, row) => (isAbsent ? 0 : (weights?.[row] ?? 1))),
    absent,
  };
}

/** One value for each row of the input, from the linear predictor there. */
export function byRow(
  { instance, model }: AdditiveFit,
  valueAt: (row: number, mean: Float64Array) => number,
): Float64Array {
  const { data, layout, family } = instance.rows as Rows;
  const everyRow = firstIndices(data.y.length);
  const eta = new Rows(data, layout, family, everyRow).predictor(model.coefficients);
  return alignWithInput(
    data,
    eta.map((value, row) => (data.absent?.[row] ? Number.NaN : valueAt(row, family.meanAt(value)))),
  );
}

export function residualOf(
  family: RowFamily,
  type: ResidualType,
  y: number,
  weight: number,
  means: Float64Array,
): number {
  const residual = y - means[0];
  if (type === "deviance") return Math.sign(residual) * Math.sqrt(weight * Math.max(0, family.deviance(y, means[0])));
  if (type === "pearson") return residual * Math.sqrt(weight / family.variance(means[0]));
  return type === "working" ? residual / means[1] : residual;
}

export function residualsOf(fit: AdditiveFit, type: ResidualType = "response"): Float64Array {
  const { data, family } = fit.instance.rows as Rows;
  return byRow(fit, (row, means) => residualOf(family, type, data.y[row], data.weights?.[row] ?? 1, means));
}

/** A closure made inside `refit` would keep every earlier fit of a chain of refits alive. */
export const always =
  (choice: Choice): AdditiveRequest["choose"] =>
  () =>
    choice;

export function finishAdditive(run: Run, request: AdditiveRequest, fit: AdditiveFit, foldOptions: FoldOptions): Fitted {
  const { record, model, setup } = fit;
  const problem: Problem = {
    engine: run.engine,
    checks: additiveChecks(fit),
    chainSource: { form: "additive", fit },
    variable: (index) => alignWithInput(request.data, request.data.frame[index]),
    hasOffset: request.data.offset !== undefined,
    fitted: () => byRow(fit, (_, mean) => mean[0]),
    residuals: (type) => residualsOf(fit, type),
    async refit(later, options) {
      const choice = revisedChoice(setup.choice, options, request.family.scale === "known");
      const sameRows = options.y === undefined && options.weights === undefined;
      const data = sameRows ? request.data : revisedData(later, request, options);
      const folding = keepFolds({ folds: options.folds ?? foldOptions.folds, seed: options.seed ?? foldOptions.seed });
      const optimizer = choice.criterion === setup.choice.criterion ? request.optimizer : "newton";
      const revised = {
        ...request,
        data,
        optimizer,
        choose: always(choice),
        earlier: setup.reusable,
        folds: choice.criterion === "cv" ? foldsAmong(data, folding) : undefined,
      };
      // With the same rows the cross-products serve again, so a Gaussian refit costs nothing in n.
      const canReuse = sameRows && choice.scale === setup.choice.scale && choice.criterion !== "cv";
      const refitted = canReuse
        ? await solveSetup(withChoice(setup, later, choice, fit.stage.expansion), optimizer, fit.reporting)
        : await fitLayout(later, revised, setup.at(setup.first).layout, fit.reporting.warnings);
      return finishAdditive(later, revised, refitted, folding);
    },
    sweep: (later, plan) =>
      sweepAdditive(later, fit, plan, plan.folds === undefined ? request.folds : foldsAmong(request.data, plan)),
    bootstrap: (later, plan) => bootstrapAdditive(later, fit, plan),
  };
  return { record, model, problem };
}
