// The curves of a fit that are worth showing: its mean along a covariate, and each term's.
import { checkInteger } from "../data/checks.ts";
import type { Value } from "../data/column.ts";
import { InputError, quote } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { rowsWhere } from "../fit/rows.ts";
import { LINKS, type LinkName } from "../kernels/links.ts";
import { evenlySpaced, extent, gather } from "../math/vector.ts";
import { columnsOf, type Variable } from "../model/additive/variables.ts";
import { compile } from "../model/formula/arithmetic.ts";
import { applyLink, type PredictOptions } from "../model/model.ts";
import type { Anatomy, Points, Term } from "./anatomy.ts";

/** Rows of the data. With no `y` they are drawn as a rug. */
export interface Marks {
  x: Float64Array;
  y?: Float64Array;
}

export interface Curve {
  label: string;
  /** Of a factor. */
  level?: string;
  /** What to predict, and the covariate's values there. */
  at: Points;
  x: Float64Array;
  /** Of a surface: the second covariate's values, and in words where a third is held. */
  second?: { values: Float64Array; cut?: string };
  options: PredictOptions;
  /** The rows behind it, for a plot. */
  marks(): Marks;
}

/** Curves that share their axes. */
export interface View<C extends Curve = Curve> {
  xName: string;
  yName: string;
  dates: boolean;
  /** Makes each curve a surface, over this covariate too. */
  second?: { name: string; dates: boolean };
  curves: C[];
}

export interface MeanOptions {
  /** The covariate to run along. @default that of the first smooth */
  x?: string;
  /** A factor, for a curve at each of its levels. @default the model's only factor, if it has at most 6 levels */
  by?: string | null;
  /** Values of the other columns. @default the median, or the commonest level */
  at?: Readonly<Record<string, Value>>;
  /** Points along each curve. @default 200, or 4k if that is more */
  points?: number;
}

export const NO_ROWS: Marks = { x: new Float64Array(0) };
const MOST_LEVELS = 6;
const CANDIDATES = 4096;

function pointCount(points: number | undefined, k: number): number {
  if (points === undefined) return Math.max(200, 4 * k);
  checkLimit("points", checkInteger("points", points, 2));
  return points;
}

export function rowsAtLevel(
  anatomy: Anatomy,
  factor: number | undefined,
  level: number | undefined,
): Uint32Array | undefined {
  if (!anatomy.rows || factor === undefined || level === undefined) return anatomy.rows;
  const codes = anatomy.variable(factor);
  return anatomy.rows.filter((row) => codes[row] === level);
}

function factorFor({ factors }: Anatomy, { by, at = {} }: MeanOptions): Variable | undefined {
  if (by === null) return undefined;
  const isNamed = (factor: Variable, name: string): boolean => factor.label === name || columnsOf(factor)[0] === name;
  if (by === undefined) {
    const open = factors.filter((factor) => !Object.keys(at).some((name) => isNamed(factor, name)));
    return open.length === 1 && (open[0].levels as string[]).length <= MOST_LEVELS ? open[0] : undefined;
  }
  const factor = factors.find((own) => isNamed(own, by));
  if (factor) return factor;
  throw new InputError(`by is ${quote(by)}, which is not a factor of the model`);
}

/** Covariates of smooths come first. */
export function covariateNames({ terms, variables, covariates }: Anatomy): string[] {
  const curved = terms
    .filter(({ kind }) => kind !== "linear" && kind !== "random")
    .sort((a, b) => b.variables.length - a.variables.length)
    .flatMap((term) => term.variables.flatMap((index) => columnsOf(variables[index])));
  const all = covariates.map(({ name }) => name);
  return [...new Set([...curved.filter((name) => all.includes(name)), ...all])];
}

/** The response at these rows. A curve is at offset 0, so they move there too: with the log link that makes them rates. */
export function responsesAt(anatomy: Anatomy, rows: Uint32Array, held: Points): Float64Array {
  const { fit, inside, covariates } = anatomy;
  if (!inside.problem?.hasOffset) {
    const residuals = fit.residuals();
    return gather(fit.fitted(), rows).map((mean, i) => mean + residuals[rows[i]]);
  }
  const residuals = gather(fit.residuals({ type: "working" }), rows);
  const link = LINKS[inside.record.link as LinkName];
  const names = covariates.map(({ name }) => name);
  const eta = anatomy.predictAt(anatomy.pointsAt(names, rows), { scale: "link" }, held);
  const slopes = applyLink(link, eta.slice(), 1);
  return applyLink(link, eta).map((mean, i) => mean + slopes[i] * residuals[i]);
}

export function responseName({ inside: { record, problem } }: Anatomy): string {
  if (record.family === "cox") return "hazard ratio";
  const isShare = /^(quasi-?)?binomial/.test(record.family);
  return record.response + (isShare ? ", as a share" : "") + (problem?.hasOffset ? " at offset 0" : "");
}

export function meanView(anatomy: Anatomy, options: MeanOptions = {}): View {
  const { fit, inside, covariates, factors } = anatomy;
  if (covariates.length === 0) throw new InputError("the model has no numeric covariate to draw a curve along");
  const covariate = anatomy.covariate("x", options.x ?? covariateNames(anatomy)[0]);
  const { name, dates } = covariate;
  const factor = factorFor(anatomy, options);
  const others = anatomy.held([name, ...(factor ? columnsOf(factor) : [])], options.at);
  const count = pointCount(options.points, Math.max(0, ...fit.terms.map(({ k, sd }) => (sd === undefined ? k : 0))));
  // Rows that differ in a covariate that is held would not scatter about the curve.
  const showsRows = covariates.length === 1 && factors.every((own) => own === factor) && inside.record.family !== "cox";

  function curveOf(level?: string, code?: number): Curve {
    const held = { ...others, ...(factor && anatomy.atLevel(factor, code as number)) };
    const rows = rowsAtLevel(anatomy, factor && anatomy.variables.indexOf(factor), code);
    const observed = rows && gather(anatomy.column(name), rows);
    const x = evenlySpaced(...(observed && factor ? extent(observed) : anatomy.span(covariate)), count);
    const marks = (): Marks =>
      rows && observed ? { x: observed, y: showsRows ? responsesAt(anatomy, rows, held) : undefined } : NO_ROWS;
    return { label: "mean", level, at: { ...held, [name]: x }, x, options: {}, marks };
  }
  return { xName: name, yName: responseName(anatomy), dates, curves: factor?.levels?.map(curveOf) ?? [curveOf()] };
}

/** Stand-ins for the rows of a loaded fit: its one column's range, or a lattice over the box of several. */
function candidates(anatomy: Anatomy, names: string[]): Record<string, Float64Array> {
  const share = (i: number, axis: number): number => (axis === 0 ? i / (CANDIDATES - 1) : (i * Math.PI ** axis) % 1);
  return Object.fromEntries(
    names.map((name, axis) => {
      const [low, high] = anatomy.covariate("a column", name).range;
      return [name, new Float64Array(CANDIDATES).map((_, i) => low + (high - low) * share(i, axis))];
    }),
  );
}

/** Arithmetic on columns cannot be undone, so its curve is taken at rows of the data: the first past each even point. */
function alongExpression(variable: Variable, columns: Record<string, Float64Array>, count: number) {
  const valueAt = compile(variable.expression, (name) => columns[name]);
  const values = Object.values(columns)[0].map((_, row) => valueAt(row));
  const sorted = rowsWhere(values.length, (row) => Number.isFinite(values[row])).sort((a, b) => values[a] - values[b]);
  let next = 0;
  const chosen = Array.from(evenlySpaced(...extent(gather(values, sorted)), count), (point) => {
    while (next < sorted.length - 1 && values[sorted[next]] < point) next++;
    return sorted[next];
  });
  const rows = [...new Set(chosen)];
  const at = Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, gather(column, rows)]));
  return { at, x: gather(values, rows) };
}

/** Of a term along one number. Each level's curve spans that level's own rows. */
export function termView(anatomy: Anatomy, term: Term, points?: number): View {
  const { fit, inside, variables } = anatomy;
  const [index] = term.variables;
  const variable = variables[index];
  const names = [...new Set(columnsOf(variable))];

  const curves = term.members.flatMap(({ label, level }): Curve[] => {
    const rows = rowsAtLevel(anatomy, term.by, level);
    if (rows?.length === 0) return [];
    const options = { include: label };
    const summary = fit.terms.find((other) => other.label === label);
    const count = pointCount(points, summary?.k ?? 0);

    function along(): Pick<Curve, "at" | "x"> {
      if (!("column" in variable.expression))
        return alongExpression(variable, rows ? anatomy.pointsAt(names, rows) : candidates(anatomy, names), count);
      const { range } = anatomy.covariate("a column", names[0]);
      const x = evenlySpaced(
        ...(rows && !term.isVarying ? extent(gather(anatomy.variable(index), rows)) : range),
        count,
      );
      return { at: { [names[0]]: x }, x };
    }

    function marks(): Marks {
      if (!rows) return NO_ROWS;
      if (inside.record.family === "cox" && term.isVarying) {
        const events = inside.problem?.checks.observed().y as Float64Array;
        return {
          x: gather(
            anatomy.variable(index),
            rows.filter((row) => events[row] === 1),
          ),
        };
      }
      const x = gather(anatomy.variable(index), rows);
      // Those of other families scatter too widely to show the curve, and a numeric `by` puts them on another scale.
      if (inside.record.family !== "gaussian" || term.isVarying || (term.by !== undefined && level === undefined))
        return { x };
      const residuals = fit.residuals({ type: "working" });
      const own = anatomy.predictAt(anatomy.pointsAt(names, rows), options);
      return { x, y: own.map((value, i) => value + residuals[rows[i]]) };
    }
    const name = level === undefined ? undefined : variables[term.by as number].levels?.[level];
    return [{ label, level: name, ...along(), options, marks }];
  });
  return { xName: variable.label, yName: term.label, dates: variable.dates, curves };
}

/** One for each smooth of one covariate. */
export function termViews(anatomy: Anatomy, points?: number): View[] {
  return anatomy.terms
    .filter(({ kind, variables }) => (kind === "smooth" || kind === "surface") && variables.length === 1)
    .map((term) => termView(anatomy, term, points));
}
