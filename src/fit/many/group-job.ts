// The job that fits a group of series, and the shelf that its results go on.
import { buildBasis } from "../../basis/kinds.ts";
import { specFor } from "../../basis/options.ts";
import type { SeriesSet } from "../../data/series.ts";
import { type Block, input, type Job, output, Status, type Step, shared, step } from "../../engine/job.ts";
import worker from "../../kernels/kernels.worker.ts";
import { readScores, SCORE_COUNT } from "../../kernels/merger.ts";
import { reduce, reduceShape } from "../../kernels/reduce.ts";
import { closeSystem, leastRss, systemLength } from "../../kernels/system.ts";
import { type Penalties, penaltiesOf } from "../../model/penalties.ts";
import { centre } from "../centring.ts";
import { type CurveNames, describeCurve } from "../curve-record.ts";
import { searchRegion, toUserLambda } from "../lambda-range.ts";
import type { Choice } from "../options.ts";
import type { FitDiagnostics } from "../record.ts";
import { columnMeansOf } from "../reduction.ts";
import { type Fitting, type FittingPlan, fitting, penaltyBlocks, SEARCH_LENGTH, writeSearch } from "../solving.ts";
import { type Group, type SeriesFacts, SeriesLoader } from "./loader.ts";
import type { SeriesFit, SeriesResults, Shelf } from "./results.ts";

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
      if (status === Status.fitted) plan.restriction?.view.set(centre(penalties, loader.columnMeans()).restriction);
      return status;
    },
  };
}

const FACTS = [
  "n",
  "offset",
  "unit",
  "meanWeight",
  "logWeights",
  "slope",
  "level",
  "totalSquares",
  "droppedRows",
] as const;
/** After the facts come the least-squares RSS, the two log λ, and the scores. */
const RECORD = FACTS.length + 3 + SCORE_COUNT;
const UNSET: FitDiagnostics = { backend: "cpu", reason: "", converged: true, droppedRows: 0, warnings: [] };

export class GroupShelf implements Shelf {
  readonly common?: Shelf["common"];
  private readonly records: Float64Array;
  private readonly departures: Float64Array;
  /** Only standard errors come from these, so float32 will do, at half the memory. */
  private readonly roots: Float32Array;
  private readonly columnMeans?: Float32Array;

  constructor(
    private readonly task: Pick<ManyTask, "names" | "choiceOf">,
    private readonly group: Group,
    private readonly penalties: Penalties,
    isWeighted: boolean,
  ) {
    const { k, W } = penalties.shape;
    const { length } = group.members;
    this.records = new Float64Array(length * RECORD);
    this.departures = new Float64Array(length * k);
    this.roots = new Float32Array(length * k * W);
    if (isWeighted) this.columnMeans = new Float32Array(length * k);
    if (!group.rangeOf) this.common = { basis: group.basis, write: (slot, out) => this.writeCoefficients(slot, out) };
  }

  keepInputs(slot: number, loader: SeriesLoader): void {
    const { records } = this;
    const { n, offset, unit, meanWeight, logWeights, slope, level, totalSquares, droppedRows } = loader.facts;
    records.set([n, offset, unit, meanWeight, logWeights, slope, level, totalSquares, droppedRows], slot * RECORD);
    this.columnMeans?.set(loader.columnMeans(), slot * this.penalties.shape.k);
  }

  keepOutputs(slot: number, { view: system }: Block, { log_lambda, scores, departure }: Fitting): void {
    const { records, roots } = this;
    const { k, W } = this.penalties.shape;
    const at = slot * RECORD + FACTS.length;
    records[at] = leastRss(system);
    records.set(log_lambda.view, at + 1);
    records.set(scores.view, at + 3);
    this.departures.set(departure.view, slot * k);
    for (let j = 0, to = slot * k * W; j < k; j++) for (let l = 0; l < W; l++) roots[to++] = system[j * (W + 1) + l];
  }

  fact(slot: number, name: (typeof FACTS)[number]): number {
    return this.records[slot * RECORD + FACTS.indexOf(name)];
  }

  /** From the loader's line. */
  departure(slot: number): Float64Array {
    const { k } = this.penalties.shape;
    return this.departures.subarray(slot * k, (slot + 1) * k);
  }

  private writeCoefficients(slot: number, out: Float64Array): { offset: number; unit: number } {
    const { basis, nullSpace } = this.penalties;
    const { constant } = basis;
    const [slope, level] = [this.fact(slot, "slope"), this.fact(slot, "level")];
    const trend = nullSpace[1] ?? constant;
    for (let j = 0; j < out.length; j++)
      out[j] = this.departures[slot * out.length + j] + level * constant[j] + slope * trend[j];
    return { offset: this.fact(slot, "offset"), unit: this.fact(slot, "unit") };
  }

  private penaltiesFor(series: number): Penalties {
    const range = this.group.rangeOf?.(series);
    if (!range) return this.penalties;
    const { spec, size: k } = this.group.basis;
    const stretched = specFor({ ...spec, k, knots: "uniform" }, "x", new Float64Array(0), range);
    return { ...this.penalties, basis: buildBasis(stretched) };
  }

  fit(slot: number): SeriesFit {
    const series = this.group.members[slot];
    const penalties = this.penaltiesFor(series);
    const { k, W } = penalties.shape;
    const facts = Object.fromEntries(FACTS.map((name) => [name, this.fact(slot, name)])) as unknown as SeriesFacts;
    const rest = this.records.subarray(slot * RECORD + FACTS.length, (slot + 1) * RECORD);
    const system = new Float64Array(systemLength(penalties.shape));
    for (let j = 0; j < k; j++)
      system.set(this.roots.subarray((slot * k + j) * W, (slot * k + j + 1) * W), j * (W + 1));
    closeSystem(system, rest[0], facts.n);
    const kept = this.columnMeans?.subarray(slot * k, (slot + 1) * k);
    const centring = centre(penalties, kept ? Float64Array.from(kept) : columnMeansOf(penalties, system));
    const coefficients = new Float64Array(k);
    this.writeCoefficients(slot, coefficients);
    const solution = {
      logLambda: [rest[1], rest[2]],
      scores: readScores(rest.subarray(3)),
      coefficients,
      totalSquares: facts.totalSquares,
    };
    const reduction = { penalties, units: facts, system, centring };
    const diagnostics = { ...UNSET, droppedRows: facts.droppedRows };
    return describeCurve(this.task.names, reduction, this.task.choiceOf(series), solution, diagnostics);
  }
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
