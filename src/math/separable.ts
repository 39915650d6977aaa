// Products of a grid with a matrix on each side, which never form a Kronecker product. A grid is a line for each y.
import { multiplyDense } from "./product.ts";
import { addAt } from "./runs.ts";
import type { SparseRows } from "./sparse-rows.ts";

/** Writes LXR to `out`, which may be X. X has `width` columns and R is square. */
export function sandwich(
  left: Float64Array,
  middle: Float64Array,
  right: Float64Array,
  width: number,
  out: Float64Array,
  half: Float64Array = new Float64Array(out.length),
): Float64Array {
  multiplyDense(left, middle, middle.length / width, half);
  multiplyDense(half, right, width, out);
  return out;
}

/** Overwrites `out` with B'v for v = (line − offset)·scale, and returns v'v. */
export type LineReducer = (line: Float64Array, out: Float64Array, offset: number, scale: number) => number;

/** For a B whose rows are contiguous. Points that share their columns are summed in registers, four columns at once. */
export function lineReducer({ count, width, columns, values }: SparseRows): LineReducer {
  const quads = Array.from({ length: Math.ceil(width / 4) }, (_, quad) =>
    new Float64Array(4 * count).map((__, at) => {
      const place = 4 * quad + (at & 3);
      return place < width ? values[(at >> 2) * width + place] : 0;
    }),
  );
  const starts = Int32Array.from({ length: count + 1 }, (_, i) => i).filter(
    (i) => i === 0 || i === count || columns[i * width] !== columns[(i - 1) * width],
  );
  return (line, out, offset, scale) => {
    out.fill(0);
    let total = 0;
    for (let quad = 0; quad < quads.length; quad++) {
      const basis = quads[quad];
      const left = width - 4 * quad;
      total = 0;
      for (let run = 0; run + 1 < starts.length; run++) {
        let a = 0;
        let b = 0;
        let c = 0;
        let d = 0;
        let squares = 0;
        for (let i = starts[run], end = starts[run + 1], at = 4 * i; i < end; i++, at += 4) {
          const value = (line[i] - offset) * scale;
          a += value * basis[at];
          b += value * basis[at + 1];
          c += value * basis[at + 2];
          d += value * basis[at + 3];
          squares += value * value;
        }
        const first = columns[starts[run] * width] + 4 * quad;
        out[first] += a;
        if (left > 1) out[first + 1] += b;
        if (left > 2) out[first + 2] += c;
        if (left > 3) out[first + 3] += d;
        total += squares;
      }
    }
    return total;
  };
}

/** Adds what one line brings to B'Y, given the line's row of B. */
export function spreadLine({ width, columns, values }: SparseRows, row: number, line: Float64Array, to: Float64Array) {
  for (let at = row * width; at < (row + 1) * width; at++)
    addAt(to, columns[at] * line.length, values[at], line, 0, line.length);
}

/** Gives what writes one line of offset + unit · B_y A B_x', for an A with `size` columns and contiguous rows of B_x. */
export function lineWriter(
  [across, down]: SparseRows[],
  coefficients: Float64Array,
  size: number,
  offset: number,
  unit: number,
): (row: number, line: Float64Array) => Float64Array {
  const mixed = new Float64Array(size);
  const { count, width, columns, values } = across;
  return (row, line) => {
    mixed.fill(0);
    for (let at = row * down.width; at < (row + 1) * down.width; at++)
      addAt(mixed, 0, unit * down.values[at], coefficients, down.columns[at] * size, size);
    for (let i = 0, at = 0; i < count; i++, at += width) {
      const first = columns[at] | 0;
      let sum = 0;
      if (width === 4) {
        sum = values[at] * mixed[first] + values[at + 1] * mixed[first + 1];
        sum += values[at + 2] * mixed[first + 2] + values[at + 3] * mixed[first + 3];
      } else for (let a = 0; a < width; a++) sum += values[at + a] * mixed[first + a];
      line[i] = offset + sum;
    }
    return line;
  };
}
