import { Status, shared } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { type LogLambdas, mergeCost, runAnchored } from "../fit/anchors.ts";
import { crossValidation } from "../fit/cross-validation.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import { likelihoodOf } from "../fit/curve-record.ts";
import type { Folds } from "../fit/folds.ts";
import { toLogLambda } from "../fit/lambda-range.ts";
import type { Reduction } from "../fit/reduction.ts";
import { scoreLambdas } from "../fit/scoring.ts";
import { penaltyBlocks, solving } from "../fit/solving.ts";
import type { SweepPlan, SweepScores } from "./problem.ts";

/** Nearer than this to interpolation, GCV is a ratio of rounding errors, and could pass for the best. */
const LEAST_RESIDUAL_DF = 1e-6;

function gridOf({ penalties, units }: Reduction, axes: Float64Array[]): LogLambdas {
  const [first, second] = axes.map((axis, p) => axis.map(toLogLambda(penalties, units, p)));
  if (!second) return { count: first.length, u: (i) => first[i], v: () => 0 };
  const { length } = second;
  return { count: first.length * length, u: (i) => first[Math.floor(i / length)], v: (i) => second[i % length] };
}

function solver(reduction: Reduction, grid: LogLambdas): SweepScores["solve"] {
  const { penalties } = reduction;
  const coefficients = new Float64Array(penalties.shape.k);
  return (run, start, end, receive) => {
    const some = { count: end - start, u: (i: number) => grid.u(start + i), v: (i: number) => grid.v(start + i) };
    return runAnchored(run, reduction, some, (blocks) => {
      const { step, departure, gap } = solving(
        { ...blocks, saturation: shared(penaltyBlocks(penalties).saturation.view) },
        penalties.shape,
      );
      return {
        steps: [step],
        compare: (onGpu) => gap(onGpu, penalties.basis),
        store(index, status, anchor) {
          for (let j = 0; j < anchor.length; j++) coefficients[j] = anchor[j] + departure.view[j];
          receive(start + index, status === Status.fitted ? coefficients : coefficients.fill(Number.NaN));
        },
      };
    });
  };
}

export async function sweepCurve(
  run: Run,
  fit: CurveFit,
  { axes, lambda }: SweepPlan,
  folds?: Folds,
): Promise<SweepScores> {
  const { reduction, choice } = fit;
  const grid = gridOf(reduction, axes);
  const likelihood = likelihoodOf(reduction, choice);
  const column = (): Float64Array => new Float64Array(grid.count);
  const columns = { edf: column(), deviance: column(), gcv: column(), reml: column(), aic: column() };
  const { edf, deviance, gcv, reml, aic } = columns;
  const status = new Uint8Array(grid.count);
  const { criterion } = choice;
  const extra =
    criterion === "ml" || criterion === "ubre" || criterion === "aicc"
      ? { name: criterion, values: column() }
      : undefined;
  const cv = folds && crossValidation(reduction, fit.data, folds);
  const scoring = mergeCost(reduction.penalties.shape);
  await run.part(scoring / (scoring + (cv?.cost ?? 0)), () =>
    scoreLambdas(run, reduction, grid, criterion === "ml", (i, itsStatus, scores) => {
      if (itsStatus !== Status.fitted) scores.edf = scores.rss = scores.prss = Number.NaN;
      status[i] = itsStatus;
      edf[i] = scores.edf;
      deviance[i] = likelihood.deviance(scores);
      gcv[i] = reduction.units.n - scores.edf > LEAST_RESIDUAL_DF ? likelihood.gcv(scores) : Number.NaN;
      reml[i] = likelihood.reml(scores);
      aic[i] = likelihood.aic(scores);
      if (extra) extra.values[i] = likelihood.criterion(extra.name, scores);
    }),
  );
  return {
    ...columns,
    ...(extra && { [extra.name]: extra.values }),
    ...(cv && { cv: (await cv.over(run, grid)).map((error) => error * likelihood.squareUnit) }),
    lambda,
    status,
    criterion: cv ? "cv" : criterion,
    solve: solver(reduction, grid),
  };
}
