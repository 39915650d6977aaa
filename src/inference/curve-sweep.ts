import { Status, shared } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { type LogLambdas, mergeCost, runAnchored } from "../fit/anchors.ts";
import { crossValidation } from "../fit/cross-validation.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import { likelihoodOf } from "../fit/curve-record.ts";
import type { Folds } from "../fit/folds.ts";
import { CELLS, type Columns, interpolated } from "../fit/interpolation.ts";
import { toLogLambdas } from "../fit/lambda-range.ts";
import type { Reduction } from "../fit/reduction.ts";
import { penaltyBlocks, solving } from "../fit/solving.ts";
import { scoreLambdas } from "../fit/spectral-scoring.ts";
import type { Scores } from "../kernels/merger.ts";
import type { SweepPlan, SweepScores } from "./problem.ts";

/** Nearer than this to interpolation, GCV is a ratio of rounding errors, and could pass for the best. */
const LEAST_RESIDUAL_DF = 1e-6;

const SCORE_NAMES = ["edf", "rss", "prss", "logRatio", "logRestriction"] as const;

function gridOf([first, second]: Float64Array[]): LogLambdas {
  if (!second) return { count: first.length, u: (i) => first[i], v: () => 0 };
  const { length } = second;
  return { count: first.length * length, u: (i) => first[Math.floor(i / length)], v: (i) => second[i % length] };
}

function emptyColumns<Name extends string>(names: readonly Name[], length: number): Columns<Name> {
  return Object.fromEntries(names.map((name) => [name, new Float64Array(length)])) as Columns<Name>;
}

/** Hands over each λ's scores, with NaNs where there are none. */
async function eachScore(
  run: Run,
  { reduction, choice }: CurveFit,
  axes: Float64Array[],
  receive: (index: number, scores: Scores) => void,
): Promise<void> {
  const exactly = (own: Float64Array[], take: typeof receive): Promise<void> =>
    scoreLambdas(run, reduction, gridOf(own), choice.criterion === "ml", (i, status, scores) => {
      if (status !== Status.fitted) scores.edf = scores.rss = scores.prss = Number.NaN;
      take(i, scores);
    });
  const atNodes = async (nodes: Float64Array): Promise<Columns<keyof Scores>> => {
    const columns = emptyColumns(SCORE_NAMES, nodes.length);
    await exactly([nodes], (i, scores) => {
      for (const name of SCORE_NAMES) columns[name][i] = scores[name];
    });
    return columns;
  };
  const dense = axes.length === 1 ? await interpolated(run, axes[0], CELLS.wide, atNodes) : undefined;
  if (!dense) return exactly(axes, receive);
  const { edf, rss, prss, logRatio, logRestriction } = dense;
  await run.loop(edf.length, (i) =>
    receive(i, {
      edf: edf[i],
      rss: Math.max(rss[i], 0),
      prss: prss[i],
      logRatio: logRatio[i],
      logRestriction: logRestriction[i],
    }),
  );
}

type Reported = Columns<"edf" | "deviance" | "reml" | "aic">;

/** Those that every sweep has, and the fit's own criterion if it is another. */
async function reportedColumns(run: Run, fit: CurveFit, axes: Float64Array[]): Promise<Reported> {
  const likelihood = likelihoodOf(fit.reduction, fit.choice);
  const { criterion } = fit.choice;
  const own = criterion === "ml" || criterion === "ubre" || criterion === "aicc" ? criterion : undefined;
  const exactly = async (some: Float64Array[]): Promise<Reported> => {
    const columns = emptyColumns(["edf", "deviance", "reml", "aic", ...(own ? [own] : [])], gridOf(some).count);
    const { edf, deviance, reml, aic } = columns;
    await eachScore(run, fit, some, (i, scores) => {
      edf[i] = scores.edf;
      deviance[i] = likelihood.deviance(scores);
      reml[i] = likelihood.reml(scores);
      aic[i] = likelihood.aic(scores);
      if (own) columns[own][i] = likelihood.criterion(own, scores);
    });
    return columns;
  };
  // AICc has a pole on the axis.
  const isSmooth = axes.length === 1 && own !== "aicc";
  return (
    (isSmooth ? await interpolated(run, axes[0], CELLS.narrow, (nodes) => exactly([nodes])) : undefined) ??
    exactly(axes)
  );
}

function gcvOf(edf: Float64Array, deviance: Float64Array, n: number): Float64Array {
  const gcv = new Float64Array(edf.length);
  for (let i = 0; i < edf.length; i++) {
    const rest = n - edf[i];
    gcv[i] = rest > LEAST_RESIDUAL_DF ? (n * deviance[i]) / (rest * rest) : Number.NaN;
  }
  return gcv;
}

function statusOf(edf: Float64Array): Uint8Array {
  const status = new Uint8Array(edf.length);
  if (!edf.includes(Number.NaN)) return status;
  for (let i = 0; i < edf.length; i++) status[i] = Number.isNaN(edf[i]) ? Status.noSolution : Status.fitted;
  return status;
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
  const logs = axes.map((axis, p) => toLogLambdas(reduction.penalties, reduction.units, p, axis));
  const grid = gridOf(logs);
  const { squareUnit } = likelihoodOf(reduction, choice);
  const cv = folds && crossValidation(reduction, fit.data, folds);
  const scoring = mergeCost(reduction.penalties.shape);
  const columns = await run.part(scoring / (scoring + (cv?.cost ?? 0)), () => reportedColumns(run, fit, logs));
  return {
    ...columns,
    gcv: gcvOf(columns.edf, columns.deviance, reduction.units.n),
    status: statusOf(columns.edf),
    ...(cv && { cv: (await cv.over(run, grid)).map((error) => error * squareUnit) }),
    lambda,
    criterion: cv ? "cv" : choice.criterion,
    solve: solver(reduction, grid),
  };
}
