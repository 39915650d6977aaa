// A kernel as a basis. With LL' the kernel among some sites, the features L⁻¹k(sites, x) have the kernel as their inner
// product, and the sum of their squared coefficients as its norm. So a kernel is one more term with a diagonal penalty.
import type { OwnSurfaceSpec } from "../../../basis/surface-kinds.ts";
import { withRecentRows } from "../../../basis/thin-plate/recent-rows.ts";
import { InputError } from "../../../data/errors.ts";
import { rowsWhere } from "../../../fit/rows.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { gather } from "../../../math/vector.ts";
import type { PartSpec } from "../../../model/additive/parts.ts";
import { highestDerivative, type Kernel, kernelRow } from "./functions.ts";
import { pointAt, rootAmong, SPANNED, whiten, whitenRows } from "./sites.ts";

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
  /** The inner products of these points' features, from the kernel itself. Nothing, if the sites do not span them. */
  productsAmong(x: Float64Array[]): Float64Array | undefined;
  /** The same term with the plain kernels as its basis. A row then costs the rank, and not its square. */
  unwhitened(): OwnSurfaceSpec;
  /** Turns coefficients of the features into those of `unwhitened`, in place. */
  unwhiten(coefficients: Float64Array): void;
}

export const basisOf = (part: PartSpec): Features | undefined =>
  part.kind === "surface" && part.basis.type === "own" ? (part.basis as Features) : undefined;

export const featuresOf = (part: PartSpec): FeatureSpec | undefined => basisOf(part)?.spec;

export function buildFeatures(spec: FeatureSpec, root: Float64Array = rootAmong(spec.kernel, spec.sites)): Features {
  const { kernel, ranges } = spec;
  const sites = spec.sites.map((own) => Float64Array.from(own));
  const size = sites[0].length;
  const [plainMeans, means] = [0, 1].map(() => Float64Array.from(spec.means));
  whiten(root, size, means, 0, size);
  const siteAt = new Map(Array.from(means, (_, j) => [pointAt(sites, j).join(), j]));

  function kernelsAt(x: Float64Array[], along: number[]): Float64Array {
    const highest = highestDerivative(kernel);
    if (along.length > highest)
      throw new InputError(
        highest > 0
          ? `a kernel has derivatives up to order ${highest} in all`
          : "a Matérn kernel with nu=0.5 has a corner at every row, and so no derivative",
      );
    const write = kernelRow(kernel, sites, along);
    const values = new Float64Array(4 * Math.ceil(x[0].length / 4) * size);
    for (let row = 0; row < x[0].length; row++) write(pointAt(x, row), values, row * size);
    return values;
  }

  function centred(values: Float64Array, by: Float64Array): Float64Array {
    for (let at = 0; at < values.length; at += size) addAt(values, at, -1, by, 0, size);
    return values;
  }

  /** A site's own features are its row of L. At full rank that is every row of the data. */
  function featuresAt(x: Float64Array[]): Float64Array {
    const known = Array.from(x[0], (_, row) => siteAt.get(pointAt(x, row).join()) ?? -1);
    const others = rowsWhere(known.length, (row) => known[row] < 0);
    const solved = kernelsAt(
      x.map((own) => gather(own, others)),
      [],
    );
    whitenRows(root, size, solved);
    const values = new Float64Array(known.length * size);
    let next = 0;
    known.forEach((site, row) => {
      const [from, j] = site < 0 ? [solved, next++] : [root, site];
      values.set(from.subarray(j * size, (j + 1) * size), row * size);
    });
    return centred(values, means);
  }
  const valuesAt = withRecentRows(featuresAt);

  const writerOf =
    (rowsAt: (x: Float64Array[], along: number[]) => Float64Array): Features["write"] =>
    (x, orders, firsts, values, slot, width) => {
      const rows = rowsAt(
        x,
        orders.flatMap((order, a) => Array(order).fill(a)),
      );
      for (let i = 0; i < x[0].length; i++) {
        firsts[i] = 0;
        values.set(rows.subarray(i * size, (i + 1) * size), slot + i * width);
      }
    };

  /** Centring moves no distance, so it adds to the kernel half of what it adds to each of the two squared lengths. */
  function productsAmong(x: Float64Array[]): Float64Array | undefined {
    const [count, rows, write] = [x[0].length, valuesAt(x), kernelRow(kernel, x)];
    const products = new Float64Array(count * count);
    const added = new Float64Array(count);
    const meanSquare = dotAt(means, 0, means, 0, size);
    for (let i = 0, at = 0; i < count; i++, at += size) {
      write(pointAt(x, i), products, i * count);
      const own = products[i * count + i];
      added[i] = dotAt(rows, at, rows, at, size) - own;
      if (Math.abs(added[i] + 2 * dotAt(rows, at, means, 0, size) + meanSquare) > 10 * SPANNED * own) return undefined;
    }
    for (let i = 0; i < count; i++)
      for (let j = 0; j < count; j++) products[i * count + j] += (added[i] + added[j]) / 2;
    return products;
  }

  return {
    type: "own",
    spec,
    size,
    k: size,
    knots: spec.sites.flat(),
    span: size,
    runs: [0],
    ranges,
    write: writerOf((x, along) => {
      if (along.length === 0) return valuesAt(x);
      const rows = kernelsAt(x, along);
      whitenRows(root, size, rows);
      return rows;
    }),
    productsAmong,
    unwhitened() {
      const rowsAt = (x: Float64Array[], along: number[]): Float64Array =>
        along.length > 0 ? kernelsAt(x, along) : centred(kernelsAt(x, along), plainMeans);
      return { ...this, write: writerOf(rowsAt) };
    },
    unwhiten(coefficients) {
      for (let j = size - 1; j >= 0; j--) {
        coefficients[j] /= root[j * size + j];
        addAt(coefficients, 0, -coefficients[j], root, j * size, j);
      }
    },
    sums: () => new Float64Array(size),
    directions: () =>
      Array.from({ length: size }, (_, j) => ({ vector: new Float64Array(size).fill(1, j, j + 1), squares: [1] })),
    publish: (raw) => raw,
    rowOf: (raw) => raw,
  };
}
