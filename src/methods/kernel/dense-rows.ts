// Rows written out in full, for models in which a kernel fills most of each.
import { rowsWhere } from "../../fit/rows.ts";
import type { DataBlock } from "../../kernels/row-pass.ts";
import { rowWidth } from "../../kernels/row-products.ts";
import { multiplyDense } from "../../math/product.ts";
import type { Transform } from "../../math/transform.ts";
import { atOnce } from "./steps.ts";

/** Calls `visit` with the raw column and the value of each entry of a row. The model has no eliminated levels. */
function eachEntry(all: DataBlock, row: number, visit: (column: number, value: number) => void): void {
  const { slots, starts, values } = all;
  const [segments, width] = [slots.length - 1, rowWidth(all)];
  for (let s = 0; s < segments; s++) {
    const first = starts[row * segments + s] - slots[s];
    for (let l = slots[s]; l < slots[s + 1]; l++) visit(first + l, values[row * width + l]);
  }
}

/** A row in working coordinates. The result is reused for the next. */
export function denseRows(all: DataBlock, transform: Transform): (row: number) => Float64Array {
  const [raw, working] = [transform.raw, transform.working].map(({ border }) => new Float64Array(border));
  return (row) => {
    raw.fill(0);
    eachEntry(all, row, (column, value) => {
      raw[column] += value;
    });
    return transform.project(raw, working);
  };
}

const STRIP = 32;

/** Adds AA' to `out`, whose rows are `stride` apart. It goes by strips of columns, so that only half is computed. */
export function* addOuterProducts(a: Float64Array, inner: number, out: Float64Array, stride: number): Generator<void> {
  const size = a.length / inner;
  for (let first = 0; first < size; first += STRIP) {
    const width = Math.min(STRIP, size - first);
    const [strip, block] = [new Float64Array(inner * width), new Float64Array((first + width) * width)];
    for (let c = 0; c < width; c++) for (let j = 0; j < inner; j++) strip[j * width + c] = a[(first + c) * inner + j];
    multiplyDense(a, strip, inner, block);
    for (let i = 0; i < first + width; i++) {
      for (let c = Math.max(0, i - first); c < width; c++)
        out[(first + c) * stride + i] = out[i * stride + first + c] += block[i * width + c];
    }
    yield;
  }
}

export const isDense = ({ shape, slots }: Pick<DataBlock, "shape" | "slots">): boolean =>
  shape.levels === 0 && shape.border >= STRIP && rowWidth({ shape, slots }) > 0.75 * shape.border;

/** Adds X'WX of a block to a raw gram. Where `isDense`, this is about three times as quick as going row by row. */
export function addDenseProducts(block: DataBlock, weights: Float64Array, gram: Float64Array): void {
  const { border } = block.shape;
  const rows = rowsWhere(block.count, (row) => weights[row] > 0);
  if (rows.length === 0) return;
  const columns = new Float64Array(border * rows.length);
  rows.forEach((row, i) => {
    const root = Math.sqrt(weights[row]);
    eachEntry(block, row, (column, value) => {
      columns[column * rows.length + i] += root * value;
    });
  });
  atOnce(addOuterProducts(columns, rows.length, gram, border + 1));
}

/** Adds only the diagonal of X'WX, and its entries among the columns that are not `skipped`. */
export function addSomeProducts(block: DataBlock, skipped: Uint8Array, gram: Float64Array): void {
  const stride = block.shape.border + 1;
  for (let row = 0; row < block.count; row++) {
    const weight = block.weights[row];
    const kept: [number, number][] = [];
    eachEntry(block, row, (column, value) => {
      if (skipped[column]) gram[column * (stride + 1)] += weight * value * value;
      else kept.push([column, value]);
    });
    for (const [a, first] of kept) for (const [b, second] of kept) gram[a * stride + b] += weight * first * second;
  }
}
