// Tensor products of curves' bases. The last margin's coefficients run fastest. Each margin's penalty is diagonal on
// its own directions, so on their products all the penalties are.
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { countDistinct } from "../data/observations.ts";
import { singularVectors } from "../math/singular.ts";
import { multiplyRows } from "../math/sparse-rows.ts";
import { concatenate, extent } from "../math/vector.ts";
import { type BasisSpec, basisRows, rangeOf } from "./basis.ts";
import { centreDirections, type Direction, smoothDirections } from "./directions.ts";
import { FEW_VALUES, hasFixedSize } from "./options.ts";
import { curvePublication } from "./publication.ts";
import {
  buildSmoothBasis,
  type Form,
  isCyclic,
  placeKnots,
  readSmoothTerm,
  type SmoothBasis,
  type SmoothTermOptions,
  sizedTerm,
  wrap,
} from "./smooth-basis.ts";
import { basisSums } from "./sums.ts";
import type { Surface, SurfaceTerm } from "./surface.ts";

export interface MarginSpec {
  form: Form;
  basis: BasisSpec;
}

/** "ti" has centred margins, and so no main effects. */
export interface TensorSpec {
  type: "te" | "ti";
  margins: MarginSpec[];
}

/** Of a margin, by the number of margins. */
const DEFAULT_K = [10, 10, 6];

export function checkMargins(count: number): void {
  if (count < 1 || count > DEFAULT_K.length)
    throw new InputError(`a tensor product takes up to ${DEFAULT_K.length} covariates, and this has ${count}`);
}

export function readTensor(type: TensorSpec["type"], options: SmoothTermOptions[], dimensions: number): SurfaceTerm {
  checkMargins(dimensions);
  const terms = Array.from({ length: dimensions }, (_, m) => readSmoothTerm(options[m] ?? {}));
  if (terms.some(({ variances }) => variances)) throw new InputError("adaptive is for a smooth of one covariate");
  if (terms.some(({ plain }) => plain.orders.length > 1))
    throw new InputError("a margin has one penalty, so its order is one number");
  return {
    place: ({ names, x, weights }, warn) => ({
      type,
      margins: terms.map((term, m) => {
        const distinct = countDistinct(x[m], weights, 2 * DEFAULT_K[0]);
        if (distinct < 2) throw new InputError(`${names[m]} has only one distinct value; a margin needs at least 2`);
        const isFew = distinct < FEW_VALUES && !hasFixedSize(term.plain);
        if (isFew) warn(`${names[m]} has only ${distinct} distinct values, so its basis shrank`);
        const k = Math.min(DEFAULT_K[dimensions - 1], distinct - (distinct % 2));
        const sized = sizedTerm(term, distinct, isFew ? undefined : k);
        return { form: sized.form, basis: placeKnots(sized, names[m], x[m], extent(x[m])) };
      }),
    }),
  };
}

function kronecker(left: Float64Array, right: Float64Array): Float64Array {
  const product = new Float64Array(left.length * right.length);
  for (let i = 0, at = 0; i < left.length; i++)
    for (let j = 0; j < right.length; j++) product[at++] = left[i] * right[j];
  return product;
}

/** Gauss-Legendre on [−1, 1], exact for the square of a quintic. */
const NODES = [0.238619186083197, 0.661209386466265, 0.932469514203152];
const NODE_WEIGHTS = [0.467913934572691, 0.360761573048139, 0.17132449237917];

/** Where a margin's penalty is an integral, the others' are integrated along it too: its functions have ∫f² = 1. */
function inMeanSquare({ functions, plain }: SmoothBasis): Float64Array[] {
  const { breaks } = plain.spec;
  const points = breaks.slice(1).flatMap((end, i) => {
    const half = (end - breaks[i]) / 2;
    return NODES.flatMap((node, q) => [-node, node].map((t) => [end - half + half * t, half * NODE_WEIGHTS[q]]));
  });
  const rows = basisRows(
    plain,
    points.map(([x]) => x),
  );
  const sample = (own: Float64Array): Float64Array =>
    multiplyRows(rows, own).map((value, i) => value * Math.sqrt(points[i][1]));
  return singularVectors(functions(), sample).map(({ vector, square }) =>
    vector.map((value) => value / Math.sqrt(square)),
  );
}

function marginDirections(margin: SmoothBasis, sums: Float64Array | undefined): Direction[] {
  const isIntegral = margin.form === "plain" && ["hermite", "osullivan"].includes(margin.plain.spec.type);
  return smoothDirections(isIntegral ? { ...margin, functions: () => inMeanSquare(margin) } : margin, sums);
}

/** Applies to an array, along each of its axes in turn, that axis's linear map. */
function alongAxes(raw: Float64Array, sizes: number[], maps: ((line: Float64Array) => Float64Array)[]): Float64Array {
  return maps.reduce((array, map, m) => {
    const rest = array.length / sizes[m];
    // The axis in hand leaves the front, and joins at the back.
    return concatenate(
      Array.from({ length: rest }, (_, r) => map(new Float64Array(sizes[m]).map((__, j) => array[j * rest + r]))),
    );
  }, raw);
}

export function buildTensor({ type, margins: specs }: TensorSpec): Surface {
  const margins = specs.map(({ form, basis }) => buildSmoothBasis(form, basis));
  const sizes = margins.map(({ plain }) => plain.size);
  const size = sizes.reduce((a, b) => a * b);
  checkLimit("dense coefficients", size);
  const { span } = margins[margins.length - 1].plain;
  const runs = margins
    .slice(0, -1)
    .reduce(
      (offsets, { plain }, m) =>
        offsets.flatMap((offset) => Array.from({ length: plain.span }, (_, a) => (offset + a) * sizes[m + 1])),
      [0],
    );
  const publications = margins.map(curvePublication);

  const write: Surface["write"] = (x, orders, firsts, values, slot, width) => {
    const count = x[0].length;
    firsts.fill(0, 0, count);
    for (let i = 0; i < count; i++) values[slot + i * width] = 1;
    let filled = 1;
    margins.forEach(({ plain, form }, m) => {
      const period = isCyclic(form) ? rangeOf(plain.spec) : undefined;
      const own = basisRows(plain, period ? x[m].map((value) => wrap(value, period)) : x[m], orders[m]);
      const each = plain.span;
      for (let i = 0, at = slot; i < count; i++, at += width) {
        firsts[i] = firsts[i] * plain.size + own.columns[i * each];
        for (let a = filled - 1; a >= 0; a--) {
          const held = values[at + a];
          for (let b = 0; b < each; b++) values[at + a * each + b] = held * own.values[i * each + b];
        }
      }
      filled *= each;
    });
  };

  function columnSums(x: Float64Array[]): Float64Array {
    const [block, width] = [1024, span * runs.length];
    const [firsts, values, sums] = [new Uint32Array(block), new Float64Array(block * width), new Float64Array(size)];
    for (let first = 0; first < x[0].length; first += block) {
      const some = x.map((own) => own.subarray(first, first + block));
      write(
        some,
        x.map(() => 0),
        firsts,
        values,
        0,
        width,
      );
      for (let i = 0, at = 0; i < some[0].length; i++)
        for (const run of runs) for (let a = 0; a < span; a++) sums[firsts[i] + run + a] += values[at++];
    }
    return sums;
  }

  return {
    size,
    k: margins.reduce((product, margin) => product * margin.size, 1),
    knots: margins.flatMap(({ knots }) => knots),
    span,
    runs,
    ranges: specs.map(({ basis }) => rangeOf(basis)),
    write,
    sums: (x) => (type === "ti" ? concatenate(margins.map((margin, m) => basisSums(margin, x[m]))) : columnSums(x)),
    directions(sums, isCentred) {
      const all = type === "ti" || isCentred ? sums() : undefined;
      const products = margins.reduce<Direction[]>(
        (earlier, margin, m) => {
          const from = sizes.slice(0, m).reduce((a, b) => a + b, 0);
          const own = marginDirections(margin, type === "ti" ? all?.subarray(from, from + sizes[m]) : undefined);
          return earlier.flatMap((left) =>
            own.map((right) => ({
              vector: kronecker(left.vector, right.vector),
              squares: [...left.squares, ...right.squares],
            })),
          );
        },
        [{ vector: Float64Array.of(1), squares: [] }],
      );
      return type === "te" && all ? centreDirections(products, all) : products;
    },
    publish: (raw) =>
      alongAxes(
        raw,
        sizes,
        publications.map(({ publish }) => publish),
      ),
    rowOf: (raw) =>
      alongAxes(
        raw,
        sizes,
        publications.map(({ rowOf }) => rowOf),
      ),
  };
}
