// Brings one series at a time into a job's input blocks: sorted by interval, on the unit-free scale, and less its
// least-squares line, so that float32 rounds what is left and not the trend.
import type { Basis, Places } from "../../basis/basis.ts";
import { readNumbers, readWeights } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { isComplete, type Series, type SeriesSet } from "../../data/series.ts";
import { type Block, indexInput, input, Status, shared } from "../../engine/job.ts";
import type { Penalties } from "../../model/penalties.ts";
import { columnMeansAt, findUnits, rowsWhere, sortByInterval, type Units } from "../rows.ts";
import { EvenSorter, type Placement, trendAt } from "./placement.ts";
import type { SeriesResults } from "./results.ts";

/** Series that share a job: one basis, or for series with their own x, one that is stretched over each range. */
export interface Group {
  basis: Basis;
  members: Uint32Array;
  /** The most rows in any member. */
  rows: number;
  /** Present if each series has its own x. */
  rangeOf?(series: number): [number, number];
  /** Present if k was left open: the distinct x of each series of the batch. */
  distinct?: Uint16Array;
}

export interface SeriesFacts extends Units {
  /** The multiple of the null space's second vector that was taken out, with this multiple of the constant. */
  slope: number;
  level: number;
  totalSquares: number;
  droppedRows: number;
}

/** Throws the error that a single fit would, if a value is infinite or a weight negative. */
export function checkSeries(set: SeriesSet, index: number, { x, y, weights }: Series): void {
  readNumbers(set.x.nameOf(index), x);
  readNumbers(set.y.nameOf(index), y);
  if (weights) readWeights(set.weights?.nameOf(index) ?? "weights", weights);
}

export class SeriesLoader {
  readonly blocks: Record<"position" | "weights" | "response", Block> & { starts: Block<Uint32Array> };
  readonly facts: SeriesFacts = {
    n: 0,
    offset: 0.5,
    unit: 0.5,
    meanWeight: 0.5,
    logWeights: 0.5,
    slope: 0.5,
    level: 0.5,
    totalSquares: 0.5,
    droppedRows: 0,
  };
  private placement!: Placement;
  private series!: Series;
  private readonly sorter?: EvenSorter;

  constructor(
    private readonly set: SeriesSet,
    private readonly group: Group,
    private readonly penalties: Penalties,
    private readonly results: SeriesResults,
  ) {
    const { basis, rows } = group;
    const x = set.x.shared?.values;
    const isPresent = (row: number): boolean => !Number.isNaN(x?.[row]);
    if (x) {
      const sorted = sortByInterval(basis, x, rowsWhere(x.length, isPresent));
      this.placement = { ...sorted, trend: trendAt(penalties, sorted) };
    }
    this.blocks = {
      starts: x ? shared(this.placement.starts) : indexInput(basis.intervals + 1),
      position: x ? shared(this.placement.position) : input(rows),
      weights: input(rows),
      response: input(rows),
    };
    if (!x) this.sorter = new EvenSorter(penalties, this.blocks.starts.view, this.blocks.position.view);
  }

  /** The rows of a series that has been fitted, in its units and in no order. They last until the next call. */
  rowsOf(
    index: number,
    { offset, unit, meanWeight }: Pick<Units, "offset" | "unit" | "meanWeight">,
  ): Places & Record<"response" | "weights", Float64Array> {
    const series = this.set.read(index);
    const { y, weights: given } = series;
    const range = this.group.rangeOf?.(index);
    const { order, interval, position } = (range && this.sorter?.locate(series, range)) ?? this.placement;
    const response = this.blocks.response.view;
    const weights = this.blocks.weights.view;
    const perUnit = 1 / unit;
    for (let i = 0; i < order.length; i++) {
      response[i] = (y[order[i]] - offset) * perUnit;
      weights[i] = Number.isNaN(response[i]) ? 0 : given ? given[order[i]] / meanWeight : 1;
    }
    return { interval, position, response, weights };
  }

  load(index: number): number {
    try {
      const series = this.set.read(index);
      this.series = series;
      const range = this.group.rangeOf?.(index);
      if (range && this.sorter) this.placement = this.sorter.sort(series, range);
      if (this.gather(series)) return this.facts.n > this.penalties.shape.M ? this.standardize() : Status.tooFewPoints;
      checkSeries(this.set, index, series);
      throw new InputError(`${this.set.y.nameOf(index)} or its weights are too large to add up`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.results.noteFault(index, error.message);
      return Status.invalidInput;
    }
  }

  /** Copies the rows in sorted order, a missing one with weight 0. False if some value is not allowed. */
  private gather({ y, weights }: Series): boolean {
    const { facts } = this;
    const { order } = this.placement;
    const response = this.blocks.response.view;
    const sortedWeights = this.blocks.weights.view;
    let present = 0;
    let total = 0;
    for (let i = 0; i < order.length; i++) {
      const value = y[order[i]];
      const isPresent = !Number.isNaN(value);
      response[i] = isPresent ? value : 0;
      sortedWeights[i] = +isPresent;
      present += +isPresent;
      total += response[i];
    }
    facts.n = present;
    facts.droppedRows = y.length - present;
    facts.meanWeight = 1;
    facts.logWeights = 0;
    facts.offset = total / present;
    return Number.isFinite(total) && (!weights || this.weigh(weights));
  }

  private weigh(weights: Float64Array): boolean {
    const { facts } = this;
    const { order } = this.placement;
    const response = this.blocks.response.view;
    const sortedWeights = this.blocks.weights.view;
    let totalWeight = 0;
    let total = 0;
    facts.n = 0;
    for (let i = 0; i < order.length; i++) {
      const weight = weights[order[i]];
      if (weight < 0 || weight === Infinity) return false;
      if (Number.isNaN(weight)) facts.droppedRows += sortedWeights[i];
      sortedWeights[i] = sortedWeights[i] * weight || 0;
      if (sortedWeights[i] === 0) response[i] = 0;
      else {
        facts.n++;
        facts.logWeights += Math.log(weight);
        totalWeight += weight;
        total += weight * response[i];
      }
    }
    facts.offset = total / totalWeight;
    facts.meanWeight = totalWeight / facts.n;
    for (let i = 0; i < order.length; i++) sortedWeights[i] /= facts.meanWeight;
    return Number.isFinite(total + totalWeight);
  }

  /** For a series that is constant, or nearly so, or whose squares leave the range of a float. */
  private rescale(): void {
    const { length } = this.placement.order;
    const response = this.blocks.response.view.subarray(0, length);
    const weights = this.blocks.weights.view;
    const { offset, unit } = findUnits(response, weights);
    for (let i = 0; i < length; i++) response[i] = weights[i] > 0 ? (response[i] - offset) / unit : 0;
    this.detrend(0, true);
    this.facts.offset = offset;
    this.facts.unit *= unit;
  }

  private standardize(): number {
    if (!this.detrend(this.facts.offset, false)) this.rescale();
    return Status.fitted;
  }

  /** Scales to a mean square of 1 and takes out the line. False, with nothing done, if `rescale` must come first. */
  private detrend(offset: number, isRescaled: boolean): boolean {
    const { facts } = this;
    const { n } = facts;
    const { trend } = this.placement;
    const response = this.blocks.response.view;
    const weights = this.blocks.weights.view;
    let st = 0;
    let stt = 0;
    let sty = 0;
    let syy = 0;
    for (let i = 0; i < trend.length; i++) {
      const wt = weights[i] * trend[i];
      const centred = response[i] - offset;
      st += wt;
      stt += wt * trend[i];
      sty += wt * centred;
      syy += weights[i] * centred * centred;
    }
    const spread = Math.sqrt(syy / n);
    if (!isRescaled && !(spread > 1e-13 * Math.abs(offset) && spread < 1e150 && spread > 1e-150)) return false;
    const unit = spread || 1;
    const trendSquares = stt - (st * st) / n;
    const slope = trendSquares > 1e-6 * n ? sty / unit / trendSquares : 0;
    const level = (-slope * st) / n;
    const perUnit = 1 / unit;
    for (let i = 0; i < trend.length; i++) response[i] = (response[i] - offset) * perUnit - level - slope * trend[i];
    facts.unit = unit;
    facts.slope = slope;
    facts.level = level;
    facts.totalSquares = spread > 0 ? n : 0;
    return true;
  }

  /** Of the series in hand, over its complete rows. */
  columnMeans(): Float64Array {
    const { placement, series } = this;
    return columnMeansAt(this.penalties.basis, placement, (i) => isComplete(series, placement.order[i]));
  }
}
