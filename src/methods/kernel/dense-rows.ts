import type { DataBlock } from "../../kernels/row-pass.ts";
import { rowWidth } from "../../kernels/row-products.ts";
import type { Transform } from "../../math/transform.ts";

/** Writes out a row of a model with no eliminated levels, in working coordinates. The result is reused for the next. */
export function denseRows(all: DataBlock, transform: Transform): (row: number) => Float64Array {
  const { slots, starts, values } = all;
  const [segments, width] = [slots.length - 1, rowWidth(all)];
  const [raw, working] = [transform.raw, transform.working].map(({ border }) => new Float64Array(border));
  return (row) => {
    raw.fill(0);
    for (let s = 0; s < segments; s++) {
      const first = starts[row * segments + s] - slots[s];
      for (let l = slots[s]; l < slots[s + 1]; l++) raw[first + l] += values[row * width + l];
    }
    return transform.project(raw, working);
  };
}
