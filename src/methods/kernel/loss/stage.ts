// A layout under a loss: its solver, the range of its λ, and its cross-validation.

import { foldsAmong } from "../../../api/additive-problem.ts";
import type { FoldOptions } from "../../../api/curve-problem.ts";
import { isColumn } from "../../../data/column.ts";
import { sortedByValues } from "../../../data/row-order.ts";
import type { Run } from "../../../engine/run.ts";
import type { AdditiveData } from "../../../fit/additive/data.ts";
import { type LambdaRange, toLogLambda } from "../../../fit/additive/lambda-range.ts";
import { countingRows, Rows } from "../../../fit/additive/rows.ts";
import type { Setup } from "../../../fit/additive/setup.ts";
import { gather, sum } from "../../../math/vector.ts";
import type { Layout } from "../../../model/additive/layout.ts";
import { INTERCEPT } from "../../../model/model.ts";
import { basisOf } from "../basis/features.ts";
import { inTurns } from "../steps.ts";
import { type Loss, lossesOn, totalLoss, typicalCurvature } from "./losses.ts";
import { Products } from "./products.ts";
import { LossSolver } from "./solver.ts";

export interface Stage {
  /** That of least squares, for its working coordinates. Its gram may lack a kernel's cross-products. */
  setup: Setup;
  rows: Rows;
  solver: LossSolver;
  ranges: LambdaRange[];
  /** From the user's λ to the log of ours. */
  working(lambda: ArrayLike<number>): Float64Array;
}

/** Of a model with one plain kernel beside its intercept: the products of the rows' features, in a quadratic time. */
function loneKernel({ layout, data, chosen }: Rows): Float64Array | undefined {
  const { spec } = layout.parts[layout.parts.length - 1];
  if (layout.parts.length !== 2 || spec.kind !== "surface" || spec.by !== undefined) return undefined;
  return basisOf(spec)?.productsAmong(spec.covariates.map((index) => gather(data.frame[index], chosen)));
}

export function stageOf(setup: Setup, layout: Layout, data: AdditiveData, loss: Loss, unit: number): Stage {
  const { space, start } = setup;
  const rows = new Rows(data, layout, start.source.family, countingRows(data));
  const all = rows.all();
  const losses = lossesOn(loss, all, unit);
  const intercept = space.columns.findIndex(({ term }) => layout.terms[term].label === INTERCEPT);
  const shift = Math.log(typicalCurvature(losses) / 2);
  const ranges = setup.ranges.map(({ bottom, middle, top }) => ({
    bottom: bottom + shift,
    middle: middle + shift,
    top: top + shift,
  }));
  return {
    setup,
    rows,
    solver: new LossSolver(new Products(all, space), losses, start.gram, intercept, () => loneKernel(rows)),
    ranges,
    working: (lambda) => Float64Array.from(lambda, (value, j) => toLogLambda(value, space.units[j], ranges[j])),
  };
}

const DEFAULT_FOLDS = 5;
/** By default the folds stop once they have held out this many rows, which place λ well enough. */
const ENOUGH_HELD_OUT = 10_000;

/** The mean weighted loss of the rows that each fold holds out, as a function of log λ. */
export function crossValidation(
  { rows, solver }: Stage,
  { folds, seed }: FoldOptions,
): (run: Run, logLambda: Float64Array) => Promise<number> {
  const { losses, products } = solver;
  const { weights } = losses;
  const n = weights.length;
  const found = foldsAmong(rows.data, { folds: folds ?? Math.min(DEFAULT_FOLDS, n), seed });
  const { group, count } = found === "leave-one-out" ? { group: rows.chosen.map((_, i) => i), count: n } : found;
  if (!isColumn(folds)) {
    // Dealt in order of the rows' values, so that their own order does not move λ.
    const columns = [...rows.data.frame, rows.data.y].map((column) => gather(column, rows.chosen));
    const order = sortedByValues(Uint32Array.from(group.keys()), columns);
    for (const [place, fold] of group.slice().entries()) group[order[place]] = fold;
  }
  const used = folds === undefined ? Math.min(count, Math.ceil((ENOUGH_HELD_OUT * count) / n)) : count;
  const starts: Float64Array[] = [];
  return async (run, logLambda) => {
    let total = 0;
    for (let fold = 0; fold < used; fold++) {
      const held = weights.map((weight, i) => (group[i] === fold ? weight : 0));
      const kept = weights.map((weight, i) => weight - held[i]);
      const options = { precision: "rough", start: starts[fold] } as const;
      const { beta, slopes, isPaired } = await inTurns(run, solver.solve(logLambda, kept, options));
      if (isPaired) starts[fold] = slopes;
      total += totalLoss(losses, products.times(beta), held);
    }
    return total / sum(weights.filter((_, i) => group[i] < used));
  };
}
