// A fitted curve with a knot at every point and its rows, as the rest of the library sees it.
import { locate } from "../basis/basis.ts";
import { alignWithInput } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import { residualPattern } from "../fit/growth.ts";
import { inDataOrder } from "../fit/states/rows.ts";
import { fitStates, type StateFit, type StateTask, solverAtFit } from "../fit/states/state-fit.ts";
import type { Checks, Fitted, Problem, ResidualType } from "../inference/problem.ts";
import { refusalsFor } from "../inference/refusals.ts";
import { bootstrapStates, sweepStates } from "../inference/state-batches.ts";
import { evenlySpaced } from "../math/vector.ts";
import { valueAt } from "../model/states/covariance.ts";
import { foldsAmong, residualOf, revisedData } from "./additive-problem.ts";
import { type FoldOptions, keepFolds, revisedChoice } from "./curve-problem.ts";

/** From a value for each row in the order of the knots to one for each row of the input. */
function aligned({ setup: { data, rows } }: StateFit, values: Float64Array): Float64Array {
  const own = inDataOrder(rows, values);
  return alignWithInput(data, data.absent ? own.map((value, row) => (data.absent?.[row] ? Number.NaN : value)) : own);
}

/** In the order of the knots, from the mean at each row and its derivatives. */
function byRow({ setup, model }: StateFit, figure: (i: number, mean: Float64Array) => number): Float64Array {
  const { starts, columns, linear, offset, y } = setup.rows;
  const { coefficients } = model;
  const family = setup.family.rows();
  const shape = { linear, space: setup.term.basis };
  let j = 0;
  return y.map((_, i) => {
    while (i >= starts[j + 1]) j++;
    let eta = coefficients[0] + coefficients[1 + valueAt(shape, j)] + (offset?.[i] ?? 0);
    for (let l = 0; l < linear; l++) eta += columns[i * linear + l] * coefficients[1 + l];
    return figure(i, family.meanAt(eta));
  });
}

function residualsOf(fit: StateFit, type: ResidualType = "response"): Float64Array {
  const { y, weights } = fit.setup.rows;
  const family = fit.setup.family.rows();
  return byRow(fit, (i, mean) => residualOf(family, type, y[i], weights[i], mean));
}

const refuse = refusalsFor("this curve with a knot at every point");

/** The check of k bins the residuals as it would for a basis with this many intervals. */
const CHECKED_INTERVALS = 100;

function checksOf(fit: StateFit): Checks {
  const { rows, choice, data, term, family } = fit.setup;
  return {
    givenLambda: choice.lambda,
    observed: () => ({ y: aligned(fit, rows.y), weights: aligned(fit, rows.weights) }),
    leverage() {
      const solver = solverAtFit(fit);
      const leverage = solver.forms().map((form, i) => form * solver.curvatures[i]);
      return { leverage: aligned(fit, leverage), pearson: aligned(fit, residualsOf(fit, "pearson")) };
    },
    residualPattern() {
      const { knots } = term.basis.spec;
      const intervals = Math.min(CHECKED_INTERVALS, knots.length - 1);
      const spread = Math.sqrt(fit.record.scale);
      return residualPattern(intervals, {
        ...locate(evenlySpaced(knots[0], knots[knots.length - 1], intervals + 1), data.frame[term.variable]),
        residuals: inDataOrder(rows, residualsOf(fit, "pearson")).map((value) => value / spread),
        weights: data.weights?.map((weight) => +(weight > 0)),
        isSkewed: !family.rows().isLinear,
      });
    },
    spectrum: refuse("the likelihood ratio test", "give the curve a k"),
  };
}

export async function solveStates(run: Run, task: StateTask, foldOptions: FoldOptions): Promise<Fitted> {
  const { data, choice, family } = task;
  const folds = choice.criterion === "cv" ? foldsAmong(data, foldOptions) : undefined;
  const fit = await fitStates(run, { ...task, folds });
  const problem: Problem = {
    engine: run.engine,
    checks: checksOf(fit),
    chainSource: { form: "own", posterior: refuse("mcmc", "use bootstrap or posterior, or give the curve a k") },
    variable: (index) => alignWithInput(data, data.frame[index]),
    hasOffset: data.offset !== undefined,
    fitted: () =>
      aligned(
        fit,
        byRow(fit, (_, mean) => mean[0]),
      ),
    residuals: (type) => aligned(fit, residualsOf(fit, type)),
    refit(later, options) {
      const sameRows = options.y === undefined && options.weights === undefined;
      const revised = {
        ...task,
        data: sameRows ? data : revisedData(later, task, options),
        choice: revisedChoice(choice, options, family.scale === "known"),
      };
      const { folds = foldOptions.folds, seed = foldOptions.seed } = options;
      return solveStates(later, revised, keepFolds({ folds, seed }));
    },
    sweep: (later, plan) => sweepStates(later, fit, plan, plan.folds === undefined ? folds : foldsAmong(data, plan)),
    bootstrap: (later, plan) => bootstrapStates(later, fit, plan),
  };
  return { record: fit.record, model: fit.model, problem };
}
