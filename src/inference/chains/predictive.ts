// New observations: the family's own noise about each draw's mean.
import { checkSeed, reject } from "../../data/checks.ts";
import { type Column, checkLength, isColumn, readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { getColumn, isTable } from "../../data/table.ts";
import type { Run } from "../../engine/run.ts";
import type { FitRecord } from "../../fit/record.ts";
import { selectRank, standardDeviation } from "../../math/quantile.ts";
import { foldSeed, Stream } from "../../math/random.ts";
import { Variates } from "../../math/variates.ts";
import { type Design, evaluate, evaluateLinear } from "../../model/model.ts";
import { type Band, createBand } from "../band.ts";
import type { Sample } from "./sample.ts";

/** `trials` and `weights` are one number, one for each point, or the name of a column of `at`. */
export interface NoiseOptions {
  /** Of a binomial observation, which is then a count of successes. @default 1 */
  trials?: number | string | Column;
  /** An observation of weight w is the mean of w of them. @default 1 */
  weights?: number | string | Column;
  /** @default 1 */
  seed?: number;
}

export const NOISE_OPTIONS = ["trials", "weights", "seed"] as const;

/** The mean of w observations, or of binomial ones the total. w includes 1/φ. NaN if the mean is impossible. */
type Noise = (variates: Variates, mean: number, w: number, theta: number) => number;

const NOISES: Record<string, Noise> = {
  gaussian: (variates, mean, w) => mean + variates.normal() / Math.sqrt(w),
  gamma: (variates, mean, w) => (mean > 0 ? (mean * variates.gamma(w)) / w : Number.NaN),
  binomial: (variates, mean, w) => (mean >= 0 && mean <= 1 ? variates.binomial(w, mean) : Number.NaN),
  poisson: (variates, mean, w) => (mean >= 0 ? variates.poisson(w * mean) / w : Number.NaN),
  "negative-binomial": (variates, mean, w, theta) =>
    mean >= 0 ? variates.poisson((mean * variates.gamma(w * theta)) / theta) / w : Number.NaN,
};

/** Behind each point of a band. The end of a 95% band is then good to 0.02 standard deviations. */
const SIMULATIONS = 20_000;

/** A missing value is NaN. */
function readPerPoint(name: string, given: unknown, at: unknown, points: number): Float64Array {
  if (typeof given === "string" && !isTable(at)) reject(name, given, "a number or a column, unless at is a table");
  const column = typeof given === "string" && isTable(at) ? getColumn("at", at, given) : given;
  const { values } = readNumbers(name, isColumn(column) ? column : [column]);
  if (values.length !== 1) checkLength(name, values.length, "at", points);
  const row = values.findIndex((value) => value <= 0 || (name === "trials" && value % 1 > 0));
  const rule = name === "trials" ? "a whole number above 0" : "above 0";
  if (row >= 0) reject(isColumn(column) ? `${name}[${row}]` : name, values[row], rule);
  return values.length === 1 ? new Float64Array(points).fill(values[0]) : values;
}

export class Predictive {
  readonly points: number;
  private readonly noise: Noise;
  private readonly seed: number;
  private readonly trials: Float64Array;
  private readonly weights: Float64Array;
  /** η at the posterior mean. */
  private readonly centre: Float64Array;
  private readonly variates = new Variates();
  private readonly means = new Float64Array(4);
  private readonly hasScale: boolean;
  private readonly isBinomial: boolean;
  private readonly impossible = new Set<number>();

  constructor(
    private readonly sample: Sample,
    private readonly record: FitRecord,
    private readonly design: Design,
    at: unknown,
    options: NoiseOptions,
  ) {
    const { family } = record;
    this.noise = NOISES[family];
    if (!this.noise) throw new InputError(`family "${family}" has no distribution to draw new observations from`);
    if (!design.isMean)
      throw new InputError("a new observation cannot be of a derivative, a part, a difference or the link scale");
    this.isBinomial = family === "binomial";
    this.hasScale = family === "gaussian" || family === "gamma";
    if (options.trials !== undefined && !this.isBinomial)
      throw new InputError(`trials is for family "binomial", but family is "${family}"`);
    this.points = design.rows.count;
    this.seed = foldSeed(checkSeed(options.seed));
    this.trials = readPerPoint("trials", options.trials ?? 1, at, this.points);
    this.weights = readPerPoint("weights", options.weights ?? 1, at, this.points);
    const broken = this.isBinomial ? this.weights.find((weight) => weight % 1 > 0) : undefined;
    if (broken !== undefined) reject("weights", broken, "whole numbers for a binomial family");
    this.centre = evaluateLinear(design, sample.mean);
  }

  private observe(item: number, point: number): number {
    const { sample, means, variates } = this;
    const { rows, unit, link } = this.design;
    const { width, columns, values } = rows;
    const first = item * sample.mean.length;
    let gap = 0;
    for (let at = point * width; at < (point + 1) * width; at++)
      gap += values[at] * sample.departures[first + columns[at]];
    const weight = this.weights[point];
    const w = (weight * this.trials[point]) / (this.hasScale ? sample.scale[item] : 1);
    means[0] = this.centre[point] + unit * gap;
    if (Number.isNaN(means[0] + w)) return Number.NaN;
    link?.mean(means[0], means);
    const value = this.noise(variates, means[0], w, sample.extras.theta?.[item] ?? this.record.theta);
    if (Number.isNaN(value)) this.impossible.add(point);
    return this.isBinomial ? value / weight : value;
  }

  /** One new observation at each point, under one draw. */
  write(item: number, out: Float64Array): void {
    this.variates.select(this.seed, item, Stream.predictive);
    for (let point = 0; point < out.length; point++) out[point] = this.observe(item, point);
  }

  /** Every point gets the same random numbers, so that the band's edges are smooth. */
  async band(run: Run, level: number): Promise<Band> {
    const { design, sample, variates, seed } = this;
    const [se, lower, upper] = [0, 1, 2].map(() => new Float64Array(this.points).fill(Number.NaN));
    const values = new Float64Array(SIMULATIONS);
    await run.loop(this.points, (point) => {
      let count = 0;
      for (let s = 0; s < SIMULATIONS; s++) {
        variates.select(seed, s, Stream.predictive);
        values[count] = this.observe(Math.floor((s * sample.scale.length) / SIMULATIONS), point);
        if (!Number.isNaN(values[count])) count++;
      }
      if (count < 2) return;
      const possible = values.subarray(0, count);
      se[point] = standardDeviation(possible);
      // Each end is one of the values, so that the band of a count ends at counts.
      const outside = Math.floor((count * (1 - level)) / 2);
      lower[point] = selectRank(possible, outside);
      upper[point] = selectRank(possible, count - 1 - outside);
    });
    if (this.impossible.size > 0)
      run.warn(`at ${this.impossible.size} of the points, draws whose mean the family cannot have are left out`);
    const estimate = evaluate(design, sample.mean).map((mean, point) => mean * this.trials[point]);
    return createBand(
      { at: design.at, estimate, se, lower, upper, level, kind: "prediction" },
      { dates: design.dates },
    );
  }
}
