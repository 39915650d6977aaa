// Tensor products of curves' bases. The last margin's coefficients run fastest. Each margin's penalty is diagonal on
// its own directions, so on their products all the penalties are.
import { reject } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { countDistinct } from "../data/observations.ts";
import type { Band } from "../math/band.ts";
import { createKronecker } from "../math/kronecker.ts";
import { concatenate, extent } from "../math/vector.ts";
import { type BasisSpec, rangeOf } from "./basis.ts";
import { centreDirections, type Direction } from "./directions.ts";
import { FEW_VALUES, hasFixedSize } from "./options.ts";
import { curvePublication } from "./publication.ts";
import {
  buildSmoothBasis,
  type Form,
  placeKnots,
  readSmoothTerm,
  type SmoothTermOptions,
  sizedTerm,
} from "./smooth-basis.ts";
import { basisSums } from "./sums.ts";
import type { OpenMargin, Sites, Surface, SurfaceTerm } from "./surface.ts";
import { bandedPenalties, marginDirections } from "./tensor-penalties.ts";
import { tensorRows } from "./tensor-rows.ts";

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
const MOST_DEFAULT_K = 160;

export function checkMargins(count: number): void {
  if (count < 1 || count > DEFAULT_K.length)
    throw new InputError(`a tensor product takes up to ${DEFAULT_K.length} covariates, and this has ${count}`);
}

/** Along one covariate, the thin plate spline on k knots is the natural cubic spline on them. */
function asCurve(options: SmoothTermOptions = {}): SmoothTermOptions {
  if (options.basis !== "thin-plate") return options;
  if (String(options.order ?? 2) !== "2") reject("order", options.order, "2 for a thin plate margin");
  return { ...options, basis: "natural" };
}

export function readTensor(type: TensorSpec["type"], options: SmoothTermOptions[], dimensions: number): SurfaceTerm {
  checkMargins(dimensions);
  const terms = Array.from({ length: dimensions }, (_, m) => readSmoothTerm(asCurve(options[m])));
  if (terms.some(({ variances }) => variances)) throw new InputError("adaptive is for a smooth of one covariate");
  if (terms.some(({ plain }) => plain.orders.length > 1))
    throw new InputError("a margin has one penalty, so its order is one number");
  const sizeOf = ({ x, weights }: Sites, m: number, sizes?: number[]): OpenMargin & { distinct: number } => {
    const distinct = countDistinct(x[m], weights, MOST_DEFAULT_K);
    const most = Math.min(distinct - (distinct % 2), MOST_DEFAULT_K);
    const k = sizes?.[m] ?? Math.min(DEFAULT_K[dimensions - 1], most);
    return { distinct, k, most: hasFixedSize(terms[m].plain) ? 0 : most };
  };
  return {
    place: (sites, warn, sizes) => ({
      type,
      margins: terms.map((term, m) => {
        const [name, x] = [sites.names[m], sites.x[m]];
        const { distinct, k } = sizeOf(sites, m, sizes);
        if (distinct < 2) throw new InputError(`${name} has only one distinct value; a margin needs at least 2`);
        const isFew = distinct < FEW_VALUES && !hasFixedSize(term.plain);
        if (isFew) warn(`${name} has only ${distinct} distinct values, so its basis shrank`);
        const sized = sizedTerm(term, distinct, isFew ? undefined : k);
        return { form: sized.form, basis: placeKnots(sized, name, x, extent(x)) };
      }),
    }),
    openMargins: (sites, sizes) =>
      terms.every(({ plain }) => hasFixedSize(plain)) ? undefined : terms.map((_, m) => sizeOf(sites, m, sizes)),
  };
}

function kronecker(left: Float64Array, right: Float64Array): Float64Array {
  const product = new Float64Array(left.length * right.length);
  for (let i = 0, at = 0; i < left.length; i++)
    for (let j = 0; j < right.length; j++) product[at++] = left[i] * right[j];
  return product;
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
  const rows = tensorRows(margins);
  const publications = margins.map(curvePublication);

  let bands: Band[] | undefined;
  const isBanded = type === "te" && margins.every(({ form }) => form === "plain");
  return {
    ...(isBanded && { bandedPenalties: () => (bands ??= bandedPenalties(margins)) }),
    size,
    k: margins.reduce((product, margin) => product * margin.size, 1),
    knots: margins.flatMap(({ knots }) => knots),
    ...rows,
    ranges: specs.map(({ basis }) => rangeOf(basis)),
    sums: (x) => (type === "ti" ? concatenate(margins.map((margin, m) => basisSums(margin, x[m]))) : rows.sums(x)),
    directions(sums, isCentred) {
      const all = type === "ti" || isCentred ? sums() : undefined;
      const sets = margins.map((margin, m) => {
        const from = sizes.slice(0, m).reduce((a, b) => a + b, 0);
        return marginDirections(margin, type === "ti" ? all?.subarray(from, from + sizes[m]) : undefined);
      });
      const of = createKronecker(sets.map((own) => own.map(({ vector }) => vector)));
      const products = sets
        .reduce((earlier, own) =>
          earlier.flatMap((left) =>
            own.map((right) => ({
              vector: kronecker(left.vector, right.vector),
              squares: [...left.squares, ...right.squares],
            })),
          ),
        )
        .map((own, index): Direction => ({ ...own, product: { of, index, shift: 0 } }));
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
