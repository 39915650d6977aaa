// The results of a group's job, in a few flat arrays. A series's fit is rebuilt from them when it is asked for.
import { buildBasis } from "../../basis/kinds.ts";
import { specFor } from "../../basis/options.ts";
import { checkLimit } from "../../data/limits.ts";
import type { Block } from "../../engine/job.ts";
import { readScores, SCORE_COUNT } from "../../kernels/merger.ts";
import { closeSystem, leastRss, systemLength } from "../../kernels/system.ts";
import type { Penalties } from "../../model/penalties.ts";
import { centre } from "../centring.ts";
import { describeCurve } from "../curve-record.ts";
import { bunchingWarnings, sizeWarnings } from "../growth.ts";
import { columnMeansOf } from "../reduction.ts";
import type { Fitting } from "../solving.ts";
import type { ManyTask } from "./group-job.ts";
import type { Group, SeriesFacts, SeriesLoader } from "./loader.ts";
import { type SeriesFit, type Shelf, seriesDiagnostics } from "./results.ts";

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

export class GroupShelf implements Shelf {
  readonly common: NonNullable<Shelf["common"]>;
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
    checkLimit("numbers in one result", length * k);
    this.records = new Float64Array(length * RECORD);
    this.departures = new Float64Array(length * k);
    this.roots = new Float32Array(length * k * W);
    if (isWeighted) this.columnMeans = new Float32Array(length * k);
    const { basis, rangeOf } = group;
    this.common = { basis, rangeOf, write: (slot, out) => this.writeCoefficients(slot, out) };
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
    const { names, choiceOf } = this.task;
    const distinct = this.group.distinct?.[series];
    const warnings = distinct ? sizeWarnings(names.covariate, k, distinct, solution.scores.edf) : [];
    if (distinct) warnings.push(...bunchingWarnings(names.covariate, penalties.basis, centring.columnMeans));
    return describeCurve(names, reduction, choiceOf(series), solution, seriesDiagnostics(facts.droppedRows, warnings));
  }
}
