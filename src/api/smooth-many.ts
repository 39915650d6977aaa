import { readTerm } from "../basis/options.ts";
import { checkBoolean, checkChoice, checkLambda, checkOptionNames } from "../data/checks.ts";
import { type Column, isColumn, readNumbers, readWeights } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Matrix } from "../data/matrix.ts";
import { readSeriesColumn, SeriesSet } from "../data/series.ts";
import { Status } from "../engine/job.ts";
import { Run } from "../engine/run.ts";
import { fitMany } from "../fit/many/fit-many.ts";
import type { ManyTask } from "../fit/many/group-job.ts";
import { groupSeries } from "../fit/many/groups.ts";
import { checkSeries } from "../fit/many/loader.ts";
import { SeriesResults } from "../fit/many/results.ts";
import { isGiven, readChoice } from "../fit/options.ts";
import { labelOf, readPoints } from "../model/curve-model.ts";
import { Fits } from "./fits.ts";
import { fitSmooth, readNames, SMOOTH_OPTIONS, type SmoothOptions } from "./smooth.ts";

export interface SmoothManyOptions extends Omit<SmoothOptions, "weights"> {
  /** One array a series, a Matrix, or one array for all. */
  weights?: Column | readonly Column[] | Matrix;
  /** A value for each penalty, the same for all; or series by series, laid out as `Fits.lambda` is. */
  lambda?: SmoothOptions["lambda"];
  /** Chooses one λ for all the series, by the sum of their criteria. @default false */
  shareLambda?: boolean;
}

function readChoices(
  options: SmoothManyOptions,
  penalties: number,
  count: number,
): Pick<ManyTask, "choice" | "choiceOf"> {
  const { lambda } = options;
  if (!isColumn(lambda) || lambda.length === penalties || lambda.length !== count * penalties) {
    const choice = readChoice(options, penalties);
    return { choice, choiceOf: () => choice };
  }
  // A series that failed has NaN in `Fits.lambda`, and will fail again.
  const own = Array.from(lambda, (value, i) => (Number.isNaN(value) ? 1 : checkLambda(`lambda[${i}]`, value)));
  const choice = readChoice({ ...options, lambda: 1 }, penalties);
  return {
    choice,
    choiceOf: (series) => ({ ...choice, lambda: own.slice(series * penalties, (series + 1) * penalties) }),
  };
}

/** For series that cannot share a job. Each search is still a batch. */
async function fitOneByOne(run: Run, { set, results, choiceOf }: ManyTask, options: SmoothManyOptions): Promise<void> {
  for (let series = 0; series < set.count; series++) {
    let fault: number = Status.invalidInput;
    try {
      const rows = set.read(series);
      checkSeries(set, series, rows);
      fault = Status.tooFewPoints;
      const own = { ...options, weights: rows.weights, lambda: choiceOf(series).lambda };
      const { record, model } = await run.part(1 / (set.count - series), () =>
        fitSmooth(run, rows.x, rows.y, own, set.x.dates),
      );
      results.succeed(series, { fit: () => ({ record, model }) }, 0, record.edf);
      results.lambda.set(record.lambda, series * results.penalties);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      results.noteFault(series, error.message);
      results.fail(series, fault);
    }
  }
}

function warnOfFailures(run: Run, results: SeriesResults): void {
  const failed = results.status.filter(Boolean).length;
  const first = results.status.findIndex(Boolean);
  if (failed > 0)
    run.warn(
      `${failed} of ${results.status.length} series could not be fitted; the first is ${first}: ${results.whyFailed(first)}`,
    );
}

/**
 * Fits a curve to each of many series. One that cannot be fitted gets a status and NaNs, and spoils no other.
 * @param x One array for all, one a series, or a Matrix.
 * @param ys One array a series, or a Matrix of shape [series, points].
 */
export function smoothMany(
  x: Column | readonly Column[] | Matrix,
  ys: readonly Column[] | Matrix,
  options: SmoothManyOptions = {},
): Promise<Fits> {
  return named("smoothMany", async () => {
    checkOptionNames(options, [...SMOOTH_OPTIONS, "shareLambda"]);
    checkChoice("family", options.family ?? "gaussian", ["gaussian"]);
    const run = new Run(options);
    const term = readTerm(options);
    const shareLambda = checkBoolean("shareLambda", options.shareLambda ?? false);
    const set = new SeriesSet(
      readSeriesColumn("x", x, readNumbers),
      readSeriesColumn("ys", ys),
      options.weights === undefined ? undefined : readSeriesColumn("weights", options.weights, readWeights),
    );
    checkLimit("numbers in one result", set.count * (term.k ?? 20));
    const columns = readNames(options.names);
    const covariate = { name: columns.x, dates: set.x.dates };
    const results = new SeriesResults(set.count, term.orders.length);
    const task = {
      set,
      results,
      names: { covariate, response: columns.y },
      ...readChoices(options, term.orders.length, set.count),
    };
    const { choice } = task;
    const grouping = choice.criterion === "cv" ? undefined : await run.part(0.01, () => groupSeries(run, task, term));
    if (shareLambda && (!grouping || choice.edf !== undefined)) {
      throw new InputError(
        'shareLambda needs a shared x or evenly spaced P-splines, no edf, and a criterion other than "cv"',
      );
    }
    if (grouping) await fitMany(run, task, term, grouping, shareLambda && !isGiven(choice));
    else await fitOneByOne(run, task, options);
    warnOfFailures(run, results);
    return new Fits(results, labelOf(covariate), (at) => readPoints("at", at, covariate, [0, 1]).length, run);
  });
}
