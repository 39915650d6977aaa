import { type Block, shared, step } from "../engine/job.ts";
import { posteriorDraw } from "../kernels/posterior.ts";
import {
  type Band,
  backSolve,
  forwardSolve,
  localCovarianceRoots,
  localVariance,
  multiply,
  multiplyTransposed,
} from "../math/band.ts";
import { expandRow, type SparseRows } from "../math/sparse-rows.ts";
import { dot } from "../math/vector.ts";
import type { Covariance } from "./model.ts";

function isContiguous({ width, columns }: SparseRows, i: number): boolean {
  for (let l = 1; l < width; l++) if (columns[i * width + l] !== columns[i * width] + l) return false;
  return true;
}

/** scale·A⁻¹, and the frequentist scale·A⁻¹X'WXA⁻¹, from the triangular roots of A and of X'WX. */
export class RootCovariance implements Covariance {
  private localRoots?: Float64Array;

  constructor(
    private readonly factor: Band,
    private readonly dataRoot: Band,
    private readonly scale: number,
    private readonly suitsFloat32: () => boolean,
  ) {}

  /** Overwrites v with L'v, where scale·LL' is the covariance. */
  private whiten(v: Float64Array, frequentist: boolean): void {
    forwardSolve(this.factor, v);
    if (!frequentist) return;
    backSolve(this.factor, v);
    multiply(this.dataRoot, v, v);
  }

  variances(rows: SparseRows, frequentist: boolean): Float64Array {
    const { factor, scale } = this;
    const { count, width, columns, values } = rows;
    const isLocal = !frequentist && width <= factor.width && factor.width ** 2 < factor.size;
    const dense = new Float64Array(factor.size);
    return new Float64Array(count).map((_, i) => {
      if (isLocal && isContiguous(rows, i)) {
        this.localRoots ??= localCovarianceRoots(factor);
        return scale * localVariance(this.localRoots, factor.width, columns[i * width], values, i * width, width);
      }
      this.whiten(expandRow(rows, i, dense), frequentist);
      return scale * dot(dense, dense);
    });
  }

  colour(noise: Float64Array, frequentist: boolean): void {
    if (frequentist) forwardSolve(this.factor, multiplyTransposed(this.dataRoot, noise, noise));
    backSolve(this.factor, noise);
    const sd = Math.sqrt(this.scale);
    for (let j = 0; j < noise.length; j++) noise[j] *= sd;
  }

  multiply(v: Float64Array, frequentist: boolean): void {
    this.whiten(v, frequentist);
    this.colour(v, frequentist);
    const sd = Math.sqrt(this.scale);
    for (let j = 0; j < v.length; j++) v[j] *= sd;
  }

  sampler(departure: Block): ReturnType<Required<Covariance>["sampler"]> {
    const { size: k, width, stride, values } = this.factor;
    const sd = Math.sqrt(this.scale);
    const root = new Float64Array(k * width).map(
      (_, at) => values[Math.floor(at / width) * stride + (at % width)] / sd,
    );
    return {
      step: step(posteriorDraw, { root: shared(root), departure }, { k, width }),
      cost: k * (30 + width),
      suitsFloat32: this.suitsFloat32(),
    };
  }
}
