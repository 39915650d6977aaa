// The sites of a kernel, and the Cholesky factor L of the kernel among them.
import { InputError } from "../../../data/errors.ts";
import { clamp } from "../../../math/minimize.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { sum } from "../../../math/vector.ts";
import { type Kernel, kernelRow } from "./functions.ts";

/** Once the sites leave less than this share of the kernel at every row, they span it to rounding. */
export const SPANNED = 1e-13;

export const pointAt = (x: ArrayLike<number>[], row: number): number[] => x.map((own) => own[row]);

/** A pivot of L, from the kernel at its site and the entries before it. */
const pivotOf = (own: number, entries: Float64Array, at: number, count: number): number =>
  Math.sqrt(Math.max(own - dotAt(entries, at, entries, at, count), SPANNED * own));

/**
 * The rows that a pivoted Cholesky factorization takes, and L, just as `rootAmong` finds it. The largest pivot is the steadiest, but lies at the edge of
 * the data. So if only `most` rows may be taken, each is the next in line that is spanned no better than the mean.
 */
export function chooseSites(kernel: Kernel, x: Float64Array[], most: number): { chosen: number[]; root: Float64Array } {
  const count = x[0].length;
  const width = Math.min(most, count);
  const [factor, column] = [new Float64Array(count * width), new Float64Array(count)];
  const left = column.map((_, row) => {
    const point = pointAt(x, row);
    kernelRow(
      kernel,
      point.map((value) => [value]),
    )(point, column, 0);
    return column[0];
  });
  if (!Number.isFinite(sum(left))) throw new InputError("the kernel overflows; use a smaller gamma or degree");
  const largest = (): number => left.reduce((best, value, row) => (value > left[best] ? row : best), 0);
  const floor = SPANNED * left[largest()];
  const write = kernelRow(kernel, x);
  const chosen: number[] = [];
  for (let next = 0; chosen.length < width; ) {
    const top = left[largest()];
    if (top <= floor) break;
    const enough = width === count ? top : clamp(sum(left) / count, top / 100, top);
    while (left[next] < enough) next = (next + 1) % count;
    const rank = chosen.length;
    write(pointAt(x, next), column, 0);
    const pivot = pivotOf(column[next], factor, next * width, rank);
    for (let row = 0; row < count; row++) {
      if (left[row] === 0) continue;
      const entry = (column[row] - dotAt(factor, row * width, factor, next * width, rank)) / pivot;
      factor[row * width + rank] = entry;
      left[row] = Math.max(0, left[row] - entry * entry);
    }
    left[next] = 0;
    factor[next * width + rank] = pivot;
    chosen.push(next);
  }
  const root = new Float64Array(chosen.length ** 2);
  chosen.forEach((row, j) => {
    root.set(factor.subarray(row * width, row * width + j + 1), j * chosen.length);
  });
  return { chosen, root };
}

/** Solves with the first `count` rows of L, in place. */
export function whiten(root: Float64Array, size: number, values: Float64Array, at: number, count: number): void {
  for (let j = 0; j < count; j++)
    values[at + j] = (values[at + j] - dotAt(values, at, root, j * size, j)) / root[j * size + j];
}

export function rootAmong(kernel: Kernel, sites: number[][]): Float64Array {
  const size = sites[0].length;
  const [root, write] = [new Float64Array(size * size), kernelRow(kernel, sites)];
  for (let j = 0, at = 0; j < size; j++, at += size) {
    write(pointAt(sites, j), root, at);
    whiten(root, size, root, at, j);
    root[at + j] = pivotOf(root[at + j], root, at, j);
    root.fill(0, at + j + 1, at + size);
  }
  return root;
}

export function meansOver(kernel: Kernel, sites: number[][], x: Float64Array[], rows: Uint32Array): number[] {
  const write = kernelRow(kernel, sites);
  const [own, means] = [0, 1].map(() => new Float64Array(sites[0].length));
  for (const row of rows) {
    write(pointAt(x, row), own, 0);
    addAt(means, 0, 1 / rows.length, own, 0, own.length);
  }
  return Array.from(means);
}

/** Solves L·row = row for each row of `values`, which are a multiple of four. Four rows share each load of L. */
export function whitenRows(root: Float64Array, size: number, values: Float64Array): void {
  for (let at = 0; at < values.length; at += 4 * size) {
    for (let j = 0; j < size; j++) {
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      for (let l = at, from = j * size; l < at + j; l++, from++) {
        const entry = root[from];
        a += entry * values[l];
        b += entry * values[l + size];
        c += entry * values[l + 2 * size];
        d += entry * values[l + 3 * size];
      }
      const pivot = root[j * size + j];
      values[at + j] = (values[at + j] - a) / pivot;
      values[at + j + size] = (values[at + j + size] - b) / pivot;
      values[at + j + 2 * size] = (values[at + j + 2 * size] - c) / pivot;
      values[at + j + 3 * size] = (values[at + j + 3 * size] - d) / pivot;
    }
  }
}
