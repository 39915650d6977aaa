import { type Point, type Precision, type Region, refineMinimum } from "./minimize.ts";

/** Next to a point that has no value, a minimum is taken to dip by at most this much. */
const MARGIN = 2;
/** Values from here up mean that the objective does not exist. */
const CEILING = 1e29;
/** How often the lines through the best point are searched, and how finely. */
const CROSSINGS = 2;
const CROSS_STEP = 1;

/** Even points over a region, with v running fastest, and the way from their values to the global minimum. */
export class Lattice {
  readonly best: Point = { u: 0.5, v: 0.5, value: 0.5 };
  private readonly trial: Point = { u: 0.5, v: 0.5, value: 0.5 };

  constructor(
    readonly region: Region,
    readonly pointsU: number,
    readonly pointsV: number,
    readonly values: Float64Array = new Float64Array(pointsU * pointsV),
  ) {}

  get stepU(): number {
    return (this.region.highU - this.region.lowU) / Math.max(1, this.pointsU - 1);
  }

  get stepV(): number {
    return (this.region.highV - this.region.lowV) / Math.max(1, this.pointsV - 1);
  }

  u(index: number): number {
    const place = Math.floor(index / this.pointsV);
    return place === this.pointsU - 1 ? this.region.highU : this.region.lowU + place * this.stepU;
  }

  v(index: number): number {
    const place = index % this.pointsV;
    return place === this.pointsV - 1 ? this.region.highV : this.region.lowV + place * this.stepV;
  }

  /** How much higher the neighbour is, du and dv away. Zero if there is none. */
  private rise(index: number, du: number, dv: number): number {
    const { pointsU, pointsV, values } = this;
    const i = Math.floor(index / pointsV) + du;
    const j = (index % pointsV) + dv;
    return i < 0 || j < 0 || i >= pointsU || j >= pointsV ? 0 : values[i * pointsV + j] - values[index];
  }

  /** The lowest local minimum between two values, or −1. */
  private lowestMinimum(floor: number, ceiling: number): number {
    let found = -1;
    let lowest = ceiling;
    for (let index = 0; index < this.values.length; index++) {
      const value = this.values[index];
      if (!(value > floor && value <= lowest)) continue;
      if (this.rise(index, -1, 0) < 0 || this.rise(index, 1, 0) < 0) continue;
      if (this.rise(index, 0, -1) < 0 || this.rise(index, 0, 1) < 0) continue;
      found = index;
      lowest = value;
    }
    return found;
  }

  /** The vertex of the parabola through a minimum and its neighbours, in steps from it. */
  private vertex(index: number, du: number, dv: number): number {
    const before = this.rise(index, -du, -dv);
    const after = this.rise(index, du, dv);
    return before > 0 && after > 0 && before + after < CEILING ? (before - after) / (2 * (before + after)) : 0;
  }

  /** How far the objective may fall below a local minimum along one axis: four times what a parabola could. */
  private dip(index: number, du: number, dv: number): number {
    const before = this.rise(index, -du, -dv);
    const after = this.rise(index, du, dv);
    if (Math.min(before, after) >= CEILING) return 0;
    return before + after < CEILING ? Math.max(before, after) / 2 : MARGIN;
  }

  private startAt(index: number): Point {
    const { trial } = this;
    trial.u = this.u(index) + this.stepU * this.vertex(index, 1, 0);
    trial.v = this.v(index) + this.stepV * this.vertex(index, 0, 1);
    return trial;
  }

  /** The best guess at the minimum from the values alone. */
  lowestVertex(): Point {
    return this.startAt(Math.max(0, this.lowestMinimum(-Infinity, Infinity)));
  }

  /** The lowest point on the two lines through `best`. A coarse lattice can step over the dip at the bend of a valley. */
  private lowestOnCross(objective: (u: number, v: number) => number): Point {
    const { best, trial, region } = this;
    const visit = (u: number, v: number): void => {
      const value = objective(u, v);
      if (value < trial.value) Object.assign(trial, { u, v, value });
    };
    trial.value = Infinity;
    for (let u = region.lowU; u < region.highU; u += CROSS_STEP) visit(u, best.v);
    for (let v = region.lowV; v < region.highV; v += CROSS_STEP) visit(best.u, v);
    return trial;
  }

  private refineTrial(objective: (u: number, v: number) => number, precision: Precision): void {
    const { best, trial } = this;
    refineMinimum(objective, trial, this.region, Math.max(0.2, Math.min(this.stepU, this.stepV) / 4), precision);
    if (!(trial.value < best.value)) return;
    best.u = trial.u;
    best.v = trial.v;
    best.value = trial.value;
  }

  /**
   * Refines up to `starts` minima, lowest first, passing over those that cannot win. Leaves the winner in `best`.
   * False if no value is usable.
   */
  descend(objective: (u: number, v: number) => number, starts: number, precision: Precision): boolean {
    const { best, trial, values, region } = this;
    let index = this.lowestMinimum(-Infinity, CEILING);
    if (index < 0) return false;
    const ceiling = values[index] + MARGIN;
    best.value = Infinity;
    for (let left = starts; left > 0 && index >= 0; index = this.lowestMinimum(values[index], CEILING)) {
      if (values[index] - this.dip(index, 1, 0) - this.dip(index, 0, 1) > best.value - precision.noise) continue;
      left--;
      this.startAt(index).value = objective(trial.u, trial.v);
      this.refineTrial(objective, precision);
    }
    for (let left = this.pointsU > 1 && this.pointsV > 1 ? CROSSINGS : 0; left > 0; left--) {
      if (!(this.lowestOnCross(objective).value < best.value - precision.noise)) break;
      this.refineTrial(objective, precision);
    }
    // Where the objective is flat, the smoothest answer wins.
    if (values[values.length - 1] <= ceiling) {
      const top = objective(region.highU, region.highV);
      if (top <= best.value + precision.noise) Object.assign(best, { u: region.highU, v: region.highV, value: top });
    }
    return best.value < CEILING;
  }
}
