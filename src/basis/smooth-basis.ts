// The basis of a smooth term. Natural and cyclic splines are subspaces of a plain basis: rows stay sparse on the
// plain one, and a matrix carries their own coefficients to it.
import { checkChoice, checkInteger, reject } from "../data/checks.ts";
import { isColumn, readNumbers } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { absorbRow, backSolve, createBand, multiply } from "../math/band.ts";
import { expandRow, multiplyRows } from "../math/sparse-rows.ts";
import { adaptiveDirections, firstAdaptiveSize, readVariances, withVariances } from "./adaptive.ts";
import { type Basis, type BasisName, type BasisSpec, basisRows, rangeOf } from "./basis.ts";
import type { Direction } from "./directions.ts";
import { distinctValues, gridSize, MOST_WHITTAKER_ORDER } from "./grid.ts";
import { BASES, buildBasis } from "./kinds.ts";
import { FIRST_K, hasFixedSize, readTerm, specFor, startingTerm, type Term, type TermOptions } from "./options.ts";

export interface SmoothTermOptions extends Omit<TermOptions, "basis"> {
  /** "natural" is the cubic spline that is straight at its ends, with its values at the knots as coefficients. "whittaker" penalizes differences of the values on an even grid. @default "pspline" */
  basis?: BasisName | "natural" | "whittaker" | "thin-plate";
  /** Makes the curve cyclic: it joins up smoothly at these two values of x. */
  period?: readonly [number | Date, number | Date];
  /** Lets the smoothness change along x: λ is itself a spline, with this many coefficients. */
  adaptive?: number;
}

export const BASIS_NAMES: string[] = [...Object.keys(BASES), "natural", "whittaker", "thin-plate"];
export const FORMS = ["plain", "natural", "cyclic", "cyclic-natural"] as const;
export type Form = (typeof FORMS)[number];

/** `plain` is the term of the basis that carries it. */
export interface SmoothTerm {
  form: Form;
  plain: Term;
  /** If it was given beside the knots, which must then agree with it. */
  k?: number;
  /** With knots "all", they are the points of the even grid that x lies on. */
  isWhittaker?: boolean;
  /** If it is adaptive. */
  variances?: number;
}

export const penaltyCount = ({ plain, variances }: SmoothTerm): number => variances ?? plain.orders.length;

export const isCyclic = (form: Form): boolean => form === "cyclic" || form === "cyclic-natural";

/** How many more functions the plain basis has. */
function surplus(form: Form, degree: number): number {
  return form === "plain" ? 0 : form === "natural" ? 2 : degree;
}

function readPeriod(period: unknown): [number, number] {
  const ends = isColumn(period) ? readNumbers("period", period).values : [];
  return ends.length === 2 && ends[0] < ends[1]
    ? [ends[0], ends[1]]
    : reject("period", period, "[start, end], with start below end");
}

/** A P-spline of degree 1 has the values at its knots as coefficients. */
function readWhittaker({ period, ...options }: Omit<SmoothTermOptions, "basis">): SmoothTerm {
  if (period !== undefined) throw new InputError('basis "whittaker" has no cyclic form; use "pspline" with degree 1');
  if ((options.degree ?? 1) !== 1) reject("degree", options.degree, 'left out for basis "whittaker"');
  const knots = options.k === undefined ? "all" : "uniform";
  if ((options.knots ?? knots) !== knots)
    reject("knots", options.knots, 'left out for basis "whittaker", whose knots are its grid');
  const { order } = options;
  const isHigh = knots === "all" && typeof order === "number";
  const plain = readTerm({ ...options, basis: "pspline", degree: 1, knots, order: isHigh ? undefined : order });
  if (isHigh) plain.orders = [checkInteger("order", order, 1, MOST_WHITTAKER_ORDER)];
  return { form: "plain", plain, isWhittaker: true };
}

/** A Whittaker smoother as the P-spline on the grid of these x. */
export function onGrid(plain: Term, name: string, x: Float64Array): Term {
  if (plain.knots !== "all") return plain;
  const steps = gridSize(distinctValues(x, plain.range), name) - 1;
  // A grid too short for one difference has its steps divided.
  const k = 1 + steps * Math.ceil(Math.max(...plain.orders) / steps);
  return readTerm({ basis: "pspline", degree: 1, order: plain.orders, range: plain.range, k });
}

export function readSmoothTerm({ adaptive, ...options }: SmoothTermOptions): SmoothTerm {
  const term = readEvenTerm(options);
  if (adaptive === undefined) return term;
  return { ...term, variances: readVariances(adaptive, term.plain, term.form === "plain") };
}

function readEvenTerm({ basis = "pspline", period, ...options }: SmoothTermOptions): SmoothTerm {
  checkChoice("basis", basis, BASIS_NAMES);
  if (basis === "thin-plate")
    throw new InputError('a thin plate basis serves only s() and smooth(); "natural" has the same penalty');
  if (basis === "whittaker") return readWhittaker({ ...options, period });
  if (period === undefined && basis !== "natural") return { form: "plain", plain: readTerm({ ...options, basis }) };
  if (basis === "hermite" || basis === "truncated") {
    throw new InputError(`basis "${basis}" has no cyclic form; use "pspline" or "natural"`);
  }
  const form = period === undefined ? "natural" : basis === "pspline" ? "cyclic" : "cyclic-natural";
  const degree =
    form === "cyclic"
      ? checkInteger("degree", options.degree ?? 3, 0, 5)
      : checkInteger("degree", options.degree ?? 3, 3, 3);
  if (period !== undefined && options.range !== undefined)
    throw new InputError("period and range were both given; a cyclic basis spans its period");
  const k =
    options.k === undefined
      ? undefined
      : checkInteger("k", options.k, Math.max(3, form === "cyclic" ? degree + 1 : 3)) + surplus(form, degree);
  const plain = readTerm({
    ...options,
    basis: form === "cyclic" ? "pspline" : "osullivan",
    k: isColumn(options.knots) ? undefined : k,
    knots: options.knots ?? (period === undefined ? "quantile" : "uniform"),
    range: period === undefined ? options.range : readPeriod(period),
  });
  if (form === "natural" && plain.orders.includes(3)) reject("order", options.order, '1 or 2 for basis "natural"');
  return { form, plain, k: isColumn(options.knots) ? options.k : undefined };
}

/** The term with k functions of its own, or with as many as the search for k starts from. */
export function sizedTerm(term: SmoothTerm, distinct: number, k?: number): SmoothTerm {
  const { form, plain } = term;
  if (hasFixedSize(plain)) return term;
  if (term.variances)
    return { ...term, plain: { ...plain, k: k ?? firstAdaptiveSize(plain, term.variances, distinct) } };
  if (form === "plain" || (form === "natural" && distinct < 3)) {
    const first = startingTerm(plain, distinct);
    return { form: "plain", plain: { ...first, k: k ?? first.k } };
  }
  const own =
    k ?? Math.max(Math.min(FIRST_K, distinct), form === "natural" ? 3 : Math.max(plain.degree, ...plain.orders) + 1);
  return { form, plain: { ...plain, k: own + surplus(form, plain.degree) } };
}

export function wrap(value: number, [start, end]: [number, number]): number {
  return value >= start && value <= end ? value : value - (end - start) * Math.floor((value - start) / (end - start));
}

export function placeKnots(term: SmoothTerm, name: string, x: Float64Array, range: [number, number]): BasisSpec {
  const spec = knotsOf(term, name, x, range);
  if (term.variances) return withVariances(spec, term.variances);
  const size = spec.breaks.length - +isCyclic(term.form);
  if (term.k === undefined || term.k === size) return spec;
  throw new InputError(`k does not match the knots, which give ${size} functions; leave k out`);
}

function knotsOf(
  { form, plain, isWhittaker }: SmoothTerm,
  name: string,
  x: Float64Array,
  range: [number, number],
): BasisSpec {
  if (!isCyclic(form)) return specFor(isWhittaker ? onGrid(plain, name, x) : plain, name, x, range);
  const period = plain.range as [number, number];
  const { type, degree, orders, knots } = plain;
  if (Array.isArray(knots) && (knots[0] < period[0] || knots[knots.length - 1] > period[1])) {
    throw new InputError(`the knots must lie within the period [${period.join(", ")}]`);
  }
  const { breaks } = specFor(
    { ...plain, type: "osullivan" },
    name,
    knots === "uniform" ? x : x.map((value) => wrap(value, period)),
    period,
  );
  const last = breaks.length - 1;
  if (last < Math.max(degree, ...orders, 3))
    throw new InputError(`a cyclic basis needs more than these ${breaks.length} knots`);
  const length = period[1] - period[0];
  const outerKnots = [
    ...breaks.slice(last - degree, last).map((knot) => knot - length),
    ...breaks.slice(1, degree + 1).map((knot) => knot + length),
  ];
  return { type, degree, orders, breaks, ...(form === "cyclic" && { outerKnots }) };
}

export interface SmoothBasis {
  form: Form;
  plain: Basis;
  size: number;
  knots: number[];
  /** Each of its functions on the plain basis. */
  functions(): Float64Array[];
  /** Its own coefficients, from those on the plain basis. */
  coefficientsOf(plain: Float64Array): Float64Array;
  /** The user's penalty is unit·|root(plain coefficients)|², and leaves `free` dimensions alone. */
  penalties: { root(plain: Float64Array): Float64Array; unit: number; free: number }[];
  /** Of an adaptive basis, whose penalties are shares of the one above. */
  directions?(means: Float64Array | undefined): Direction[];
}

const unitVectors = (count: number, length: number): Float64Array[] =>
  Array.from({ length: count }, (_, j) => new Float64Array(length).fill(1, j, j + 1));

/** The cubic splines that are 1 at one knot and 0 at the others, and are straight at the ends or join up. */
function cardinalSplines(plain: Basis, knots: number[], cyclic: boolean): Float64Array[] {
  const { size } = plain;
  const [low, high] = rangeOf(plain.spec);
  const rowAt = (x: number, derivative: number): Float64Array =>
    expandRow(basisRows(plain, [x], derivative), 0, new Float64Array(size));
  const gap = (derivative: number): Float64Array => {
    const end = rowAt(high, derivative);
    return rowAt(low, derivative).map((value, j) => value - end[j]);
  };
  const conditions = (cyclic ? [0, 1, 2].map(gap) : [rowAt(low, 2), rowAt(high, 2)]).map((row) => {
    const length = Math.hypot(...row);
    return row.map((value) => value / length);
  });
  // One triangle serves every right-hand side, which ride along as further columns.
  const triangle = createBand(size, size, size + knots.length);
  [...knots.map((knot) => rowAt(knot, 0)), ...conditions].forEach((entries, i) => {
    const row = new Float64Array(triangle.stride).fill(1, size + i, size + i + 1);
    row.set(entries);
    absorbRow(triangle, 0, row);
  });
  return knots.map((_, i) => {
    const coefficients = new Float64Array(size).map((__, j) => triangle.values[j * triangle.stride + size + i]);
    backSolve(triangle, coefficients);
    return coefficients;
  });
}

function wrappedDifferences(coefficients: Float64Array, order: number): Float64Array {
  const once = coefficients.map((value, j) => coefficients[(j + 1) % coefficients.length] - value);
  return order === 1 ? once : wrappedDifferences(once, order - 1);
}

export function buildSmoothBasis(form: Form, spec: BasisSpec): SmoothBasis {
  const plain = buildBasis(spec);
  const size = plain.size - surplus(form, spec.degree);
  const penalties = plain.penalties.map(({ root, unit, pins }) => ({
    root: (coefficients: Float64Array) => multiply(root, coefficients),
    unit,
    free: isCyclic(form) ? 1 : pins.length,
  }));
  const common = { form, plain, size, penalties, knots: [...spec.breaks] };
  if (form === "plain") {
    const { variances } = spec;
    return {
      ...common,
      directions: variances ? (means) => adaptiveDirections(plain, variances, means) : undefined,
      knots: BASES[spec.type].knots(spec),
      functions: () => unitVectors(size, size),
      coefficientsOf: (own) => own,
    };
  }
  if (form === "cyclic") {
    return {
      ...common,
      functions: () => unitVectors(size, size).map((own) => new Float64Array(plain.size).map((_, j) => own[j % size])),
      coefficientsOf: (coefficients) => coefficients.subarray(0, size),
      penalties: spec.orders.map((order) => ({
        root: (all) => wrappedDifferences(all.subarray(0, size), order),
        unit: 1,
        free: 1,
      })),
    };
  }
  const knots = spec.breaks.slice(0, size);
  const atKnots = basisRows(plain, knots);
  let cardinal: Float64Array[] | undefined;
  return {
    ...common,
    functions: () => (cardinal ??= cardinalSplines(plain, knots, isCyclic(form))),
    coefficientsOf: (coefficients) => multiplyRows(atKnots, coefficients),
  };
}
