// The sites in reach of one point, with their kernel weights and the terms of a polynomial about that point.
import type { RowFamily } from "../../kernels/row-family.ts";
import type { LocalKernel } from "../../math/local/kernels.ts";
import { countBelow } from "../../math/sorted.ts";
import { extent } from "../../math/vector.ts";

/** Distinct places, in rising order of the first covariate. One of mass 0 counts nowhere. */
export interface Sample {
  axes: Float64Array[];
  mass: Float64Array;
  mean: Float64Array;
}

export interface LocalForm {
  kernel: LocalKernel;
  degree: number;
  family: RowFamily;
}

/** A kernel weight below this is only rounding, as on the very edge of a window. */
const LEAST_NEARNESS = 1e-12;

/** Each term's power of each covariate, by total degree: 1, u, v, u², uv, v², … */
export function termPowers(degree: number, dimensions: number): [number, number][] {
  return Array.from({ length: degree + 1 }, (_, total) =>
    Array.from({ length: dimensions === 1 ? 1 : total + 1 }, (_, b): [number, number] => [total - b, b]),
  ).flat();
}

/** The run of the rising `x` that the kernel reaches. */
export function runInReach(x: Float64Array, point: number, width: number, kernel: LocalKernel): [number, number] {
  const isIn = (site: number): boolean => {
    const u = Math.abs((x[site] - point) / width);
    return u <= kernel.reach && (u < 0.999 * kernel.reach || kernel.weight(u) > LEAST_NEARNESS);
  };
  const reach = kernel.reach * width;
  let start = Math.max(0, countBelow(x, point - reach) - 1);
  let end = Math.min(x.length, countBelow(x, point + reach) + 1);
  // In two dimensions sites share an x.
  while (start > 0 && isIn(start - 1)) start--;
  while (end < x.length && isIn(end)) end++;
  while (start < end && !isIn(start)) start++;
  while (start < end && !isIn(end - 1)) end--;
  return [start, end];
}

export class Window {
  readonly powers: [number, number][];
  readonly isPlane: boolean;
  count = 0;
  readonly site: Uint32Array;
  readonly nearness: Float64Array;
  readonly mass: Float64Array;
  readonly mean: Float64Array;
  /** Each term at each site, over its unit. */
  readonly columns: Float64Array[];
  readonly units: Float64Array;
  /** Whether it is so wide that widening would change little. */
  isGlobal = false;
  private readonly sample: Sample;
  private readonly kernel: LocalKernel;
  private readonly ranges: [number, number][];

  constructor(sample: Sample, { kernel, degree }: LocalForm) {
    const { length } = sample.mass;
    this.sample = sample;
    this.kernel = kernel;
    this.isPlane = sample.axes.length === 2;
    this.ranges = sample.axes.map(extent);
    this.powers = termPowers(degree, sample.axes.length);
    this.site = new Uint32Array(length);
    [this.nearness, this.mass, this.mean] = [0, 1, 2].map(() => new Float64Array(length));
    this.columns = Array.from({ length: Math.max(3, this.powers.length) }, () => new Float64Array(length));
    this.columns[0].fill(1);
    this.units = new Float64Array(this.powers.length).fill(1);
  }

  move(point: ArrayLike<number>, widths: ArrayLike<number>, widening: number): void {
    const { ranges, powers, columns, units, isPlane } = this;
    const across = widths[0] * widening;
    const down = isPlane ? widths[1] * widening : 1;
    this.isGlobal = across > 4 * this.furthest(point, 0) && (!isPlane || down > 4 * this.furthest(point, 1));
    const unitAcross = Math.min(across, ranges[0][1] - ranges[0][0]) || 1;
    const unitDown = isPlane ? Math.min(down, ranges[1][1] - ranges[1][0]) || 1 : 1;
    if (isPlane) this.gatherDisc(point, across, down, unitAcross, unitDown);
    else this.gatherRun(point[0], across, unitAcross);
    for (let j = 1; j < powers.length; j++) {
      const degree = powers[j][0] + powers[j][1];
      const isDown = powers[j][0] === 0;
      const parent = isPlane ? j - degree - +isDown : j - 1;
      units[j] = units[parent] * (isDown ? unitDown : unitAcross);
      if (degree === 1) continue;
      const [column, lower, factor] = [columns[j], columns[parent], columns[isDown ? 2 : 1]];
      for (let s = 0; s < this.count; s++) column[s] = lower[s] * factor[s];
    }
  }

  private furthest(point: ArrayLike<number>, axis: number): number {
    return Math.max(point[axis] - this.ranges[axis][0], this.ranges[axis][1] - point[axis]);
  }

  private gatherRun(point: number, width: number, unit: number): void {
    const { site, nearness, mass, mean, kernel, sample } = this;
    const x = sample.axes[0];
    const z = this.columns[1];
    const [start, end] = runInReach(x, point, width, kernel);
    const perUnit = 1 / unit;
    let count = 0;
    for (let s = start; s < end; s++) {
      if (sample.mass[s] === 0) continue;
      const distance = x[s] - point;
      site[count] = s;
      nearness[count] = kernel.weight(distance / width);
      mass[count] = sample.mass[s];
      mean[count] = sample.mean[s];
      z[count++] = distance * perUnit;
    }
    this.count = count;
  }

  private gatherDisc(point: ArrayLike<number>, across: number, down: number, unitAcross: number, unitDown: number) {
    const { site, nearness, mass, mean, kernel, sample, columns } = this;
    const [x, y] = sample.axes;
    const [start, end] = runInReach(x, point[0], across, kernel);
    const reach = kernel.reach * down;
    let count = 0;
    for (let s = start; s < end; s++) {
      const v = y[s] - point[1];
      if (Math.abs(v) > reach || sample.mass[s] === 0) continue;
      const u = x[s] - point[0];
      nearness[count] = kernel.weight(Math.sqrt((u / across) ** 2 + (v / down) ** 2));
      if (!(nearness[count] > LEAST_NEARNESS)) continue;
      site[count] = s;
      mass[count] = sample.mass[s];
      mean[count] = sample.mean[s];
      columns[1][count] = u / unitAcross;
      columns[2][count++] = v / unitDown;
    }
    this.count = count;
  }

  /** The factor on the widths that takes in `count` sites along the first axis, with a margin of one more window. */
  wideningFor(point: ArrayLike<number>, widths: ArrayLike<number>, count: number): number {
    const { axes, mass } = this.sample;
    const [x, at] = [axes[0], point[0]];
    let right = countBelow(x, at);
    let [left, distance] = [right - 1, 0];
    for (let taken = 0; taken < count && (left >= 0 || right < x.length); ) {
      const site = right === x.length || (left >= 0 && at - x[left] < x[right] - at) ? left-- : right++;
      distance = Math.abs(x[site] - at);
      if (mass[site] > 0) taken++;
    }
    const needed = distance / (this.kernel.reach * widths[0]);
    return Math.max(1.25 * needed, needed + 1);
  }
}
