// From a user's options to a basis: the checks, the defaults, and the knots.
import { checkChoice, checkInteger, reject } from "../data/checks.ts";
import { isColumn, readNumbers } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { quantileRanks } from "../math/quantile.ts";
import { evenlySpaced } from "../math/vector.ts";
import type { BasisName, BasisSpec } from "./basis.ts";
import { BASES } from "./kinds.ts";

export interface TermOptions {
  /** @default "pspline" */
  basis?: BasisName;
  /** Basis functions before centring; for "hermite", two a knot. By default it grows until the data ask for no more. */
  k?: number;
  /** 0 to 5. @default 3 */
  degree?: number;
  /** Of the penalty, 1 to 4. `[1, 2]` is the double penalty, with one λ each. @default 2 */
  order?: number | readonly number[];
  /** "uniform" by default for "pspline", and "quantile" for the others. "all" puts a knot at each distinct x. */
  knots?: ArrayLike<number | Date> | "uniform" | "quantile" | "all";
  /** What the basis spans. @default the range of x */
  range?: readonly [number | Date, number | Date];
}

export const TERM_OPTIONS = ["basis", "k", "degree", "order", "knots", "range"] as const;

/** Term options that have been checked, with every default filled in that does not depend on the data. */
export interface Term {
  type: BasisName;
  degree: number;
  orders: number[];
  k?: number;
  knots: number[] | "uniform" | "quantile" | "all";
  range?: [number, number];
}

function readOrders(order: unknown, maxOrder: number): number[] {
  const listed = isColumn(order) ? (order.length > 2 ? [] : Array.from(order)) : [order];
  const orders = listed.map((m) => checkInteger("order", m, 1, maxOrder));
  if (orders.length < 1 || orders.length > 2 || orders[0] === orders[1]) {
    reject("order", order, "one number, or two different ones for a double penalty");
  }
  return orders;
}

function readIncreasing(name: string, column: unknown): number[] {
  const { values } = readNumbers(name, column);
  const row = values.findIndex((value, i) => !(value >= values[Math.max(i - 1, 0)]));
  if (row >= 0) throw new InputError(`${name}[${row}] is ${values[row]}; ${name} must be numbers in increasing order`);
  return Array.from(values);
}

export function readTerm(options: TermOptions): Term {
  const type = checkChoice("basis", options.basis ?? "pspline", Object.keys(BASES) as BasisName[]);
  const kind = BASES[type];
  const degree = checkInteger("degree", options.degree ?? 3, ...kind.degrees);
  const maxOrder = kind.maxOrder(degree);
  const only = kind.onlyOrder?.(degree);
  if (only && (options.order ?? only) !== only) reject("order", options.order, `left out for basis "${type}"`);
  const orders = readOrders(options.order ?? only ?? Math.min(2, maxOrder), maxOrder);
  const term: Term = { type, degree, orders, knots: kind.defaultKnots };
  if (options.k !== undefined) {
    term.k = checkInteger("k", options.k, Math.max(degree, ...(only ? [] : orders)) + 1);
    checkLimit("k", term.k);
    if (!Number.isInteger(kind.intervals(term.k, degree)))
      reject("k", term.k, `even: "${type}" has two functions a knot`);
  }
  if (isColumn(options.knots)) {
    checkLimit("k", options.knots.length - degree - 1);
    term.knots = readIncreasing("knots", options.knots);
  } else if (options.knots !== undefined) {
    term.knots = checkChoice("knots", options.knots, ["uniform", "quantile", "all"] as const);
  }
  if (term.knots === "all" && term.k !== undefined) {
    throw new InputError(`k is ${term.k}, but knots "all" settles the number of functions; give one of them`);
  }
  if (options.range !== undefined) {
    const range = readIncreasing("range", options.range);
    if (range.length !== 2 || range[0] === range[1]) reject("range", options.range, "[low, high], with low below high");
    term.range = [range[0], range[1]];
  }
  return term;
}

/** Whether the options alone settle the number of functions. */
export function hasFixedSize({ k, knots }: Term): boolean {
  return k !== undefined || knots === "all" || Array.isArray(knots);
}

/** Fewer distinct x than this, and the default basis is small enough to warn of. */
export const FEW_VALUES = 7;
export const FIRST_K = 20;

/** The term that the search for k starts from: no more functions than distinct x, down to a straight line. */
export function startingTerm(term: Term, distinct: number): Term {
  if (hasFixedSize(term)) return term;
  const k = Math.min(FIRST_K, distinct);
  if (k > term.degree) return { ...term, k: term.type === "hermite" ? k + (k % 2) : k };
  const degree = k - 1;
  if (term.type === "pspline") return { ...term, k, degree };
  // The integral penalties need a derivative to integrate.
  return Math.max(...term.orders) > degree
    ? { ...term, type: "pspline", k, degree }
    : { ...term, type: "osullivan", k, degree };
}

const withoutRepeats = (sorted: ArrayLike<number>): number[] =>
  Array.from(sorted).filter((value, i) => i === 0 || value !== sorted[i - 1]);

function quantileBreaks(x: Float64Array, intervals: number): number[] {
  const distinct = withoutRepeats(x.slice().sort());
  return Array.from({ length: intervals + 1 }, (_, i) => {
    const { below, above, share } = quantileRanks(distinct.length, i / intervals);
    return distinct[below] + share * (distinct[above] - distinct[below]);
  });
}

/** Knots that went through a file or another program may miss the ends of the data by this share of the range. */
const ROUNDING = 1e-9;

/** Given knots are a P-spline's full vector if the part inside its outer knots covers the data; else they are breaks. */
function givenKnots(
  term: Term,
  knots: number[],
  [low, high]: [number, number],
): Pick<BasisSpec, "breaks" | "outerKnots"> {
  const { type, degree, k } = term;
  const slack = ROUNDING * (high - low);
  const inner = knots.slice(degree, knots.length - degree);
  const covers = inner[0] <= low + slack && inner[inner.length - 1] >= high - slack;
  const full = type === "pspline" && covers && (k === undefined || k === knots.length - degree - 1);
  const breaks = withoutRepeats(full ? inner : knots);
  if (!(breaks[0] <= low + slack)) breaks.unshift(low);
  if (!(breaks[breaks.length - 1] >= high - slack)) breaks.push(high);
  breaks[0] = Math.min(breaks[0], low);
  breaks[breaks.length - 1] = Math.max(breaks[breaks.length - 1], high);
  if (k !== undefined && BASES[type].intervals(k, degree) !== breaks.length - 1) {
    throw new InputError(`k is ${k}, which does not match the ${knots.length} knots given; leave k out`);
  }
  if (!full) return { breaks };
  const before = knots.slice(0, degree).map((knot) => Math.min(knot, breaks[0]));
  const after = knots.slice(knots.length - degree).map((knot) => Math.max(knot, breaks[breaks.length - 1]));
  return { breaks, outerKnots: [...before, ...after] };
}

/** What the basis spans. Given the column as it came in, a refusal can name the row. */
export function spanFor(
  term: Pick<Term, "range">,
  name: string,
  dataRange: [number, number],
  column?: Float64Array,
): [number, number] {
  const [low, high] = term.range ?? dataRange;
  if (dataRange[0] < low || dataRange[1] > high) {
    const value = dataRange[0] < low ? dataRange[0] : dataRange[1];
    const culprit = column ? `${name}[${column.indexOf(value)}] is` : `${name} has the value`;
    throw new InputError(`${culprit} ${value}, which is outside range [${low}, ${high}]`);
  }
  if (!Number.isFinite(high - low)) throw new InputError(`${name} runs from ${low} to ${high}, which is too wide`);
  return [low, high];
}

/** Places the knots. The term must have a fixed size. */
export function specFor(term: Term, name: string, x: Float64Array, dataRange: [number, number]): BasisSpec {
  const spec = placeKnots(term, x, spanFor(term, name, dataRange));
  const { intervals } = BASES[spec.type];
  const functionsAnInterval = 1 / (intervals(1, spec.degree) - intervals(0, spec.degree));
  checkLimit("k", (spec.breaks.length - 1 - intervals(0, spec.degree)) * functionsAnInterval);
  return spec;
}

function placeKnots(term: Term, x: Float64Array, range: [number, number]): BasisSpec {
  const { type, degree, orders, knots, k = 0 } = term;
  const [low, high] = range;
  if (Array.isArray(knots)) return { type, degree, orders, ...givenKnots(term, knots, range) };
  const intervals = BASES[type].intervals(k, degree);
  const placed =
    knots === "all"
      ? withoutRepeats(x.slice().sort())
      : knots === "quantile"
        ? quantileBreaks(x, intervals)
        : Array.from(evenlySpaced(low, high, intervals + 1));
  const breaks = withoutRepeats([low, ...(knots === "all" ? placed : placed.slice(1, -1)), high]);
  return { type, degree, orders, breaks };
}
