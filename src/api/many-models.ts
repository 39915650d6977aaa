// Series with a family, an offset, or a natural or cyclic basis. Each is an additive model of one term, fitted in turn.
import { MILLISECONDS_A_DAY, readNumbers, readWeights } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { countDistinct } from "../data/observations.ts";
import { readSeriesColumn, type SeriesColumn } from "../data/series.ts";
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import type { ManyTask } from "../fit/many/group-job.ts";
import { fitSmooth, type SmoothOptions } from "./smooth.ts";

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

export async function fitEachAsModel(run: Run, { set, results, choiceOf }: ManyTask, options: Options): Promise<void> {
  const offset = readOptional("offset", options.offset, readNumbers, set.count);
  const trials = readOptional("trials", options.trials, readWeights, set.count);
  const { shared } = set.x;
  // As for Gaussian series, a shared x gives every basis the same span, whatever a series lacks.
  const range =
    options.range ??
    (shared && options.period === undefined && shared.low < shared.high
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
      const { record, model } = await fitSmooth(run, covariate, y, own);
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
