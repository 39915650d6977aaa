// x'(R'R)⁻¹x for an x that touches few levels of an arrow, at a cost that does not depend on how many others there are.
import { ArrowFactor, diagonalAt, rowStart } from "./arrow.ts";
import { addAt } from "./runs.ts";
import { Transform } from "./transform.ts";
import { dot } from "./vector.ts";

export class InverseForm {
  /** x on the raw border. */
  readonly border: Float64Array;
  private readonly touched = new Map<number, Float64Array>();
  private readonly toWorking: Transform;
  private readonly borderFactor: ArrowFactor;

  /** `factor` is in the working coordinates of `transform`. */
  constructor(
    transform: Transform,
    private readonly factor: ArrowFactor,
  ) {
    const dense = { border: factor.shape.border, levels: 0, block: 0 };
    this.border = new Float64Array(transform.raw.border);
    this.toWorking = new Transform(dense, transform.raw.border, transform.columns, transform.extents);
    this.borderFactor = new ArrowFactor(dense);
    this.borderFactor.values.set(factor.values.subarray(0, this.borderFactor.values.length));
  }

  /** x on one level. */
  level(which: number): Float64Array {
    const own = this.touched.get(which) ?? new Float64Array(this.factor.shape.block);
    this.touched.set(which, own);
    return own;
  }

  /** The form of what has been written, which is then cleared. */
  take(): number {
    const { factor } = this;
    const { shape } = factor;
    const { border, block } = shape;
    const total = this.toWorking.project(this.border);
    let squares = 0;
    for (const [which, own] of this.touched) {
      for (let b = 0, row = border + which * block; b < block; b++, row++) {
        const entry = own[b] / factor.pivot(row);
        addAt(own, b + 1, -entry, factor.values, diagonalAt(shape, row) + 1, block - b - 1);
        addAt(total, 0, -entry, factor.values, rowStart(shape, row), border);
        squares += entry * entry;
      }
    }
    this.border.fill(0);
    this.touched.clear();
    return squares + dot(this.borderFactor.forward(total), total);
  }
}
