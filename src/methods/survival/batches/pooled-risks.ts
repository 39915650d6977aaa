// Risk sets under effects that vary in time. Places of a stratum with the same varying covariates share a pool, and
// time moves their risks by one factor. So a time costs its pools and not its places.
import { addAt, dotAt } from "../../../math/runs.ts";
import type { RiskShape, RiskViews } from "./risk-pass.ts";

export class PooledRisks {
  private readonly poolOf: Uint32Array;
  /** Pools are numbered as they join, so those of time f run from ends[openings[f]] to ends[f + 1]. */
  private readonly ends: Uint32Array;
  /** By pool: each varying covariate, the count at risk, and their sums of `steady` risk and of that times the fixed columns. */
  private readonly columns: Float64Array[];
  private readonly members: Int32Array;
  private readonly masses: Float64Array;
  private readonly sums: Float64Array;
  /** By pool: its factor and its risk at the time in hand, and its hazard since it was last empty. */
  private readonly factors: Float64Array;
  private readonly risks: Float64Array;
  private readonly hazards: Float64Array;
  private readonly stride: number;
  private first = 0;
  private end = 0;

  /** `steady` holds each place's risk without the varying effects. Its expected failures are added to `expected`. */
  constructor(
    private readonly views: RiskViews,
    private readonly shape: RiskShape,
    private readonly steady: Float64Array,
    private readonly expected: Float64Array,
  ) {
    const { covariates, openings, joins } = views;
    const { VARYING, fixed, groups, places, times } = shape;
    this.stride = 4 * groups;
    this.poolOf = new Uint32Array(places);
    this.ends = new Uint32Array(times + 1);
    const founders: number[] = [];
    const known = new Map<number | string, number>();
    for (let f = 0; f < times; f++) {
      if (openings[f] === f) known.clear();
      for (let l = joins[f]; l < joins[f + 1]; l++) {
        const at = l * this.stride + fixed;
        const key = VARYING === 1 ? covariates[at] : covariates.subarray(at, at + VARYING).join();
        this.poolOf[l] = known.get(key) ?? founders.push(at) - 1;
        known.set(key, this.poolOf[l]);
      }
      this.ends[f + 1] = founders.length;
    }
    const { length } = founders;
    this.columns = Array.from({ length: VARYING }, (_, j) => Float64Array.from(founders, (at) => covariates[at + j]));
    this.members = new Int32Array(length);
    this.masses = new Float64Array(length);
    this.sums = new Float64Array(length * fixed);
    this.factors = new Float64Array(length);
    this.risks = new Float64Array(length);
    this.hazards = new Float64Array(length);
  }

  /** A place joins with a sign of 1, and leaves with −1. */
  private move(l: number, sign: number, width: number): void {
    const { steady, sums, members } = this;
    if (steady[l] === 0) return;
    const pool = this.poolOf[l];
    this.expected[l] -= sign * steady[l] * this.hazards[pool];
    this.masses[pool] += sign * steady[l];
    addAt(sums, pool * width, sign * steady[l], this.views.covariates, l * this.stride, width);
    members[pool] += sign;
    if (members[pool] > 0) return;
    // Otherwise rounding would stay behind, for a large factor to magnify.
    this.masses[pool] = this.hazards[pool] = 0;
    sums.fill(0, pool * width, (pool + 1) * width);
  }

  /**
   * Moves on to time f, where the varying covariates have these `slopes`, and returns the risk of its set. Writes the
   * set's sums of the varying covariates to `held`; with `products`, of all covariates, and of those times each varying one.
   */
  sumAt(f: number, slopes: Float64Array, held: Float64Array, products?: Float64Array): number {
    const { openings, joins, leaves, leavers } = this.views;
    const { VARYING, fixed } = this.shape;
    const { columns, members, masses, sums, factors, risks } = this;
    if (f === 0) for (const own of [members, masses, sums, this.hazards]) own.fill(0);
    const summed = products ? fixed : 0;
    if (openings[f] < f) for (let i = leaves[f]; i < leaves[f + 1]; i++) this.move(leavers[i], -1, summed);
    for (let l = joins[f]; l < joins[f + 1]; l++) this.move(l, 1, summed);
    const first = this.ends[openings[f]] | 0;
    const end = this.ends[f + 1] | 0;
    this.first = first;
    this.end = end;
    for (let p = first; p < end; p++) factors[p] = 0;
    for (let j = 0; j < VARYING; j++) addAt(factors, first, slopes[fixed + j], columns[j], first, end - first);
    let total = 0;
    for (let p = first; p < end; p++) {
      factors[p] = members[p] > 0 ? Math.exp(factors[p]) : 0;
      risks[p] = masses[p] * factors[p];
      total += risks[p];
    }
    for (let j = 0; j < VARYING; j++) held[fixed + j] = dotAt(risks, first, columns[j], first, end - first);
    if (products) this.sumProducts(held, products);
    return total;
  }

  private sumProducts(held: Float64Array, products: Float64Array): void {
    const { VARYING, fixed } = this.shape;
    const { columns, sums, factors, risks, first, end } = this;
    const width = fixed + VARYING;
    held.fill(0, 0, fixed);
    products.fill(0);
    for (let p = first; p < end && fixed > 0; p++) {
      addAt(held, 0, factors[p], sums, p * fixed, fixed);
      for (let j = 0; j < VARYING; j++) addAt(products, j * width, factors[p] * columns[j][p], sums, p * fixed, fixed);
    }
    for (let j = 0; j < VARYING; j++) {
      for (let k = 0; k <= j; k++) {
        const [a, b] = [columns[j], columns[k]];
        let sum = 0;
        for (let p = first; p < end; p++) sum += risks[p] * a[p] * b[p];
        products[j * width + fixed + k] = products[k * width + fixed + j] = sum;
      }
    }
  }

  /** At the time in hand. */
  riskOf(l: number): number {
    return this.steady[l] * this.factors[this.poolOf[l]];
  }

  /** Gives the set in hand a step of the baseline hazard. */
  expose(jump: number): void {
    addAt(this.hazards, this.first, jump, this.factors, this.first, this.end - this.first);
  }

  /** Of a place that never left. */
  hazardOf(l: number): number {
    return this.hazards[this.poolOf[l]];
  }
}
