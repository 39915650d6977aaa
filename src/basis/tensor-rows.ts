// The rows of a tensor product: each is the Kronecker product of its margins' rows.
import { basisRows, locate, type Places, rangeOf } from "./basis.ts";
import { writeCubics } from "./cubics.ts";
import { isCyclic, type SmoothBasis, wrap } from "./smooth-basis.ts";
import type { Surface } from "./surface.ts";

const BLOCK = 256;

/** One margin's rows at a block of points. Each call overwrites the last. */
class MarginRows implements Places {
  readonly interval = new Uint32Array(BLOCK);
  readonly position = new Float64Array(BLOCK);
  readonly values: Float64Array;
  private readonly breaks: Float64Array;

  constructor(readonly basis: SmoothBasis) {
    this.values = new Float64Array(BLOCK * basis.plain.span);
    this.breaks = Float64Array.from(basis.plain.spec.breaks);
  }

  write(given: Float64Array, order: number): void {
    const { values, basis } = this;
    const { plain } = basis;
    const period = isCyclic(basis.form) ? rangeOf(plain.spec) : undefined;
    const x = period ? given.map((value) => wrap(value, period)) : given;
    locate(this.breaks, x, this);
    if (order > 0 || plain.span !== 4 || !writeCubics(plain.pieces, this, x.length, { values, slot: 0, width: 4 }))
      values.set(basisRows(plain, x, order).values);
  }
}

/** Row i of `to` becomes the product of row i of `left`, which has `filled` entries, and the margin's. */
function multiplyBy(
  { values: right, basis }: MarginRows,
  left: Float64Array,
  filled: number,
  count: number,
  { values: to, slot, width }: { values: Float64Array; slot: number; width: number },
): void {
  const { span } = basis.plain;
  for (let i = 0; i < count; i++) {
    const from = i * span;
    for (let a = 0, at = slot + i * width; a < filled; a++, at += span) {
      const held = left[i * filled + a];
      if (span === 4) {
        to[at] = held * right[from];
        to[at + 1] = held * right[from + 1];
        to[at + 2] = held * right[from + 2];
        to[at + 3] = held * right[from + 3];
      } else for (let b = 0; b < span; b++) to[at + b] = held * right[from + b];
    }
  }
}

export function tensorRows(bases: SmoothBasis[]): Pick<Surface, "span" | "runs" | "write" | "sums"> {
  const margins = bases.map((basis) => new MarginRows(basis));
  const earlier = margins.slice(0, -1);
  const last = margins[earlier.length];
  const { span } = last.basis.plain;
  const runs = earlier.reduce(
    (offsets, { basis: { plain } }, m) =>
      offsets.flatMap((offset) => Array.from({ length: plain.span }, (_, a) => (offset + a) * bases[m + 1].plain.size)),
    [0],
  );
  const leading = earlier.length === 1 ? earlier[0].values : new Float64Array(BLOCK * runs.length).fill(1);

  /** Leaves the last margin's rows, and in `leading` the product of the others'. Returns how many there are. */
  function writeMargins(x: Float64Array[], first: number, orders: number[], firsts: Uint32Array): number {
    const count = Math.min(BLOCK, x[0].length - first);
    firsts.fill(0, 0, count);
    margins.forEach((margin, m) => {
      const { size, step } = margin.basis.plain;
      margin.write(x[m].subarray(first, first + count), orders[m] ?? 0);
      for (let i = 0; i < count; i++) firsts[i] = firsts[i] * size + margin.interval[i] * step;
    });
    if (earlier.length === 2)
      multiplyBy(earlier[1], earlier[0].values, bases[0].plain.span, count, {
        values: leading,
        slot: 0,
        width: runs.length,
      });
    return count;
  }

  return {
    span,
    runs,
    write(x, orders, firsts, values, slot, width) {
      for (let first = 0; first < x[0].length; first += BLOCK) {
        const count = writeMargins(x, first, orders, firsts.subarray(first));
        multiplyBy(last, leading, runs.length, count, { values, slot: slot + first * width, width });
      }
    },
    sums(x) {
      const sums = new Float64Array(bases.reduce((size, { plain }) => size * plain.size, 1));
      const firsts = new Uint32Array(BLOCK);
      for (let first = 0; first < x[0].length; first += BLOCK)
        addProducts(leading, last.values, span, runs, firsts, writeMargins(x, first, [], firsts), sums);
      return sums;
    },
  };
}

function addProducts(
  left: Float64Array,
  right: Float64Array,
  span: number,
  runs: number[],
  firsts: Uint32Array,
  count: number,
  sums: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    for (let r = 0; r < runs.length; r++) {
      const held = left[i * runs.length + r];
      const at = (firsts[i] + runs[r]) | 0;
      for (let a = 0; a < span; a++) sums[at + a] += held * right[i * span + a];
    }
  }
}
