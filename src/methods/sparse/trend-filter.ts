import { finishLoop } from "../../api/loop-problem.ts";
import { readNames, type SmoothOptions } from "../../api/smooth.ts";
import { withDividedDifferences } from "../../basis/divided.ts";
import { buildBasis } from "../../basis/kinds.ts";
import { checkInteger, checkOptionNames } from "../../data/checks.ts";
import type { Column } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { inputRowsOf, type Observations, readObservations } from "../../data/observations.ts";
import { Run } from "../../engine/run.ts";
import { type CurveNames, describeCurve } from "../../fit/curve-record.ts";
import type { Groups } from "../../fit/folds.ts";
import { residualDf } from "../../fit/likelihood.ts";
import { type Choice, readLambdas } from "../../fit/options.ts";
import { reduceCurve } from "../../fit/reduction.ts";
import { unitsOf } from "../../fit/rows.ts";
import { clamp } from "../../math/minimize.ts";
import { gather, sum } from "../../math/vector.ts";
import { CurveModel, type CurveParts, labelOf } from "../../model/curve-model.ts";
import { SandwichModel } from "../../model/sandwich-model.ts";
import { kinksOf } from "./change-points.ts";
import { diagnosticsOf, figuresOf, nullCheckLoss } from "./figures.ts";
import {
  criterionOf,
  readSettings,
  refuseReselection,
  revise,
  type Settings,
  SPARSE_OPTIONS,
  type SparseOptions,
} from "./options.ts";
import { dealFolds, priorSpread } from "./path.ts";
import { quantileWeights } from "./quantile-weights.ts";
import { scorePath, searchLambda } from "./search.ts";
import { type FittedSparse, SparseFit } from "./sparse-fit.ts";
import { sweepSparse } from "./sweep.ts";
import { type Trend, TrendPath } from "./trend-path.ts";

export interface TrendOptions extends SparseOptions, Pick<SmoothOptions, "names"> {
  /** Of the differences: 1 gives steps (the fused lasso), 2 straight pieces and 3 parabolas. @default 2 */
  order?: number;
}

interface TrendTask {
  names: CurveNames;
  data: Observations;
  order: number;
  settings: Settings;
  given: (number | null)[];
}

/** The least-squares problem that stands for the loss in bands: its weights and σ², and what σ² is to the loss itself. */
function workingOf({ data, settings: { tau } }: TrendTask, path: TrendPath, trend: Trend, meanWeight: number) {
  const unit = meanWeight * path.noise ** 2;
  if (tau === undefined) {
    const scale = Math.max(path.deviance(trend) / residualDf(path.sample.n, trend.edf), 1e-20 * unit);
    return { weights: data.weights, scale, dispersion: scale, warnings: [] };
  }
  const { precisions, dispersion, warnings } = quantileWeights(
    gather(data.x, path.rows),
    path.residuals(trend),
    gather(path.weights, path.rows).map((weight) => weight / meanWeight),
    tau,
    path.noise,
    trend.edf,
  );
  const weights = path.weights.slice();
  path.rows.forEach((row, i) => {
    weights[row] *= precisions[i] * path.noise ** 2;
  });
  return { weights, scale: unit, dispersion: meanWeight * dispersion, warnings };
}

/** It has the same covariance, and says that it has no prediction band. */
function quantileModel(parts: CurveParts): CurveModel {
  const { size, width } = parts.basis;
  const root = parts.system.subarray(0, size * (width + 1)).filter((_, at) => at % (width + 1) < width);
  return new SandwichModel(
    parts,
    root.map((value) => value * Math.sqrt(parts.scale)),
  );
}

async function fitTrend(run: Run, task: TrendTask): Promise<FittedSparse> {
  const { names, data, order, settings, given } = task;
  const { tau } = settings;
  const units = unitsOf(data);
  const path = new TrendPath(data, units, order, tau);
  const { sites, sample } = path;
  if (sites.length <= order)
    throw new InputError(
      `differences of order ${order} need ${order + 1} distinct values of ${names.covariate.name}, and there are ${sites.length}`,
    );
  checkLimit("points of a trend filter", sites.length);
  const foldsOf = (options: Settings): Groups => dealFolds(options, data.inputRows, inputRowsOf(data, path.rows));
  const criterion = criterionOf(settings, given);
  const folds = criterion === "cv" ? foldsOf(settings) : undefined;
  const { lambda, atBoundary, value } = await searchLambda(run, path, given, criterion, folds);
  const trend = path.solve(lambda[0]) as Trend;
  const [deviance, { edf }] = [path.deviance(trend), trend];

  const { weights, scale, dispersion, warnings } = workingOf(task, path, trend, units.meanWeight);
  const ridge = clamp(
    (settings.bandLambda ?? scale / priorSpread(lambda[0], dispersion) ** 2) / units.meanWeight,
    1e-8,
    1e30,
  );
  const basis = withDividedDifferences(
    buildBasis({ type: "pspline", degree: 1, orders: [order], breaks: Array.from(sites) }),
  );
  const choice: Choice = { criterion, lambda: given };
  const described = describeCurve(
    names,
    reduceCurve(basis, { ...data, weights }, units),
    choice,
    {
      logLambda: [Math.log(ridge), 0],
      scores: { edf, rss: 0, prss: 0, logRatio: 0, logRestriction: 0 },
      coefficients: trend.values,
      totalSquares: 0,
    },
    diagnosticsOf(run, trend.converged, data.inputRows - data.x.length, warnings),
  );
  const parts = { ...described.model.parts, scale: scale / units.meanWeight / units.unit ** 2 };
  const model = tau === undefined ? new CurveModel(parts) : quantileModel(parts);
  const record = {
    ...described.record,
    ...figuresOf(
      sample,
      { deviance, edf },
      criterion,
      folds && (value ?? (await scorePath(run, path, [lambda], "cv", folds))[0]),
    ),
    nullDeviance:
      tau === undefined
        ? sum(data.y.map((y, row) => path.weights[row] * (y - units.offset) ** 2))
        : nullCheckLoss(tau, data.y, data.weights),
    ...{ lambda, scale },
    terms: [{ ...described.record.terms[0], lambda: [...lambda], atBoundary: atBoundary.length > 0 }],
  };
  const spread = Math.sqrt(scale / units.meanWeight / ridge);
  const { problem } = finishLoop(run, {
    ...{ description: "a trend filter", names, data, basis, choice, record, model, precision: weights },
    refit(later, rows, _, options) {
      const revised = revise(settings, options);
      const own = options.lambda !== undefined || revised.reopens ? readLambdas(options.lambda, 1) : given;
      return fitTrend(later, { ...task, data: rows, settings: revised.settings, given: own });
    },
    sweep: (later, plan) =>
      sweepSparse(later, plan, {
        criterion,
        quadratic: [],
        pathAt: async () => path,
        folds: plan.folds === undefined ? folds : foldsOf(plan as Settings),
      }),
    replicator(_, plan) {
      refuseReselection(plan);
      return (resample) => {
        const own = path.solve(lambda[0], resample.weights, resample.y, (j) => spread * resample.noise(j));
        return own?.converged ? { coefficients: own.values, lambda, edf: own.edf } : undefined;
      };
    },
  });
  const objective = deviance / (tau === undefined ? 2 : 1) + lambda[0] * sum(trend.differences.map(Math.abs));
  const kinks = [kinksOf(labelOf(names.covariate), data.dates, basis.spec, trend.differences)];
  return {
    record,
    model,
    problem: { ...problem, sweeping: { cost: "slow", criterion: "gcv" } },
    sparsity: { objective, countedEdf: edf, kinks },
  };
}

/**
 * ℓ1 trend filtering: steps, straight pieces or parabolas that may break at any x. With uneven x the differences are
 * divided ones, so that a straight line costs nothing.
 * @example
 * const fit = await trendFilter(year, level, { order: 1 });
 * fit.changePoints();
 */
export function trendFilter(x: Column, y: Column, options: TrendOptions = {}): Promise<SparseFit> {
  return named("trendFilter", async () => {
    checkOptionNames(options, [...SPARSE_OPTIONS, "order", "names"]);
    const run = new Run(options);
    const columns = readNames(options.names);
    const data = readObservations(columns, x, y, options.weights);
    const fitted = await fitTrend(run, {
      names: { covariate: { name: columns.x, dates: data.dates }, response: columns.y },
      data,
      order: checkInteger("order", options.order ?? 2, 1, 3),
      settings: readSettings(options),
      given: readLambdas(options.lambda, 1),
    });
    run.finish();
    return new SparseFit(fitted);
  });
}
