// Series with a family, an offset, or a basis that is not plain. Each is fitted in turn, as `smooth` would.
import { checkNumber, checkOptionNames, reject } from "../data/checks.ts";
import { checkLength, MILLISECONDS_A_DAY, readNumbers, readWeights } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { countDistinct } from "../data/observations.ts";
import { readSeriesColumn, type SeriesColumn } from "../data/series.ts";
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { checkResponses } from "../fit/additive/data.ts";
import type { ManyTask } from "../fit/many/group-job.ts";
import { AdditiveModel } from "../model/additive/additive-model.ts";
import { readFamily } from "../model/families.ts";
import { fitSmooth, readNames, type SmoothOptions } from "./smooth.ts";

type Options = Omit<SmoothOptions, "weights" | "offset" | "trials"> & { offset?: unknown; trials?: unknown };

function readOptional(
  name: string,
  given: unknown,
  reader: typeof readNumbers,
  count: number,
): SeriesColumn | undefined {
  const column = given === undefined ? undefined : readSeriesColumn(name, given, reader);
  if ((column?.count ?? count) === count) return column;
  throw new InputError(`${name} has ${column?.count} series but ys has ${count}; they must have as many`);
}

/** Faults that every series would share are the call's. */
function checkModel(options: Options): void {
  const { ar1 = false, trials } = options;
  const family = readFamily(options);
  const { x, y } = readNames(options.names);
  if (x === y) reject("names", options.names, "two different names");
  if (trials !== undefined) checkResponses("ys", family, { y: new Float64Array(0), trials: new Float64Array(0) });
  if (ar1 !== false && !family.rows().isLinear)
    throw new InputError('ar1 needs family "gaussian" with link "identity"');
  if (typeof ar1 === "object") checkOptionNames(ar1, ["rho", "group"]);
  const rho = typeof ar1 === "object" ? ar1?.rho : ar1;
  if (rho !== undefined && typeof rho !== "boolean")
    checkNumber("ar1", rho, "true, or a correlation between -1 and 1", (value) => Math.abs(value) < 1);
}

/** With a shared x, the default points are the same for every series, whatever rows it lacks. */
function spanning(model: AdditiveModel, low: number, high: number): AdditiveModel {
  const [{ column, range }] = model.parts.ranges;
  if (range[0] === low && range[1] === high) return model;
  return new AdditiveModel({ ...model.parts, ranges: [{ column, range: [low, high] }] });
}

export async function fitEachAsModel(run: Run, { set, results, choiceOf }: ManyTask, options: Options): Promise<void> {
  checkModel(options);
  const offset = readOptional("offset", options.offset, readNumbers, set.count);
  const trials = readOptional("trials", options.trials, readWeights, set.count);
  const { shared } = set.x;
  for (const [name, column] of Object.entries({ offset, trials }))
    if (shared && column?.shared) checkLength(name, column.shared.values.length, "x", shared.values.length);
  // As for Gaussian series, a shared x gives every basis the same span, whatever a series lacks.
  const range =
    options.range ??
    (shared && options.period === undefined && options.basis !== "thin-plate" && shared.low < shared.high
      ? ([shared.low, shared.high] as const)
      : undefined);
  let unsettled = 0;

  async function fitSeries(series: number): Promise<void> {
    let fault: number = Status.invalidInput;
    try {
      const { x, y, weights } = set.read(series);
      const present = y.map((value, row) => +(!Number.isNaN(value + x[row]) && (weights?.[row] ?? 1) > 0));
      if (countDistinct(x, present, 3) < 3) fault = Status.tooFewPoints;
      const own = {
        ...options,
        range,
        weights,
        offset: offset?.read(series),
        trials: trials?.read(series),
        lambda: choiceOf(series).lambda,
      };
      const covariate = set.x.dates ? Array.from(x, (days) => new Date(Math.round(days * MILLISECONDS_A_DAY))) : x;
      const fitted = await fitSmooth(run, covariate, y, own);
      const { record } = fitted;
      const model =
        shared && fitted.model instanceof AdditiveModel
          ? spanning(fitted.model, shared.low, shared.high)
          : fitted.model;
      if (!record.diagnostics.converged) unsettled++;
      results.succeed(series, { fit: () => ({ record, model }) }, 0, record.edf);
      results.lambda.set(record.lambda, series * results.penalties);
    } catch (error) {
      results.refuse(series, error, fault);
    }
  }

  for (let series = 0; series < set.count; series++) await run.part(1 / (set.count - series), () => fitSeries(series));
  if (unsettled > 0) run.warn(`${unsettled} series did not converge; the diagnostics of get(i) say why`);
}
