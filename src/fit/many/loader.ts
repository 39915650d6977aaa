// Brings one series at a time into a job's input blocks: sorted by interval, on the unit-free scale, and less its
// least-squares line, so that float32 rounds what is left and not the trend.
import type { Basis } from "../../basis/basis.ts";
import { readNumbers, readWeights } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import type { Series, SeriesSet } from "../../data/series.ts";
import { type Block, indexInput, input, Status, shared } from "../../engine/job.ts";
import { extent } from "../../math/vector.ts";
import type { Penalties } from "../../model/penalties.ts";
import { columnMeansAt, curveAt, rowsWhere, sortByInterval, type Units } from "../rows.ts";
import type { SeriesResults } from "./results.ts";

/** Series that share a job: one basis, or for series with their own x, one that is stretched over each range. */
export interface Group {
  basis: Basis;
  members: Uint32Array;
  /** The most rows in any member. */
  rows: number;
  /** Present if each series has its own x. */
  rangeOf?(series: number): [number, number];
}

export interface SeriesFacts extends Units {
  /** The multiple of the null space's second vector that was taken out, with this multiple of the constant. */
  slope: number;
  level: number;
  totalSquares: number;
  droppedRows: number;
}

type Placement = ReturnType<typeof sortByInterval> & { trend: Float64Array };

export function isComplete({ x, y, weights }: Series, row: number): boolean {
  return !(Number.isNaN(x[row]) || Number.isNaN(y[row]) || Number.isNaN(weights?.[row]));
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
  placement!: Placement;
  private series!: Series;

  constructor(
    private readonly set: SeriesSet,
    private readonly group: Group,
    private readonly penalties: Penalties,
    private readonly results: SeriesResults,
  ) {
    const x = set.x.shared?.values;
    if (x)
      this.place(
        x,
        rowsWhere(x.length, (row) => !Number.isNaN(x[row])),
      );
    const rows = x ? this.placement.order.length : group.rows;
    this.blocks = {
      starts: x ? shared(this.placement.starts) : indexInput(group.basis.intervals + 1),
      position: x ? shared(this.placement.position) : input(rows),
      weights: input(rows),
      response: input(rows),
    };
  }

  private place(x: Float64Array, chosen: Uint32Array): void {
    const { basis, nullSpace } = this.penalties;
    const sorted = sortByInterval(basis, x, chosen);
    this.placement = {
      ...sorted,
      trend: nullSpace[1] ? curveAt(basis, nullSpace[1], sorted) : new Float64Array(chosen.length),
    };
  }

  load(index: number): number {
    try {
      const series = this.set.read(index);
      this.series = series;
      if (this.group.rangeOf) {
        const [low, high] = this.group.rangeOf(index);
        const stretched = series.x.map((value) => (value - low) / (high - low));
        this.place(
          stretched,
          rowsWhere(stretched.length, (row) => isComplete(series, row)),
        );
        this.blocks.starts.view.set(this.placement.starts);
        this.blocks.position.view.set(this.placement.position);
      }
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

  private standardize(): number {
    const { facts } = this;
    const { n, offset } = facts;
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
    // A spread below the rounding of the mean is a constant series, or squares that have left the range of a float.
    const isPlain = spread > 1e-13 * Math.abs(offset) && spread < 1e150 && spread > 1e-150;
    const unit = isPlain ? spread : Math.max(...extent(response).map(Math.abs)) || 1;
    const trendSquares = stt - (st * st) / n;
    const slope = trendSquares > 1e-6 * n ? sty / unit / trendSquares : 0;
    const level = (-slope * st) / n;
    const perUnit = 1 / unit;
    for (let i = 0; i < trend.length; i++) response[i] = (response[i] - offset) * perUnit - level - slope * trend[i];
    facts.unit = unit;
    facts.slope = slope;
    facts.level = level;
    facts.totalSquares = isPlain
      ? n
      : response.reduce((sum, value, i) => sum + weights[i] * (value + level + slope * (trend[i] ?? 0)) ** 2, 0);
    return Status.fitted;
  }

  /** Of the series in hand, over its complete rows. */
  columnMeans(): Float64Array {
    const { placement, series } = this;
    return columnMeansAt(this.penalties.basis, placement, (i) => isComplete(series, placement.order[i]));
  }
}
