// A kernel as a basis. With LL' the kernel among some sites, the features L⁻¹k(sites, x) have the kernel as their inner
// product, and the sum of their squared coefficients as its norm. So a kernel is one more term with a diagonal penalty.
import type { OwnSurfaceSpec } from "../../../basis/surface-kinds.ts";
import { withRecentRows } from "../../../basis/thin-plate/recent-rows.ts";
import { InputError } from "../../../data/errors.ts";
import { clamp } from "../../../math/minimize.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { sum } from "../../../math/vector.ts";
import type { PartSpec } from "../../../model/additive/parts.ts";
import { highestDerivative, type Kernel, kernelRow } from "./functions.ts";

/** All that is needed to rebuild the features, as plain data. */
export interface FeatureSpec {
  kernel: Kernel;
  /** A list for each covariate. */
  sites: number[][];
  ranges: [number, number][];
  /** The mean of each site's kernel over the rows, or zeros for a term that is not centred. */
  means: number[];
}

export interface Features extends OwnSurfaceSpec {
  spec: FeatureSpec;
}

export const featuresOf = (part: PartSpec): FeatureSpec | undefined =>
  part.kind === "surface" && part.basis.type === "own" ? (part.basis as Features).spec : undefined;

/** Once the sites leave less than this share of the kernel at every row, they span it to rounding. */
const SPANNED = 1e-13;

const pointAt = (x: ArrayLike<number>[], row: number): number[] => x.map((own) => own[row]);

/**
 * The rows that a pivoted Cholesky factorization takes. The largest pivot is the steadiest, but lies at the edge of
 * the data. So if only `most` rows may be taken, each is the next in line that is spanned no better than the mean.
 */
export function chooseSites(kernel: Kernel, x: Float64Array[], most: number): number[] {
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
    const [rank, pivot] = [chosen.length, Math.sqrt(left[next])];
    write(pointAt(x, next), column, 0);
    for (let row = 0; row < count; row++) {
      if (left[row] === 0) continue;
      const entry = (column[row] - dotAt(factor, row * width, factor, next * width, rank)) / pivot;
      factor[row * width + rank] = entry;
      left[row] = Math.max(0, left[row] - entry * entry);
    }
    left[next] = 0;
    chosen.push(next);
  }
  return chosen;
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
function whitenRows(root: Float64Array, size: number, values: Float64Array): void {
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

export function buildFeatures(spec: FeatureSpec): Features {
  const { kernel, ranges } = spec;
  const sites = spec.sites.map((own) => Float64Array.from(own));
  const size = sites[0].length;
  const root = new Float64Array(size * size);
  const whiten = (values: Float64Array, at: number, count: number): void => {
    for (let j = 0; j < count; j++)
      values[at + j] = (values[at + j] - dotAt(values, at, root, j * size, j)) / root[j * size + j];
  };
  const plain = kernelRow(kernel, sites);
  for (let j = 0, at = 0; j < size; j++, at += size) {
    plain(pointAt(sites, j), root, at);
    whiten(root, at, j);
    root[at + j] = Math.sqrt(Math.max(root[at + j] - dotAt(root, at, root, at, j), SPANNED * root[at + j]));
  }
  const means = Float64Array.from(spec.means);
  whiten(means, 0, size);

  function rowsAt(x: Float64Array[], along: number[] = []): Float64Array {
    const highest = highestDerivative(kernel);
    if (along.length > highest)
      throw new InputError(
        highest > 0
          ? `a kernel has derivatives up to order ${highest} in all`
          : "a Matérn kernel with nu=0.5 has a corner at every row, and so no derivative",
      );
    const write = kernelRow(kernel, sites, along);
    const count = x[0].length;
    const values = new Float64Array(4 * Math.ceil(count / 4) * size);
    for (let row = 0; row < count; row++) write(pointAt(x, row), values, row * size);
    whitenRows(root, size, values);
    for (let row = 0; row < count && along.length === 0; row++) addAt(values, row * size, -1, means, 0, size);
    return values;
  }
  const valuesAt = withRecentRows(rowsAt);

  return {
    type: "own",
    spec,
    size,
    k: size,
    knots: spec.sites.flat(),
    span: size,
    runs: [0],
    ranges,
    write(x, orders, firsts, values, slot, width) {
      const along = orders.flatMap((order, a) => Array(order).fill(a));
      const rows = along.length > 0 ? rowsAt(x, along) : valuesAt(x);
      for (let i = 0; i < x[0].length; i++) {
        firsts[i] = 0;
        values.set(rows.subarray(i * size, (i + 1) * size), slot + i * width);
      }
    },
    sums: () => new Float64Array(size),
    directions: () =>
      Array.from({ length: size }, (_, j) => ({ vector: new Float64Array(size).fill(1, j, j + 1), squares: [1] })),
    publish: (raw) => raw,
    rowOf: (raw) => raw,
  };
}
