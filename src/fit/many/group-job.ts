// The job that fits a group of series.
import type { SeriesSet } from "../../data/series.ts";
import { input, type Job, output, Status, type Step, shared, step } from "../../engine/job.ts";
import worker from "../../kernels/kernels.worker.ts";
import { reduce, reduceShape } from "../../kernels/reduce.ts";
import { systemLength } from "../../kernels/system.ts";
import { penaltiesOf } from "../../model/penalties.ts";
import { centre } from "../centring.ts";
import { checkMagnitudes } from "../curve-fit.ts";
import type { CurveNames } from "../curve-record.ts";
import { searchRegion, toUserLambda } from "../lambda-range.ts";
import type { Choice } from "../options.ts";
import { type FittingPlan, fitting, penaltyBlocks, SEARCH_LENGTH, writeSearch } from "../solving.ts";
import { GroupShelf } from "./group-shelf.ts";
import { type Group, SeriesLoader } from "./loader.ts";
import type { SeriesResults } from "./results.ts";

export interface ManyTask {
  set: SeriesSet;
  names: CurveNames;
  results: SeriesResults;
  /** Every series's choice has this form, but a given λ may be its own. */
  choice: Choice;
  choiceOf(series: number): Choice;
}

/** The first half of any job over a group: a series is loaded, and reduced to its system. */
export function reducing({ set, results, choice }: ManyTask, group: Group, system: typeof output) {
  const penalties = penaltiesOf(group.basis);
  const { basis, shape } = penalties;
  const loader = new SeriesLoader(set, group, penalties, results);
  const plan: FittingPlan = {
    ...penaltyBlocks(penalties),
    penalties,
    choice,
    system: system(systemLength(shape)),
    tension: shared(new Float64Array(shape.P * shape.k)),
    search: input(SEARCH_LENGTH),
    restriction: choice.criterion === "ml" ? input(4 * shape.k) : undefined,
  };
  const blocks = { ...loader.blocks, pieces: shared(basis.pieces), system: plan.system };
  const first: Step = step(reduce, blocks, reduceShape(basis, group.rows));
  const { facts } = loader;
  return {
    loader,
    plan,
    first,
    cost: group.rows * (basis.span === 4 ? 10 : 80) + 100 * shape.k,
    knownScale: (): number => (choice.scale ?? 0) / (facts.meanWeight * facts.unit ** 2) || 0,
    load(series: number): number {
      const status = loader.load(series);
      if (status !== Status.fitted) return status;
      try {
        if (set.weights || choice.scale) checkMagnitudes(basis, facts, choice);
      } catch (error) {
        results.refuse(series, error);
        return Status.invalidInput;
      }
      plan.restriction?.view.set(centre(penalties, loader.columnMeans()).restriction);
      return status;
    },
  };
}

export function groupJob(task: ManyTask, group: Group): { job: Job; shelf: GroupShelf; loader: SeriesLoader } {
  const { results, names, choiceOf, set } = task;
  const { members, basis } = group;
  const { loader, plan, first, cost, knownScale, load } = reducing(task, group, output);
  const { penalties } = plan;
  const { P } = penalties.shape;
  const fitted = fitting(plan);
  const shelf = new GroupShelf({ names, choiceOf }, group, penalties, set.weights !== undefined);
  const job: Job = {
    items: members.length,
    steps: [first, ...fitted.steps],
    cost: cost + fitted.cost,
    worker,
    compare: fitted.compare,
    load(slot) {
      const status = load(members[slot]);
      if (status !== Status.fitted) return status;
      const choice = choiceOf(members[slot]);
      writeSearch(plan.search.view, searchRegion(penalties, loader.facts, choice), knownScale(), choice.edf);
      shelf.keepInputs(slot, loader);
      return status;
    },
    store(slot, status) {
      const series = members[slot];
      if (status !== Status.fitted) return results.fail(series, status);
      shelf.keepOutputs(slot, plan.system, fitted);
      results.succeed(series, shelf, slot, fitted.scores.view[0]);
      const given = choiceOf(series).lambda;
      for (let p = 0; p < P; p++) {
        results.lambda[series * P + p] =
          given[p] ?? toUserLambda(basis, shelf.fact(slot, "meanWeight"), p, fitted.log_lambda.view[p]);
      }
    },
  };
  return { job, shelf, loader };
}
