// The rows of a model as a matrix X in working coordinates, held whole, since a solver goes over them many times.
import { projectGram } from "../../../fit/additive/irls.ts";
import { type DataBlock, gramLength, inBlocks } from "../../../kernels/row-pass.ts";
import { addColumnSums, addCrossProducts, addPredictor, closeCrossProducts } from "../../../kernels/row-products.ts";
import { type ArrowFactor, arrowSize, diagonalAt } from "../../../math/arrow.ts";
import type { Space } from "../../../model/additive/space.ts";
import { addDenseProducts, isDense } from "../dense-rows.ts";

export class Products {
  private readonly blocks: DataBlock[];

  constructor(
    readonly all: DataBlock,
    readonly space: Space,
  ) {
    this.blocks = inBlocks(all);
  }

  private each(values: Float64Array, visit: (block: DataBlock, own: Float64Array) => void): void {
    let first = 0;
    for (const block of this.blocks) {
      visit(block, values.subarray(first));
      first += block.count;
    }
  }

  /** Xβ. */
  times(beta: Float64Array, out: Float64Array = new Float64Array(this.all.count)): Float64Array {
    const raw = this.space.transform.expand(beta);
    this.each(out.fill(0), (block, own) => addPredictor(block, block.count, raw, own));
    return out;
  }

  /** X'v. */
  sums(v: Float64Array): Float64Array {
    const raw = new Float64Array(arrowSize(this.all.shape));
    this.each(v, (block, own) => addColumnSums(block, block.count, own, raw));
    return this.space.transform.project(raw);
  }

  /** X'WX. */
  gram(weights: Float64Array): Float64Array {
    const { shape } = this.all;
    const raw = new Float64Array(gramLength(shape));
    this.each(weights, (block, own) =>
      isDense(block) ? addDenseProducts(block, own, raw) : addCrossProducts(block, block.count, own, raw),
    );
    closeCrossProducts(shape, raw, new Float64Array(arrowSize(shape)));
    return projectGram(this.space.transform, raw);
  }
}

/** Rows on a kink weigh so much that rounding can make a gram indefinite. Its diagonal is then raised a little. */
export function factorizeSteadily(factor: ArrowFactor, gram: Float64Array, added: Float64Array): boolean {
  for (let share = 1e-15; share < 1e-6; share *= 100) {
    const raised = added.map((value, j) => value + share * Math.abs(gram[diagonalAt(factor.shape, j)]));
    if (factor.factorize(gram, raised, 1e-16)) return true;
  }
  return false;
}
