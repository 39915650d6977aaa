// One ordered pass over the risk sets. Rows with the same tv() covariates keep their relative risks as time goes by,
// so each such pool has running sums, and a failure time costs one step a pool and not one a row.
import type { Run } from "../../engine/run.ts";
import { predictBlock } from "../../kernels/row-pass.ts";
import { firstIndices, gather } from "../../math/vector.ts";
import { dotBasis, type RiskDesign } from "./risk-design.ts";

/** A running sum is taken afresh before a subtraction from it would lose more than this factor of its precision. */
const MOST_CANCELLATION = 1e4;
/** Keeps the cube of a sum of risks finite. */
const LARGEST_RISK = 1e20;
/** Beside a risk of 1 that will never leave. */
const NEGLIGIBLE_RISK = 1e-30;
const STEPS_A_BREATH = 4096;

/** Rows at risk that share z. A row's risk r is its weight times exp(x'α − shift), and its form q is the caller's. */
export class Pool {
  /** Some may have left. */
  places: number[] = [];
  count = 0;
  shift = 0;
  /** Σr, Σr·q and Σr·(x, z). */
  mass = 0;
  form = 0;
  readonly sums: Float64Array;
  /** All the risk that has been added since the sums were taken afresh. */
  passed = 0;
  /** At the present time, what puts its risks on the same scale as those of the other pools. */
  factor = 1;
  /** The ledger. Each row is credited with r times the growth of hazard·q + constant + slopes'(x, z) while it is in. */
  hazard = 0;
  constant = 0;
  readonly slopes: Float64Array;
  /** Under Efron's rule, those of its rows that fail together at the present time. */
  failing?: Pool;
  /** The entries of (x, z) that its rows can have. A pool of one row is as sparse as the row. */
  support: Uint32Array;

  constructor(
    readonly z: Float64Array,
    support: Uint32Array,
    width: number,
    hasSlopes: boolean,
  ) {
    this.support = support;
    this.sums = new Float64Array(width);
    this.slopes = new Float64Array(hasSlopes ? width : 0);
  }

  addSums(amount: number, to: Float64Array): void {
    const { support, sums } = this;
    for (let i = 0; i < support.length; i++) to[support[i]] += amount * sums[support[i]];
  }

  dotSums(v: Float64Array): number {
    const { support, sums } = this;
    let total = 0;
    for (let i = 0; i < support.length; i++) total += v[support[i]] * sums[support[i]];
    return total;
  }

  clear(): void {
    this.places = [];
    this.count = this.mass = this.form = this.passed = this.hazard = this.constant = 0;
    this.sums.fill(0);
    this.slopes.fill(0);
  }
}

/** Some pools, and their sums on one scale. */
export class Crowd {
  pools: Pool[] = [];
  mass = 0;
  readonly sums: Float64Array;

  constructor(width: number) {
    this.sums = new Float64Array(width);
  }

  total(): void {
    this.mass = 0;
    this.sums.fill(0);
    for (const pool of this.pools) {
      this.mass += pool.factor * pool.mass;
      pool.addSums(pool.factor, this.sums);
    }
  }
}

export class RiskWalk {
  readonly atRisk: Crowd;
  /** Empty unless Efron's rule has a tie to share out. */
  readonly tied: Crowd;
  /** The sums are to be multiplied by the exponential of this. */
  logScale = 0;
  /** βⱼ at the present time. */
  readonly effects: Float64Array;
  /** x'α and the offset, at each place. */
  readonly eta: Float64Array;
  readonly credits: Float64Array;
  private readonly logRisks: Float64Array;
  private readonly risks: Float64Array;
  private readonly isIn: Uint8Array;
  private readonly pools: Pool[];
  private readonly logFactors: Float64Array;
  private readonly width: number;
  private readonly everyEntry: Uint32Array;

  /** Without `forms`, q is 1 and a ledger holds only the hazard. */
  constructor(
    private readonly design: RiskDesign,
    private readonly raw: Float64Array,
    private readonly forms?: Float64Array,
  ) {
    const { fixed, fixedColumns, curves } = design;
    this.width = fixedColumns.length + curves.length;
    this.everyEntry = firstIndices(this.width);
    this.atRisk = new Crowd(this.width);
    this.tied = new Crowd(this.width);
    this.effects = new Float64Array(curves.length);
    this.eta = predictBlock(fixed, gather(raw, fixedColumns), new Float64Array(fixed.count));
    this.logRisks = this.eta.map((eta, i) => (fixed.weights[i] === 1 ? eta : eta + Math.log(fixed.weights[i])));
    this.risks = new Float64Array(fixed.count);
    this.credits = new Float64Array(fixed.count);
    this.isIn = new Uint8Array(fixed.count);
    this.pools = Array(design.pools);
    this.logFactors = new Float64Array(design.pools);
  }

  private accumulate(pool: Pool, place: number, risk: number): void {
    const { width, columns, values } = this.design.rows;
    const { sums } = pool;
    pool.mass += risk;
    if (this.forms) pool.form += risk * this.forms[place];
    for (let at = place * width; at < (place + 1) * width; at++) sums[columns[at]] += risk * values[at];
  }

  private credit(pool: Pool, place: number, sign: number): void {
    let entry = pool.hazard;
    if (this.forms) {
      const { width, columns, values } = this.design.rows;
      entry = entry * this.forms[place] + pool.constant;
      for (let at = place * width; at < (place + 1) * width; at++) entry += pool.slopes[columns[at]] * values[at];
    }
    this.credits[place] += sign * this.risks[place] * entry;
  }

  private put(pool: Pool, place: number): void {
    pool.places.push(place);
    pool.count++;
    pool.passed += this.risks[place];
    this.accumulate(pool, place, this.risks[place]);
  }

  /** Credits the pool's rows and empties it. Gives those that were still in. */
  private settle(pool: Pool): number[] {
    const places = pool.places.filter((place) => this.isIn[place]);
    for (const place of places) this.credit(pool, place, 1);
    pool.clear();
    return places;
  }

  private refill(pool: Pool, places: number[]): void {
    const { logRisks, risks } = this;
    const someLeave = this.design.sets.leavers.length > 0;
    pool.shift = places.reduce((most, place) => Math.max(most, logRisks[place]), -Infinity);
    for (const place of places) {
      risks[place] = Math.exp(logRisks[place] - pool.shift);
      if (someLeave || !(risks[place] < NEGLIGIBLE_RISK)) this.put(pool, place);
    }
  }

  private poolFor(place: number): Pool {
    const { poolOf, curves, rows } = this.design;
    const known = this.pools[poolOf[place]];
    if (known) {
      known.support = this.everyEntry;
      return known;
    }
    const end = (place + 1) * rows.width;
    const z = rows.values.subarray(end - curves.length, end);
    const pool = new Pool(z, rows.columns.subarray(place * rows.width, end), this.width, this.forms !== undefined);
    this.pools[poolOf[place]] = pool;
    return pool;
  }

  private join(place: number): void {
    const pool = this.poolFor(place);
    if (pool.count === 0) {
      pool.shift = this.logRisks[place];
      this.atRisk.pools.push(pool);
    }
    const risk = Math.exp(this.logRisks[place] - pool.shift);
    this.isIn[place] = 1;
    this.risks[place] = risk;
    if (risk > LARGEST_RISK || risk * pool.hazard > MOST_CANCELLATION * this.design.fixed.weights[place]) {
      this.refill(pool, [...this.settle(pool), place]);
      return;
    }
    this.credit(pool, place, -1);
    this.put(pool, place);
  }

  private leave(f: number): void {
    const { leavers, leaves } = this.design.sets;
    if (leaves[f] === leaves[f + 1]) return;
    for (let at = leaves[f]; at < leaves[f + 1]; at++) {
      const place = leavers[at];
      const pool = this.pools[this.design.poolOf[place]];
      this.credit(pool, place, 1);
      this.accumulate(pool, place, -this.risks[place]);
      this.isIn[place] = 0;
      pool.count--;
    }
    this.atRisk.pools = this.atRisk.pools.filter((pool) => {
      if (pool.count === 0 || pool.mass * MOST_CANCELLATION < pool.passed) this.refill(pool, this.settle(pool));
      return pool.count > 0;
    });
  }

  private weighPools(f: number): void {
    const { effects, logFactors } = this;
    const { pools } = this.atRisk;
    for (let j = 0; j < effects.length; j++) effects[j] = dotBasis(this.design.curves[j], f, this.raw);
    let top = -Infinity;
    for (let g = 0; g < pools.length; g++) {
      const { shift, z } = pools[g];
      let log = shift;
      for (let j = 0; j < effects.length; j++) log += z[j] * effects[j];
      logFactors[g] = log;
      top = Math.max(top, log);
    }
    for (let g = 0; g < pools.length; g++) pools[g].factor = Math.exp(logFactors[g] - top);
    this.logScale = top;
    this.atRisk.total();
  }

  private gatherTied(f: number): void {
    const { joins, failures } = this.design.sets;
    for (let place = joins[f + 1] - failures[f]; place < joins[f + 1]; place++) {
      const pool = this.pools[this.design.poolOf[place]];
      pool.failing ??= new Pool(pool.z, this.everyEntry, this.width, this.forms !== undefined);
      if (pool.failing.count === 0) this.tied.pools.push(pool.failing);
      pool.failing.factor = pool.factor;
      this.put(pool.failing, place);
    }
    this.tied.total();
  }

  private dismiss(crowd: Crowd): void {
    for (const pool of crowd.pools) this.settle(pool);
    crowd.pools = [];
    crowd.total();
  }

  /** `visit` reads the sums at failure time f, and adds to the ledgers. Resolves to each place's credit. */
  async walk(run: Run, visit: (f: number) => void): Promise<Float64Array> {
    const { strata } = this.design.sets;
    for (let s = 0, steps = 0; s + 1 < strata.length; s++) {
      for (let f = strata[s]; f < strata[s + 1]; f++) {
        this.step(f, visit);
        steps += this.atRisk.pools.length;
        if (steps < STEPS_A_BREATH) continue;
        steps = 0;
        await run.breathe();
      }
      this.dismiss(this.atRisk);
    }
    return this.credits;
  }

  private step(f: number, visit: (f: number) => void): void {
    const { joins, failures, ties } = this.design.sets;
    this.leave(f);
    for (let place = joins[f]; place < joins[f + 1]; place++) this.join(place);
    this.weighPools(f);
    const isShared = ties === "efron" && failures[f] > 1;
    if (isShared) this.gatherTied(f);
    visit(f);
    if (isShared) this.dismiss(this.tied);
  }
}
