// `sweep` of a local fit, whose λ is its bandwidth.
import { checkPositive } from "../../../data/checks.ts";
import { InputError } from "../../../data/errors.ts";
import { Status } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { createItems, type SweepPlan, type SweepScores } from "../../../inference/problem.ts";
import type { Estimate } from "../estimate.ts";
import type { LocalModel } from "../model.ts";
import type { Criterion } from "../options.ts";
import { Smoother } from "../smoother.ts";
import { widthFamily } from "../widths.ts";
import { scoreWidths } from "./score-widths.ts";

export async function sweepWidths(
  run: Run,
  { rule, rows, sites, scorer, smoother: { form } }: Estimate,
  model: LocalModel,
  criterion: Criterion,
  { axes, lambda, folds }: SweepPlan,
): Promise<SweepScores> {
  if (folds !== undefined && folds !== rows.y.length)
    throw new InputError("a local fit is cross-validated by leaving out one row; give fit.n as folds, or none");
  for (const axis of axes) for (const value of axis) checkPositive("a value of lambda", value);
  const items = { ...createItems(lambda.length / axes.length, axes.length), lambda };
  const column = (): Float64Array => items.edf.slice().fill(Number.NaN);
  const scores = { edf: column(), deviance: column(), gcv: column(), aic: column(), aicc: column(), cv: column() };
  items.status.fill(Status.tooFewPoints);
  await scoreWidths(run, scorer, form, rule, lambda, (item, own) => {
    items.status[item] = Status.fitted;
    for (const name of Object.keys(scores) as (keyof typeof scores)[]) scores[name][item] = own[name];
  });
  const widthsFor = widthFamily(rule, sites);
  return {
    ...items,
    ...scores,
    reml: column(),
    criterion: folds === undefined ? criterion : "cv",
    solve: (later, start, end, receive) =>
      later.loop(end - start, (i) => {
        const widthsAt = widthsFor(lambda.subarray((start + i) * axes.length, (start + i + 1) * axes.length));
        receive(start + i, model.standIn(new Smoother(sites, form, widthsAt)));
      }),
  };
}
