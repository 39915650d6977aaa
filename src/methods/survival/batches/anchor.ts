import { InputError } from "../../../data/errors.ts";
import { inputRowsOf } from "../../../data/observations.ts";
import type { Scored } from "../../../fit/additive/judge.ts";
import { countingRows } from "../../../fit/additive/rows.ts";
import type { Anchor } from "../../../inference/refit-replicates.ts";
import type { AdditiveScores } from "../../../kernels/penalized-solver.ts";
import type { Space } from "../../../model/additive/space.ts";
import type { CoxFit, CoxRequest } from "../cox-fit.ts";
import { type DenseDesign, denseDesign } from "./dense-design.ts";

/** A fitted Cox model, as its batches need it. */
export interface CoxAnchor extends Anchor {
  space: Space;
  design: DenseDesign;
  /** −2 times the log partial likelihood at `beta`. */
  deviance: number;
  report(criterion: Scored, scores: AdditiveScores): number;
  /** The places in the input of the rows that count, and how many rows the input has. */
  counted: ArrayLike<number>;
  inputRows: number;
  /** For each place, which of those it is. A row that is in no risk set has no place, but is resampled too. */
  members: Uint32Array;
}

export function anchorOf({ data, sets }: CoxRequest, fit: CoxFit): CoxAnchor {
  const { setup, model, record, stage, instance, saturated, reporting } = fit;
  if (reporting.unbounded)
    throw new InputError("this fit has no finite maximum to start from; mend the model as its warning says");
  const { space, choice, ranges } = setup;
  const { beta, logLambda } = model.parts;
  const counting = countingRows(data);
  const ranks = new Uint32Array(data.y.length);
  counting.forEach((row, rank) => {
    ranks[row] = rank;
  });
  return {
    ...{ space, choice, ranges, beta, logLambda, lambda: record.lambda, scale: 1, solver: stage.solver },
    design: denseDesign(fit.design, space, beta),
    deviance: record.deviance,
    // GCV divides a deviance among rows, and a partial likelihood has no such share.
    report: (criterion, scores) =>
      criterion === "gcv"
        ? Number.NaN
        : instance.judge.report(criterion, { ...scores, deviance: scores.deviance + 2 * saturated }),
    counted: inputRowsOf(data, counting),
    inputRows: data.inputRows,
    members: sets.rows.map((row) => ranks[row]),
  };
}
