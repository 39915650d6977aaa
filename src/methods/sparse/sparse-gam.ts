import { chooser, namedColumn, withTable } from "../../api/fit-model.ts";
import { readNames, type SmoothOptions } from "../../api/smooth.ts";
import { FIRST_K, hasFixedSize, type TermOptions } from "../../basis/options.ts";
import { checkOptionNames, reject } from "../../data/checks.ts";
import { type Column, cellsOf, DateColumn } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { countDistinct } from "../../data/observations.ts";
import { checkTable, snapshot, type Table } from "../../data/table.ts";
import { Run } from "../../engine/run.ts";
import type { AdditiveRequest } from "../../fit/additive/additive-fit.ts";
import { type AdditiveData, readRows } from "../../fit/additive/data.ts";
import { fitAdditive } from "../../fit/additive/grow.ts";
import { type BoundTerm, bindTerms } from "../../fit/additive/terms.ts";
import { VariableReader } from "../../fit/additive/variable-reader.ts";
import { readFamily } from "../../model/families.ts";
import {
  term as builders,
  describeSpec,
  type ModelDescription,
  type ModelSpec,
  type TermDescription,
} from "../../model/formula/description.ts";
import { describeFormula } from "../../model/formula/formula.ts";
import { print } from "../../model/formula/syntax.ts";
import { sparseBasisOf } from "./design.ts";
import { readSettings, SPARSE_OPTIONS, type SparseOptions } from "./options.ts";
import { fitSparse, pilotChoice } from "./problem.ts";
import { SparseFit } from "./sparse-fit.ts";

export interface SparseGamOptions extends SparseOptions {
  /** Added to the fitted rows. Unlike offset() in a formula, predictions leave it out. */
  offset?: Column | string;
}

export interface SparseSmoothOptions
  extends SparseOptions,
    Pick<TermOptions, "knots" | "range">,
    Pick<SmoothOptions, "names"> {
  /** A label for each row. Each subject gets a random intercept, and stays whole in folds and resamples. */
  subject?: Column;
  /** Of the differences: 1 gives steps, 2 straight pieces, 3 parabolas and 4 cubics. @default 2 */
  order?: number;
  /** 0 to 5. A higher one rounds the corners. @default order − 1 */
  degree?: number;
  /** Basis functions. @default enough for 40 intervals, or one for each distinct x if that is fewer */
  k?: number;
}

const DEFAULT_INTERVALS = 40;

/** At this degree a difference of the coefficients is a break in the curve. */
function withDegree(term: TermDescription): TermDescription {
  if (term.kind !== "smooth") return term;
  const { basis = "pspline", order = 2, degree, period, adaptive } = term.options;
  const isSparse =
    basis === "pspline" && [1, 2, 3, 4].includes(order as number) && period === undefined && adaptive === undefined;
  return isSparse ? { ...term, options: { ...term.options, degree: degree ?? (order as number) - 1 } } : term;
}

/** Spare knots cost an ℓ1 penalty nothing, and they place its breaks better. So k is generous, and does not grow. */
function withSize(bound: BoundTerm, { frame, weights }: AdditiveData): BoundTerm {
  if (bound.kind !== "smooth") return bound;
  const { form, plain, variances } = bound.term;
  if (form !== "plain" || plain.type !== "pspline" || plain.orders.length > 1 || variances) return bound;
  const wanted = DEFAULT_INTERVALS + plain.degree;
  const distinct = countDistinct(frame[bound.variable], weights, plain.knots === "all" ? 1e4 : wanted);
  checkLimit(
    "coefficients of a sparse model",
    plain.k ?? (Array.isArray(plain.knots) ? plain.knots.length - plain.degree - 1 : distinct),
  );
  if (hasFixedSize(plain) || distinct <= FIRST_K) return bound;
  return { ...bound, term: { ...bound.term, plain: { ...plain, k: Math.min(wanted, distinct) } } };
}

async function fitDescribed(
  description: ModelDescription,
  table: Table,
  options: SparseGamOptions,
): Promise<SparseFit> {
  const run = new Run(options);
  const settings = readSettings({ ...options, folds: namedColumn(table, options.folds) });
  const family = readFamily({});
  const reader = new VariableReader(table, description.formula);
  reader.checkColumns(description.response);
  const bound = bindTerms({ ...description, terms: description.terms.map(withDegree) }, reader);
  const data = readRows(reader, description, family, options);
  const kept = snapshot(table);
  const terms = bound.map((own) => withSize(own, data));
  const read = chooser({ lambda: options.lambda }, terms, family, "newton");
  let given: (number | null)[] = [];
  const choose: AdditiveRequest["choose"] = (owners, layout) => {
    if (!layout.terms.some(sparseBasisOf))
      throw new InputError("the model has no P-spline term, such as s(x), to take the ℓ1 penalty; use gam");
    checkLimit("coefficients of a sparse model", layout.shape.border);
    given = read(owners, layout).lambda;
    return pilotChoice({ given, settings }, (penalty) => sparseBasisOf(layout.terms[owners[penalty]]) !== undefined);
  };
  const response = print(description.response.expression);
  const request: AdditiveRequest = { data, family, select: false, optimizer: "newton", response, choose };
  const pilot = await run.part(0.3, () => fitAdditive(run, request, terms, description.formula));
  const fitted = await fitSparse(run, { request, settings, given }, pilot);
  run.finish();
  return new SparseFit(withTable(fitted, kept));
}

/**
 * An additive or mixed model whose P-splines have an ℓ1 penalty, so that each is a few straight pieces. Their λ are chosen
 * by cross-validation over subjects. Every other term is as in `gam`, with its λ from REML.
 * @example
 * const fit = await sparseGam("y ~ s(time) + s(time, by=treated) + re(id)", visits);
 * fit.changePoints();
 */
export function sparseGam(model: string | ModelSpec, data: Table, options: SparseGamOptions = {}): Promise<SparseFit> {
  return named("sparseGam", async () => {
    checkOptionNames(options, [...SPARSE_OPTIONS, "offset"]);
    return fitDescribed(
      typeof model === "string" ? describeFormula(model) : describeSpec(model),
      checkTable(data),
      options,
    );
  });
}

/**
 * A curve of a few straight pieces, whose number and breaks come from the data.
 * @example
 * const fit = await sparseSmooth(time, y, { subject: id });
 * fit.changePoints();
 */
export function sparseSmooth(x: Column, y: Column, options: SparseSmoothOptions = {}): Promise<SparseFit> {
  return named("sparseSmooth", async () => {
    checkOptionNames(options, [...SPARSE_OPTIONS, "subject", "order", "degree", "k", "knots", "range", "names"]);
    const { subject, order, degree, k, knots, range, lambda } = options;
    const names = readNames(options.names);
    if (names.x === names.y) reject("names", options.names, "two different names");
    for (const name of ["weights", "folds"] as const)
      if (typeof options[name] === "string") reject(name, options[name], "an array");
    const table = { [names.x]: x instanceof DateColumn ? x : cellsOf(names.x, x), [names.y]: cellsOf(names.y, y) };
    // One number is the curve's λ, and leaves the subjects' to REML.
    const isOwn = typeof lambda === "number";
    const terms = [builders.s(names.x, { order, degree, k, knots, range, lambda: isOwn ? lambda : undefined })];
    if (subject !== undefined) {
      const name = Object.hasOwn(table, "subject") ? "subject label" : "subject";
      table[name] = cellsOf("subject", subject);
      terms.push(builders.re(name));
    }
    return fitDescribed(describeSpec({ response: names.y, terms }), table, {
      ...options,
      lambda: isOwn ? undefined : lambda,
    });
  });
}
