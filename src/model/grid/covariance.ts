// The covariance of a sandwich smoother's coefficients, held as factors along each axis.
import { InputError } from "../../data/errors.ts";
import type { Block } from "../../engine/job.ts";
import type { CellMeans } from "../../math/cell-means.ts";
import { multiplyDense, transpose } from "../../math/product.ts";
import { RandomStream } from "../../math/random.ts";
import { addAt } from "../../math/runs.ts";
import { sandwich } from "../../math/separable.ts";
import type { SparseRows } from "../../math/sparse-rows.ts";
import type { Covariance } from "../model.ts";
import { type Axis, outer } from "./axis.ts";
import { drawStep, suitsFloat32 } from "./draw-step.ts";

/** What is known of the noise in binned data, in units of an observation's variance. */
export interface Binning {
  means: CellMeans;
  /** The variance of the independent cells that would be as noisy in the modes that the fit keeps. */
  cellVariance: number;
}

export const toModes = ([x, y]: Axis[], v: Float64Array): Float64Array => sandwich(y.modes, v, x.functions, x.size, v);
export const fromModes = ([x, y]: Axis[], v: Float64Array): Float64Array =>
  sandwich(y.functions, v, x.modes, x.size, v);

/** Gives what takes values in the cells to their coordinates in the modes. */
export function cellsToModes([x, y]: Axis[]): (cells: Float64Array) => Float64Array {
  const across = transpose(x.values, x.size);
  const half = new Float64Array(y.size * x.rows.count);
  return (cells) => sandwich(y.values, cells, across, x.rows.count, new Float64Array(x.size * y.size), half);
}

/** The errors of the cells' means, for observations of variance 1 at weight 1. */
export function drawMeans(means: CellMeans, random: RandomStream): Float64Array {
  return means.fromSums(means.weights.map((weight, cell) => weight && Math.sqrt(weight) * random.normal(cell)));
}

/** The variance that smoothing bias adds to each mode: the posterior's less the frequentist one. */
export function biasVariances(axes: Axis[], lambda: number[]): Float64Array {
  const kept = outer(axes.map((axis, a) => axis.kept(lambda[a])));
  return outer(axes.map((axis, a) => axis.inverses(lambda[a]))).map((inverse, at) => inverse * (1 - kept[at]));
}

/** U·diag(d)·right. */
function weighted({ size, functions }: Axis, diagonal: Float64Array, right: Float64Array): Float64Array {
  const product = new Float64Array(right.length);
  const left = functions.map((value, at) => value * diagonal[at % size]);
  multiplyDense(left, right, size, product);
  return product;
}

/** Of a complete grid: scale · V_y ⊗ V_x, where V is (B'B + λP)⁻¹, or that on both sides of B'B. */
export class GridCovariance implements Covariance {
  private readonly known: Float64Array[][] = [];

  constructor(
    protected readonly axes: Axis[],
    protected readonly lambda: number[],
    protected readonly scale: number,
  ) {}

  private diagonals(frequentist: boolean): Float64Array[] {
    const { axes, lambda } = this;
    return axes.map((axis, a) => (frequentist ? axis.kept(lambda[a]).map((w) => w * w) : axis.inverses(lambda[a])));
  }

  private factors(frequentist: boolean): Float64Array[] {
    const { axes, known } = this;
    known[+frequentist] ??= this.diagonals(frequentist).map((own, a) => weighted(axes[a], own, axes[a].modes));
    return known[+frequentist];
  }

  variances({ count, width, columns, values }: SparseRows, frequentist: boolean): Float64Array {
    const [across, down] = this.factors(frequentist);
    const [kx, ky] = this.axes.map(({ size }) => size);
    const [i, j] = [new Int32Array(width), new Int32Array(width)];
    return new Float64Array(count).map((_, row) => {
      const first = row * width;
      let variance = 0;
      for (let a = 0; a < width; a++) {
        i[a] = columns[first + a] % kx;
        j[a] = columns[first + a] / kx;
        let sum = (values[first + a] * across[i[a] * (kx + 1)] * down[j[a] * (ky + 1)]) / 2;
        for (let b = 0; b < a; b++) sum += values[first + b] * across[i[a] * kx + i[b]] * down[j[a] * ky + j[b]];
        variance += 2 * values[first + a] * sum;
      }
      return this.scale * Math.max(variance, 0);
    });
  }

  multiply(v: Float64Array, frequentist: boolean): void {
    const [across, down] = this.factors(frequentist);
    sandwich(down, v, across, this.axes[0].size, v);
    for (let at = 0; at < v.length; at++) v[at] *= this.scale;
  }

  private readonly knownSds: Float64Array[] = [];

  private sds(frequentist: boolean): Float64Array {
    this.knownSds[+frequentist] ??= outer(this.diagonals(frequentist)).map((own) => Math.sqrt(this.scale * own));
    return this.knownSds[+frequentist];
  }

  colour(noise: Float64Array, frequentist: boolean): void {
    const sds = this.sds(frequentist);
    for (let at = 0; at < noise.length; at++) noise[at] *= sds[at];
    fromModes(this.axes, noise);
  }

  sampler(departure: Block): ReturnType<Required<Covariance>["sampler"]> {
    const { axes, lambda } = this;
    const sd = this.sds(false);
    const draw = drawStep({ axes, finish: { gain: sd, sd }, result: departure });
    return { ...draw, suitsFloat32: suitsFloat32(axes, lambda) };
  }
}

/** A simultaneous band draws every cell 10,000 times. */
const MOST_SIMULATED_CELLS = 100_000;

/**
 * Of binned data. The fit is linear in the observations, so the frequentist covariance is exact: the weight that a filled
 * cell carries goes back to the observations that it came from. The bias term is that of a complete grid as noisy.
 */
export class BinnedCovariance implements Covariance {
  private readonly complete: GridCovariance;
  private readonly means: CellMeans;
  private readonly kept: Float64Array;
  private readonly biasSds: Float64Array;
  /** For each axis (B'B + λP)⁻¹B', which takes the lines to the coefficients. */
  private readonly smoothers: Float64Array[];
  private readonly project: (cells: Float64Array) => Float64Array;

  constructor(
    private readonly axes: Axis[],
    private readonly lambda: number[],
    private readonly scale: number,
    { means, cellVariance }: Binning,
  ) {
    this.means = means;
    this.complete = new GridCovariance(axes, lambda, scale * cellVariance);
    this.kept = outer(axes.map((axis, a) => axis.kept(lambda[a])));
    this.biasSds = biasVariances(axes, lambda).map((variance) => Math.sqrt(scale * cellVariance * variance));
    this.smoothers = axes.map((axis, a) => weighted(axis, axis.kept(lambda[a]), axis.values));
    this.project = cellsToModes(axes);
  }

  /** Overwrites `cells` with what multiplies each mean in a sum of some coefficients. */
  private writeFactors(columns: ArrayLike<number>, values: Float64Array, cells: Float64Array): Float64Array {
    const { width, height } = this.means;
    const [across, down] = this.smoothers;
    const kx = this.axes[0].size;
    const line = new Float64Array(width);
    cells.fill(0);
    for (let at = 0; at < values.length; at++) {
      const j = Math.floor(columns[at] / kx);
      addAt(line, 0, values[at], across, (columns[at] % kx) * width, width);
      if (Math.floor(columns[at + 1] / kx) === j) continue;
      for (let row = 0; row < height; row++) addAt(cells, row * width, down[j * height + row], line, 0, width);
      line.fill(0);
    }
    return cells;
  }

  variances(rows: SparseRows, frequentist: boolean): Float64Array {
    const { count, width, columns, values } = rows;
    const cells = new Float64Array(this.means.weights.length);
    const noise = new Float64Array(count).map((_, row) => {
      const [from, to] = [row * width, (row + 1) * width];
      const factors = this.writeFactors(columns.subarray(from, to), values.subarray(from, to), cells);
      return this.scale * this.means.passBack(factors);
    });
    if (frequentist) return noise;
    const [whole, part] = [false, true].map((own) => this.complete.variances(rows, own));
    return noise.map((variance, row) => variance + Math.max(whole[row] - part[row], 0));
  }

  multiply(v: Float64Array, frequentist: boolean): void {
    const { means, axes, kept, biasSds, scale } = this;
    const cells = this.writeFactors(Array.from(v.keys()), v, new Float64Array(means.weights.length));
    means.passBack(cells);
    const noise = this.project(means.fromSums(cells.map((factor, cell) => factor * means.weights[cell])));
    toModes(axes, v);
    for (let at = 0; at < v.length; at++)
      v[at] = scale * kept[at] * noise[at] + (frequentist ? 0 : biasSds[at] ** 2 * v[at]);
    fromModes(axes, v);
  }

  colour(noise: Float64Array, frequentist: boolean): void {
    const { means, axes, kept, biasSds, scale } = this;
    if (means.weights.length > MOST_SIMULATED_CELLS) {
      throw new InputError(
        "a simultaneous band of more than 100,000 binned or filled cells needs draws: use (await posterior(fit)).band",
      );
    }
    // The cells need more numbers than there are coefficients, so two of those given seed the rest.
    const random = new RandomStream().select(Math.round(1e8 * noise[0]), Math.round(1e8 * noise[1]), 0);
    const errors = this.project(drawMeans(means, random));
    for (let at = 0; at < noise.length; at++)
      noise[at] = Math.sqrt(scale) * kept[at] * errors[at] + (frequentist ? 0 : biasSds[at] * noise[at]);
    fromModes(axes, noise);
  }

  sampler(departure: Block): ReturnType<Required<Covariance>["sampler"]> {
    const { axes, lambda, means, kept, biasSds, scale } = this;
    const errors = { spread: means.weights.map((weight) => Math.sqrt(scale * weight)) };
    const draw = drawStep({ axes, means, errors, finish: { gain: kept, sd: biasSds }, result: departure });
    return { ...draw, suitsFloat32: suitsFloat32(axes, lambda) };
  }
}
