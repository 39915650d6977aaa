// For series that cannot share a job: their knots differ, or the criterion is "cv". Each search is still a batch.
import { spanFor, type Term } from "../../basis/options.ts";
import { readNumbers, readWeights } from "../../data/column.ts";
import { completeObservations, countDistinct, inputRowsOf } from "../../data/observations.ts";
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { checkedUnits, fitCurve } from "../curve-fit.ts";
import { describeCurve } from "../curve-record.ts";
import { readFolds } from "../folds.ts";
import type { ChoiceOptions } from "../options.ts";
import { weightedRows } from "../rows.ts";
import type { ManyTask } from "./group-job.ts";
import { sharedLayout } from "./groups.ts";
import { type SeriesFit, type Shelf, seriesDiagnostics } from "./results.ts";

const shelfOf = (fit: SeriesFit): Shelf => ({ fit: () => fit });

export async function fitOneByOne(
  run: Run,
  task: ManyTask,
  term: Term,
  { folds, seed }: Pick<ChoiceOptions, "folds" | "seed">,
): Promise<void> {
  const { set, names, results } = task;
  const layout = sharedLayout(task, term);

  async function fitSeries(series: number): Promise<void> {
    // What an error would mean at this stage.
    let fault: number = Status.invalidInput;
    try {
      const { x, y, weights } = set.read(series);
      const columns = { x: set.x.nameOf(series), y: set.y.nameOf(series) };
      const input = {
        x: readNumbers(columns.x, x),
        y: readNumbers(columns.y, y),
        weights: weights && readWeights(set.weights?.nameOf(series) ?? "weights", weights),
      };
      fault = Status.tooFewPoints;
      const data = completeObservations(columns, input);
      const rows = inputRowsOf(data, weightedRows(data));
      const free = Math.min(...term.orders);
      const isEnough = rows.length > free && countDistinct(data.x, data.weights, 4) >= Math.max(2, free);
      const choice = task.choiceOf(series);
      if (isEnough && !(typeof folds === "number" && folds > rows.length)) fault = Status.invalidInput;
      checkedUnits({ data, names });
      spanFor(term, columns.x, data.range, input.x.values);
      const dealt = choice.criterion === "cv" ? readFolds(folds, seed, data.inputRows, rows) : undefined;
      if (isEnough) fault = Status.noSolution;
      const fit = await fitCurve(run, { names, data, choice, folds: dealt }, term, layout);
      const diagnostics = seriesDiagnostics(data.inputRows - data.x.length, fit.warnings);
      const described = describeCurve(names, fit.reduction, choice, fit.solution, diagnostics);
      results.succeed(series, shelfOf(described), 0, described.record.edf);
      results.lambda.set(described.record.lambda, series * results.penalties);
    } catch (error) {
      results.refuse(series, error, fault);
    }
  }

  for (let series = 0; series < set.count; series++) {
    await run.part(1 / (set.count - series), () => fitSeries(series));
    await run.breathe();
  }
}
