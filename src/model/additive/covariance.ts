import { type Block, shared, step } from "../../engine/job.ts";
import { arrowPosterior } from "../../kernels/arrow-posterior.ts";
import { suitsFloat32Cholesky } from "../../kernels/arrow-solve.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { ArrowFactor, arrowLength, arrowSize, multiplyArrow } from "../../math/arrow.ts";
import { InverseForm } from "../../math/arrow-form.ts";
import { expandRow, type SparseRows } from "../../math/sparse-rows.ts";
import type { Transform } from "../../math/transform.ts";
import { dot } from "../../math/vector.ts";
import type { Covariance } from "../model.ts";

/** scale·T(H + S)⁻¹T' on the raw coefficients, and its frequentist form with H in the middle. */
export class ArrowCovariance implements Covariance {
  private dataRoot?: ArrowFactor;

  /** `solver` has factorized `gram`, which holds H. */
  constructor(
    private readonly transform: Transform,
    private readonly solver: PenalizedSolver,
    private readonly gram: Float64Array,
    private readonly scale: number,
  ) {}

  private variancesByLevel({ count, width, columns, values }: SparseRows): Float64Array {
    const { border, block } = this.transform.raw;
    const form = new InverseForm(this.transform, this.solver.factor);
    return new Float64Array(count).map((_, i) => {
      for (let at = i * width; at < (i + 1) * width; at++) {
        const past = columns[at] - border;
        if (past < 0) form.border[columns[at]] += values[at];
        else form.level(Math.floor(past / block))[past % block] += values[at];
      }
      return this.scale * form.take();
    });
  }

  variances(rows: SparseRows, frequentist: boolean): Float64Array {
    if (!frequentist && this.transform.raw.levels > 0) return this.variancesByLevel(rows);
    const { transform, gram, scale } = this;
    const { factor } = this.solver;
    const dense = new Float64Array(arrowSize(transform.raw));
    const isSparse = 8 * rows.width < transform.raw.border;
    return new Float64Array(rows.count).map((_, i) => {
      expandRow(rows, i, dense);
      const v = factor.forward(isSparse ? transform.projectSparse(dense) : transform.project(dense));
      return scale * (frequentist ? Math.max(0, dot(factor.back(v), multiplyArrow(factor.shape, gram, v))) : dot(v, v));
    });
  }

  multiply(v: Float64Array, frequentist: boolean): void {
    const { factor } = this.solver;
    const once = factor.solve(this.transform.project(v));
    const working = frequentist ? factor.solve(multiplyArrow(factor.shape, this.gram, once)) : once;
    this.transform.expand(
      working.map((value) => this.scale * value),
      v,
    );
  }

  colour(noise: Float64Array, frequentist: boolean): void {
    const { factor } = this.solver;
    const sd = Math.sqrt(this.scale);
    let working: Float64Array = noise.slice(0, factor.size);
    for (let j = 0; j < working.length; j++) working[j] *= sd;
    if (frequentist) {
      if (!this.dataRoot) {
        this.dataRoot = new ArrowFactor(factor.shape);
        this.dataRoot.factorize(this.gram, new Float64Array(factor.size), 1e-12, true);
      }
      working = factor.forward(this.dataRoot.multiplyTransposed(working));
    }
    this.transform.expand(factor.back(working), noise);
  }

  sampler(departure: Block): ReturnType<Required<Covariance>["sampler"]> {
    const { transform, solver } = this;
    const { shape, values } = solver.factor;
    const sd = Math.sqrt(this.scale);
    const blocks = {
      root: shared(values.map((value) => value / sd)),
      transform: shared(transform.columns),
      extents: shared(transform.extents),
      departure,
    };
    return {
      step: step(arrowPosterior, blocks, { ...shape, raw_border: transform.raw.border }),
      cost: 30 * solver.factor.size + arrowLength(shape),
      suitsFloat32: suitsFloat32Cholesky(solver, this.gram),
    };
  }
}
