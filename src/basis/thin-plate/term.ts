// From the options of a thin plate term to its basis: the checks, the defaults, and the sites.
import { checkChoice, checkInteger, reject } from "../../data/checks.ts";
import { isColumn, readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { extent } from "../../math/vector.ts";
import type { SmoothTermOptions } from "../smooth-basis.ts";
import type { SurfaceTerm } from "../surface.ts";
import { bentFunctions, settlesPolynomials } from "./functions.ts";
import { monomials } from "./radial.ts";
import { distinctSites, spreadSites } from "./sites.ts";
import type { ThinPlateSpec } from "./surface.ts";

/** By the number of covariates. The order is the lowest that leaves no cusps. */
const DEFAULT_K = [40, 100, 150];
const DEFAULT_ORDER = [2, 2, 3];
/** A k that was left open grows no further. */
const MOST_DEFAULT_K = 400;
/** Up to this many distinct sites, all are used. */
const MOST_SITES = 2000;
/** With more, a few for each function serve as well, and a row costs that much less. */
const subsetFor = (k: number): number => Math.min(MOST_SITES, Math.max(200, 4 * k));
/** Past this ratio of two ranges, the covariates are unlikely to share a unit. */
const LOPSIDED = 20;
/** Fewer bent functions than this, and the default basis is small enough to warn of. */
const FEW_FUNCTIONS = 5;

/** The order must be above half the number of covariates. */
export function ordersFor(dimensions: number): [low: number, high: number] {
  if (dimensions < 1 || dimensions > DEFAULT_K.length)
    throw new InputError(`a thin plate spline takes up to ${DEFAULT_K.length} covariates, and this has ${dimensions}`);
  return [1 + (dimensions >> 1), 4];
}

function readKnots(knots: unknown, dimensions: number): Float64Array[] | "all" | "uniform" | undefined {
  if (knots === undefined) return undefined;
  if (!isColumn(knots)) return checkChoice("knots", knots, ["all", "uniform"] as const);
  const lists: unknown[] = Array.isArray(knots) && knots.every(isColumn) ? knots : [knots];
  const columns = lists.map((list) => readNumbers("knots", list).values);
  if (
    columns.length !== dimensions ||
    columns.some((own) => own.length !== columns[0].length || own.some(Number.isNaN))
  )
    reject("knots", knots, "a list of numbers for each covariate, all of one length");
  checkLimit("thin plate knots", columns[0].length);
  return distinctSites(columns);
}

function rangesOf(names: string[], x: Float64Array[], warn: (warning: string) => void): ThinPlateSpec["ranges"] {
  const ranges = x.map((own) => extent(own));
  const widths = ranges.map(([low, high]) => high - low);
  const [narrow, wide] = [Math.min(...widths), Math.max(...widths)];
  const [narrowest, widest] = [narrow, wide].map((width) => names[widths.indexOf(width)]);
  if (narrow === 0)
    throw new InputError(`${narrowest} has only one distinct value; a thin plate spline needs at least 2`);
  if (wide > LOPSIDED * narrow) {
    warn(
      `the range of ${widest} is ${Math.round(wide / narrow).toLocaleString("en-US")} times that of ${narrowest}, and a thin plate spline takes a unit of each to be the same distance; rescale them, or use te(${names.join(", ")})`,
    );
  }
  return ranges;
}

function unsettled(what: string, count: number, dimensions: number, order: number): InputError {
  const free = monomials(dimensions, order).length;
  if (count < free) return new InputError(`order ${order} needs at least ${free} distinct ${what}, and has ${count}`);
  return new InputError(
    order === 2
      ? `the ${what} lie ${dimensions === 2 ? "on a line" : "in a plane"}, so nothing settles the slope across it; leave a covariate out`
      : `the ${what} do not settle a polynomial of degree ${order - 1}; use a lower order, or leave a covariate out`,
  );
}

export function readThinPlate(options: SmoothTermOptions, dimensions: number): SurfaceTerm {
  const [lowest, highest] = ordersFor(dimensions);
  if ((options.basis ?? "thin-plate") !== "thin-plate")
    reject("basis", options.basis, '"thin-plate" for s() of several covariates; te() takes the others');
  for (const name of ["degree", "range", "period", "adaptive"] as const)
    if (options[name] !== undefined) reject(name, options[name], "left out for a thin plate spline");
  const asked = checkInteger("order", options.order ?? DEFAULT_ORDER[dimensions - 1], lowest, highest);
  if (Array.isArray(options.k))
    reject("k", options.k, "one number for the whole term; te() takes one for each covariate");
  const k = options.k === undefined ? undefined : checkInteger("k", options.k, monomials(dimensions, asked).length + 1);
  checkLimit("thin plate functions", k ?? 0);
  const knots = readKnots(options.knots, dimensions);
  if (knots === "all" && k !== undefined)
    throw new InputError(`k is ${k}, but knots "all" settles the number of functions; give one of them`);
  const isOpen = k === undefined && (knots === undefined || knots === "uniform");
  const openK = (sizes?: number[]): number => sizes?.[0] ?? DEFAULT_K[dimensions - 1];
  return {
    openMargins: ({ x }, sizes) =>
      isOpen ? [{ k: openK(sizes), most: Math.min(distinctSites(x)[0].length, MOST_DEFAULT_K) }] : undefined,
    place({ names, x }, warn, sizes) {
      const ranges = rangesOf(names, x, warn);
      const isGiven = Array.isArray(knots);
      const all = isGiven ? knots : distinctSites(x);
      const [count, what] = [all[0].length, isGiven ? "knots" : "sites"];
      const wanted = isOpen ? openK(sizes) : (k ?? count);
      const size = Math.min(wanted, count);
      checkLimit("thin plate functions", size);
      const sites = spreadSites(all, knots === "uniform" ? size : count > MOST_SITES ? subsetFor(size) : count);
      const order = (options.order === undefined ? [asked, 2] : [asked]).find((own) =>
        settlesPolynomials(sites, ranges, own),
      );
      if (order === undefined) throw unsettled(what, count, dimensions, options.order === undefined ? 2 : asked);
      if (order < asked) warn(`the ${what} do not settle a quadratic, so the order fell to ${order}`);
      const bent = bentFunctions(sites, ranges, order, size);
      if (!bent.penalties.every((penalty) => penalty > 0 && penalty < Infinity))
        throw new InputError(`the units of ${names.join(" and ")} put the penalty out of range; rescale`);
      if (size < wanted && (k !== undefined || bent.functions.length < FEW_FUNCTIONS))
        warn(`there are only ${count} distinct ${what}, so the basis shrank`);
      return { type: "thin-plate", order, sites: sites.map((own) => Array.from(own)), ranges, ...bent };
    },
  };
}
