import { type Basis, locate, type Places, writeRows } from "../../basis/basis.ts";
import { curveAt } from "../../fit/rows.ts";
import { determinedTest } from "../../kernels/choose.ts";
import { reduce, reduceShape } from "../../kernels/reduce.ts";
import { systemLength } from "../../kernels/system.ts";
import { type Band, localCovarianceRoots, localVariance } from "../../math/band.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { groupBy } from "../../math/vector.ts";
import { inFours, type Penalties, penaltiesOf } from "../../model/penalties.ts";

/** A basis at increasing x, for a loop that reduces the same rows many times under new weights and responses. */
export class SplineRows {
  readonly penalties: Penalties;
  readonly places: Places;
  /** Fill these two, and call `reduce`. */
  readonly weights: Float64Array;
  readonly response: Float64Array;
  private readonly system: Float64Array;
  private readonly reducer: (item: number) => number;
  private design?: SparseRows;

  constructor(
    readonly basis: Basis,
    x: Float64Array,
  ) {
    const shape = reduceShape(basis, x.length);
    const places = locate(basis.spec.breaks, x);
    const { starts } = groupBy(places.interval, basis.intervals);
    this.penalties = penaltiesOf(basis);
    this.places = places;
    this.weights = new Float64Array(x.length);
    this.response = new Float64Array(x.length);
    this.system = new Float64Array(systemLength(shape));
    const { weights, response, system } = this;
    const views = { pieces: basis.pieces, starts, position: places.position, weights, response, system };
    this.reducer = reduce.twin(views, shape, 0);
  }

  reduce(): Float64Array {
    this.reducer(0);
    return this.system.slice();
  }

  /** Whether a system has rows enough to settle what the penalty leaves free. */
  determines(system: Float64Array): boolean {
    return determinedTest(this.penalties.shape)(system, inFours(this.penalties.nullSpace));
  }

  curve(coefficients: Float64Array): Float64Array {
    return curveAt(this.basis, coefficients, this.places);
  }

  /** x'(R'R)⁻¹x for each row. */
  variances(factor: Band): Float64Array {
    const { basis, places } = this;
    if (!this.design) {
      this.design = createRows(places.position.length, basis.span);
      writeRows(basis, places, 0, this.design);
    }
    const { count, width, columns, values } = this.design;
    const roots = localCovarianceRoots(factor);
    const variances = new Float64Array(count);
    for (let i = 0; i < count; i++)
      variances[i] = localVariance(roots, factor.width, columns[i * width], values, i * width, width);
    return variances;
  }
}
