import { penaltyCount, readSmoothTerm } from "../basis/smooth-basis.ts";
import { readThinPlate } from "../basis/thin-plate/term.ts";
import { checkBoolean, checkInteger, checkLambda, checkOptionNames, checkSeed } from "../data/checks.ts";
import { type Column, checkLength, isColumn, readNumbers, readWeights } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Matrix } from "../data/matrix.ts";
import { readSeriesColumn, SeriesSet } from "../data/series.ts";
import { Status } from "../engine/job.ts";
import { Run } from "../engine/run.ts";
import { fitMany } from "../fit/many/fit-many.ts";
import type { ManyTask } from "../fit/many/group-job.ts";
import { groupSeries } from "../fit/many/groups.ts";
import { fitOneByOne } from "../fit/many/one-by-one.ts";
import { SeriesResults } from "../fit/many/results.ts";
import { readChoice } from "../fit/options.ts";
import { readFamily } from "../model/families.ts";
import { asBanded, isEveryPoint } from "./every-point.ts";
import { Fits } from "./fits.ts";
import { fitEachAsModel } from "./many-models.ts";
import { isBanded, readNames, SMOOTH_OPTIONS, type SmoothOptions } from "./smooth.ts";

export interface SmoothManyOptions extends Omit<SmoothOptions, "weights" | "offset" | "trials"> {
  /** One array a series, a Matrix, or one array for all. */
  weights?: Column | readonly Column[] | Matrix;
  /** Each is laid out as `weights` is. */
  offset?: SmoothManyOptions["weights"];
  trials?: SmoothManyOptions["weights"];
  /** A value for each penalty, the same for all; or series by series, laid out as `Fits.lambda` is. */
  lambda?: SmoothOptions["lambda"];
  /** Chooses one λ for all the series, by the sum of their criteria. @default false */
  shareLambda?: boolean;
}

function readChoices(
  options: SmoothManyOptions,
  penalties: number,
  count: number,
): Pick<ManyTask, "choice" | "choiceOf"> & { unset: number[] } {
  const { lambda } = options;
  const scaleIsKnown = readFamily(options).scale === "known";
  if (!isColumn(lambda) || lambda.length === penalties) {
    const choice = readChoice(options, penalties, scaleIsKnown);
    return { choice, choiceOf: () => choice, unset: [] };
  }
  if (lambda.length !== count * penalties) {
    throw new InputError(
      `lambda has ${lambda.length} values; it needs ${penalties} for all the series, or ${count * penalties} series by series`,
    );
  }
  // A series that failed has NaN in `Fits.lambda`, and fails again when that is passed back.
  const unset: number[] = [];
  const own = Array.from(lambda, (value, i) => {
    if (!Number.isNaN(value)) return checkLambda(`lambda[${i}]`, value);
    unset.push(Math.floor(i / penalties));
    return 1;
  });
  const choice = readChoice({ ...options, lambda: 1 }, penalties, scaleIsKnown);
  return {
    choice,
    choiceOf: (series) => ({ ...choice, lambda: own.slice(series * penalties, (series + 1) * penalties) }),
    unset,
  };
}

/** Faults that every series would share are the call's. */
function checkFolds({ folds, seed }: SmoothManyOptions, { x }: SeriesSet): void {
  checkSeed(seed);
  if (folds === undefined) return;
  if (!isColumn(folds)) checkInteger("folds", folds, 2);
  else if (x.shared) checkLength("folds", folds.length, "x", x.shared.values.length);
}

function warnOfFailures(run: Run, { results, choice }: ManyTask): void {
  const { status, edf } = results;
  const failed = status.filter(Boolean).length;
  const first = status.findIndex(Boolean);
  if (failed > 0) {
    run.warn(
      `${failed} of ${status.length} series could not be fitted; the first is ${first}: ${results.whyFailed(first)}`,
    );
  }
  const wanted = choice.edf;
  const clamped = wanted === undefined ? 0 : edf.filter((value) => Math.abs(value - wanted) > 0.01).length;
  if (clamped > 0) run.warn(`edf = ${wanted} is out of range for ${clamped} series, so theirs was clamped`);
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
    const run = new Run(options);
    // Of a thin plate spline's term, only its one penalty matters here.
    const isPlate = options.basis === "thin-plate";
    if (isPlate) readThinPlate(options, 1);
    const smoothTerm = readSmoothTerm(isPlate ? {} : options);
    const penalties = penaltyCount(smoothTerm);
    readFamily(options);
    const shareLambda = checkBoolean("shareLambda", options.shareLambda ?? false);
    const set = new SeriesSet(
      readSeriesColumn("x", x, readNumbers),
      readSeriesColumn("ys", ys),
      options.weights === undefined ? undefined : readSeriesColumn("weights", options.weights, readWeights),
    );
    const columns = readNames(options.names);
    const plain = isEveryPoint(options) ? set.x.shared && asBanded(options, columns.x, set.x.shared.values) : options;
    const banded = plain !== undefined && isBanded(plain);
    const term = banded ? readSmoothTerm(plain).plain : smoothTerm.plain;
    checkLimit("numbers in one result", set.count * (term.k ?? 20));
    const covariate = { name: columns.x, dates: set.x.dates };
    const { unset, ...choices } = readChoices(options, penalties, set.count);
    checkFolds(options, set);
    const results = new SeriesResults(set.count, penalties);
    const task = { set, results, names: { covariate, response: columns.y }, ...choices };
    const { choice } = task;
    const grouping =
      choice.criterion === "cv" || !banded ? undefined : await run.part(0.01, () => groupSeries(run, task, term));
    if (shareLambda && (!grouping || choice.edf !== undefined)) {
      throw new InputError(
        'shareLambda needs a Gaussian response, a plain basis, a shared x or evenly spaced P-splines, no edf, and a criterion other than "cv"',
      );
    }
    if (grouping) await fitMany(run, task, term, grouping, shareLambda);
    else if (banded) await fitOneByOne(run, task, term, options);
    else await fitEachAsModel(run, task, options);
    for (const series of unset) {
      if (results.status[series] === Status.fitted) results.refuse(series, new InputError("its lambda is NaN"));
    }
    warnOfFailures(run, task);
    return new Fits(results, covariate, run);
  });
}
