// A candidate's weighted cross-products with itself and with the current model. This is all of a score that grows with n.
import { workingRows } from "../../../fit/additive/residuals.ts";
import type { Rows } from "../../../fit/additive/rows.ts";
import { BLOCK_ROWS, gramLength } from "../../../kernels/row-pass.ts";
import {
  addColumnSums,
  addCrossProducts,
  closeCrossProducts,
  createRowBlock,
  type RowBlock,
  rowWidth,
} from "../../../kernels/row-products.ts";
import { arrowSize } from "../../../math/arrow.ts";
import type { Candidate } from "./candidates.ts";

export interface Products {
  /** B'WB for the candidate's columns B, with B'r as its right-hand side. */
  gram: Float64Array;
  /** C'WB, with a row for each raw coefficient of the model. */
  cross: Float64Array;
}

export class WorkingModel {
  private readonly weights: Float64Array;
  private readonly scores: Float64Array;
  /** The non-zeros of WC row by row, `width` to a row, and their columns. */
  private readonly entries: Float64Array;
  private readonly columns: Uint32Array;
  private readonly width: number;

  /** `beta` is raw. */
  constructor(
    private readonly rows: Rows,
    beta: Float64Array,
  ) {
    ({ weights: this.weights, scores: this.scores } = workingRows(rows, beta));
    const all = rows.all();
    const { slots, starts, level, shape, values } = all;
    const [width, segments] = [rowWidth(all), slots.length - 1];
    this.width = width;
    this.entries = values;
    this.columns = new Uint32Array(values.length);
    for (let i = 0; i < all.count; i++) {
      for (let s = 0, l = 0; s <= segments; s++) {
        const first = s < segments ? starts[i * segments + s] : shape.border + level[i] * shape.block;
        for (const end = s < segments ? slots[s + 1] : width; l < end; l++) {
          this.columns[i * width + l] = first + l - slots[s];
          values[i * width + l] *= this.weights[i];
        }
      }
    }
  }

  /** `places` are those of the block's rows among the model's. */
  private addCross(block: RowBlock, places: Uint32Array, count: number, cross: Float64Array): void {
    const { entries, columns, width } = this;
    const { starts, values, slots } = block;
    const size = block.shape.border | 0;
    const isCubic = slots[1] === 4;
    for (let i = 0; i < count; i++) {
      const from = Math.imul(places[i], width);
      if (isCubic) {
        const start = starts[i] | 0;
        const b0 = values[4 * i];
        const b1 = values[4 * i + 1];
        const b2 = values[4 * i + 2];
        const b3 = values[4 * i + 3];
        for (let l = from; l < from + width; l++) {
          const at = (Math.imul(columns[l], size) + start) | 0;
          const entry = entries[l];
          cross[at] += entry * b0;
          cross[at + 1] += entry * b1;
          cross[at + 2] += entry * b2;
          cross[at + 3] += entry * b3;
        }
      } else {
        // The constant, and then the one entry of a linear term.
        const start = starts[2 * i + 1] | 0;
        const value = values[2 * i + 1];
        for (let l = from; l < from + width; l++) {
          const at = Math.imul(columns[l], size);
          cross[at] += entries[l];
          cross[at + start] += entries[l] * value;
        }
      }
    }
  }

  /** Where a candidate is missing, all of its columns are 0. */
  productsWith({ probe: { layout }, missing }: Candidate): Products {
    const { chosen, data } = this.rows;
    const { shape } = layout;
    const block = createRowBlock(shape, layout.slots, BLOCK_ROWS);
    const gram = new Float64Array(gramLength(shape));
    const cross = new Float64Array(arrowSize(this.rows.layout.shape) * shape.border);
    const sums = new Float64Array(shape.border);
    const [rows, places] = [new Uint32Array(BLOCK_ROWS), new Uint32Array(BLOCK_ROWS)];
    const [weights, scores] = [new Float64Array(BLOCK_ROWS), new Float64Array(BLOCK_ROWS)];
    for (let place = 0; place < chosen.length; ) {
      let count = 0;
      for (; place < chosen.length && count < BLOCK_ROWS; place++) {
        if (missing?.[chosen[place]]) continue;
        rows[count] = chosen[place];
        weights[count] = this.weights[place];
        scores[count] = this.scores[place];
        places[count++] = place;
      }
      layout.write(data.frame, rows.subarray(0, count), block);
      addCrossProducts(block, count, weights, gram);
      addColumnSums(block, count, scores, sums);
      this.addCross(block, places, count, cross);
    }
    closeCrossProducts(shape, gram, sums);
    return { gram, cross };
  }
}
