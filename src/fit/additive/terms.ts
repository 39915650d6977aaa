// From the terms of a description to the parts of a layout: contrasts, centres, knots.
import { FEW_VALUES, hasFixedSize } from "../../basis/options.ts";
import { isCyclic, placeKnots, readSmoothTerm, type SmoothTerm, sizedTerm } from "../../basis/smooth-basis.ts";
import { readSubjectTerm } from "../../basis/subject-curve.ts";
import type { OpenMargin, SurfaceTerm } from "../../basis/surface.ts";
import { SURFACES } from "../../basis/surface-kinds.ts";
import { InputError } from "../../data/errors.ts";
import { countDistinct } from "../../data/observations.ts";
import { extent, sum } from "../../math/vector.ts";
import { isHostOf } from "../../model/additive/centres.ts";
import type { LayoutSpec } from "../../model/additive/layout.ts";
import { type LinearSpec, levelsOf, type PartSpec, type RandomSpec, shearAt } from "../../model/additive/parts.ts";
import type { ModelDescription, TermDescription } from "../../model/formula/description.ts";
import { inputLabel } from "../../model/formula/formula.ts";
import { formulaError } from "../../model/formula/syntax.ts";
import { INTERCEPT } from "../../model/model.ts";
import { DISTINCT_ENOUGH } from "../growth.ts";
import type { AdditiveData } from "./data.ts";
import { type BoundCurve, changingGroupWarnings, placeSubjectCurve } from "./subject-terms.ts";
import type { VariableReader } from "./variable-reader.ts";

/** A term whose variables have their numbers, but which has not seen the complete rows. */
export type BoundTerm = { label: string; at?: number; lambda?: unknown } & (
  | { kind: "linear"; variables: number[] }
  | { kind: "smooth"; variable: number; by?: number; term: SmoothTerm; varying?: boolean }
  | { kind: "surface"; covariates: number[]; by?: number; term: SurfaceTerm }
  | (Omit<RandomSpec, "shear" | "curve"> & { curve?: BoundCurve })
);

/** Puts the term's label and its place in the formula on any complaint. */
function about<T>({ label, at }: Pick<BoundTerm, "label" | "at">, formula: string | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? formulaError(formula, at, `in ${label}, ${error.message}`) : error;
  }
}

/** mgcv's s(a, b, bs="re") takes its group in either place, as does "fs", and two factors as their combinations. */
function withGroupFirst(term: TermDescription, reader: VariableReader): TermDescription {
  if (term.kind === "random" && term.curve?.splitsFree) {
    const { group, curve } = term;
    reader.checkColumns(curve.x);
    return reader.isFactor(curve.x, "either") ? { ...term, group: curve.x, curve: { ...curve, x: group } } : term;
  }
  if (term.kind !== "random" || !term.alias || !term.effects[0]) return term;
  const [first, second] = [term.group, term.effects[0]];
  for (const input of [first, second]) reader.checkColumns(input);
  if (!reader.isFactor(second, "either")) return term;
  if (!reader.isFactor(first, "either")) return { ...term, group: second, effects: [first] };
  return {
    ...term,
    group: { expression: { call: ":", args: [first.expression, second.expression] } },
    effects: [null],
  };
}

function bind(term: TermDescription, reader: VariableReader, formula: string | undefined): BoundTerm[] {
  const { at } = term;
  if (term.kind === "offset") return [];
  if (term.kind === "linear") {
    return [
      {
        kind: "linear",
        label: term.inputs.map(inputLabel).join(":"),
        at,
        variables: term.inputs.map((input) => reader.add(input, "either")),
      },
    ];
  }
  if (term.kind === "random" && term.curve) {
    const { x, options, splitsFree = false } = term.curve;
    const group = { expression: term.group.expression };
    const label = `s(${inputLabel(x)},${inputLabel(group)})`;
    const own = about({ label, at }, formula, () => readSubjectTerm(options));
    const curve = { variable: reader.add(x, "number"), term: own, splitsFree };
    return [{ kind: "random", label, at, lambda: term.lambda, group: reader.add(group, "level"), effects: [], curve }];
  }
  if (term.kind === "random") {
    const names = term.effects.map((effect) => (effect ? inputLabel(effect) : "1")).join("+");
    const group = { expression: term.group.expression };
    const label = `re(${inputLabel(group)}${names === "1" ? "" : `,${names}`})`;
    const effects = term.effects.map((effect) => effect && reader.add(effect, "number"));
    return [
      { kind: "random", label, at, alias: term.alias, lambda: term.lambda, group: reader.add(group, "level"), effects },
    ];
  }
  if (term.kind === "surface") {
    const { type, inputs, by, options, lambda } = term;
    const label = `${SURFACES[type].call}(${inputs.map(inputLabel).join(",")})${by ? `:${inputLabel(by)}` : ""}`;
    const covariates = inputs.map((input) => reader.add(input, "number"));
    if (new Set(covariates).size < covariates.length) throw formulaError(formula, at, `${label} has a covariate twice`);
    const surface = about({ label, at }, formula, () => SURFACES[type].read(options, inputs.length));
    return [{ kind: "surface", label, at, lambda, covariates, by: by && reader.add(by, "either"), term: surface }];
  }
  const { lambda, ...options } = term.options;
  const by = term.by && inputLabel(term.by);
  const label = term.varying ? `tv(${by})` : `s(${inputLabel(term.x)})${by ? `:${by}` : ""}`;
  const smooth = about({ label, at }, formula, () => readSmoothTerm(options));
  return [
    {
      kind: "smooth",
      label,
      at,
      lambda,
      term: smooth,
      varying: term.varying,
      variable: reader.add(term.x, "number"),
      by: term.by && reader.add(term.by, "either"),
    },
  ];
}

/** The intercept and the linear terms come first, the simpler before their interactions. */
export function bindTerms({ terms, intercept, formula }: ModelDescription, reader: VariableReader): BoundTerm[] {
  const bound = terms.flatMap((term) => bind(withGroupFirst(term, reader), reader, formula));
  const impostor = bound.find(({ label }) => label === INTERCEPT);
  if (impostor)
    throw formulaError(formula, impostor.at, `${INTERCEPT} is the name of the intercept; rename the column`);
  const repeated = bound.find(({ label }, i) => bound.findIndex((other) => other.label === label) < i);
  if (repeated) throw formulaError(formula, repeated.at, `${repeated.label} is in the model twice`);
  if (intercept) bound.push({ kind: "linear", label: INTERCEPT, variables: [] });
  if (!bound.some(({ kind }) => kind !== "random"))
    throw new InputError("the model needs an intercept, a linear term or a smooth");
  const rank = (term: BoundTerm): number => (term.kind === "linear" ? term.variables.length : Number.MAX_SAFE_INTEGER);
  return bound.sort((a, b) => rank(a) - rank(b));
}

/**
 * As in R, a factor drops its first level if the term without it lies within an earlier term. With no intercept, the
 * first factor keeps every level.
 */
function codeFactors(
  terms: BoundTerm[],
  variables: AdditiveData["variables"],
  hasIntercept: boolean,
): LinearSpec["factors"][] {
  const sets = terms.flatMap((term) => (term.kind === "linear" ? [term.variables] : []));
  const coded = sets.map((own, t) =>
    own
      .filter((variable) => variables[variable].levels)
      .map((variable) => ({
        variable,
        contrasts:
          own.length === 1 ||
          sets.slice(0, t).some((earlier) => own.every((other) => other === variable || earlier.includes(other))),
      })),
  );
  const [first] = coded.flat();
  if (first && !hasIntercept) first.contrasts = false;
  return coded;
}

const productOf = (numbers: number[], frame: AdditiveData["frame"]): Float64Array =>
  numbers.slice(1).reduce((all, index) => all.map((value, row) => value * frame[index][row]), frame[numbers[0]]);

function linearSpec(
  { label, variables: own }: { label: string; variables: number[] },
  factors: LinearSpec["factors"],
  hasIntercept: boolean,
  { variables, frame, y }: AdditiveData,
): LinearSpec {
  const numbers = own.filter((index) => !variables[index].levels);
  const lone = factors.find(({ variable, contrasts }) => contrasts && levelsOf(variables, variable)?.length === 1);
  if (lone)
    throw new InputError(
      `${variables[lone.variable].label} has only one level among the complete rows; a factor needs at least 2`,
    );
  const canCentre = hasIntercept && factors.length === 0;
  if (numbers.length === 0) return { kind: "linear", label, numbers, factors, centre: 0, spread: 1 };
  const product = productOf(numbers, frame);
  const [low, high] = extent(product);
  const centre = !canCentre ? 0 : low === high ? low : sum(product) / y.length;
  return { kind: "linear", label, numbers, factors, centre, spread: Math.max(high - centre, centre - low) || 1 };
}

/** A covariate that varies by less than this share of its size is nearly a copy of the factors that it multiplies. */
const FAR_FROM_ZERO = 1e-3;

/** Centres such a covariate, as in g * t of epoch times, where the model has the factors' own term to take the centre. */
export function withCentredSlopes(resolved: Resolved, { frame }: AdditiveData): Resolved {
  const { parts } = resolved.spec;
  const centred = parts.map((part) => {
    if (part.kind !== "linear" || part.numbers.length === 0 || part.factors.length === 0) return part;
    if (!parts.some((host) => isHostOf(host, part))) return part;
    const [low, high] = extent(productOf(part.numbers, frame));
    const [centre, spread] = [low / 2 + high / 2, (high - low) / 2];
    return spread > 0 && spread < FAR_FROM_ZERO * Math.abs(centre) ? { ...part, centre, spread } : part;
  });
  return { ...resolved, spec: { ...resolved.spec, parts: centred } };
}

/** The search starts with each slope centred on its mean. */
function randomSpec(
  { at, lambda, curve, ...term }: Extract<BoundTerm, { kind: "random" }>,
  data: AdditiveData,
): RandomSpec {
  const { frame, variables } = data;
  const { effects, group } = term;
  const levels = (levelsOf(variables, group) as string[]).length;
  if (levels < 2)
    throw new InputError(`${variables[group].label} has only one level; a random effect needs at least 2`);
  if (curve) return { ...term, shear: [], curve: placeSubjectCurve(curve, levels, data) };
  const shear: number[] = Array(shearAt(effects.length, 0)).fill(0);
  effects.forEach((effect, a) => {
    if (a > 0 && effects[0] === null && effect !== null)
      shear[shearAt(a, 0)] = sum(frame[effect]) / frame[effect].length;
  });
  return { ...term, shear };
}

/** The factor with the most random coefficients. With AR(1) errors, each series must lie within one of its levels. */
function chooseEliminated(parts: PartSpec[], { variables, frame, series }: AdditiveData): number | undefined {
  const sizes = new Map<number, number>();
  for (const part of parts) {
    if (part.kind === "random")
      sizes.set(
        part.group,
        (sizes.get(part.group) ?? 0) +
          (part.curve?.directions ?? part.effects).length * (levelsOf(variables, part.group) as string[]).length,
      );
  }
  return [...sizes]
    .sort((a, b) => b[1] - a[1])
    .map(([group]) => group)
    .find((group) => !series || isConstantWithin(series.group, (row) => frame[group][row]));
}

export function isConstantWithin(groups: ArrayLike<number>, valueAt: (row: number) => number): boolean {
  const values = new Map<number, number>();
  for (let row = 0; row < groups.length; row++) {
    if ((values.get(groups[row]) ?? valueAt(row)) !== valueAt(row)) return false;
    values.set(groups[row], valueAt(row));
  }
  return true;
}

/** Past this, the functions over the long interval have neither rows nor penalty enough for normal equations. */
const MOST_UNEVENNESS = 5e4;

/** The longest interval over the median one. */
function unevenness(breaks: number[]): number {
  const lengths = Float64Array.from(breaks.slice(1), (end, i) => end - breaks[i]).sort();
  return lengths[lengths.length - 1] / lengths[(lengths.length - 1) >> 1];
}

/** The k of each margin of those parts that have grown, by their number. */
export type Sizes = Map<number, number[]>;

export interface Resolved {
  spec: LayoutSpec;
  /** For each part whose k may grow, the count of its covariate's distinct values. */
  distinct: Map<number, number>;
  /** For each tensor product that may grow. */
  margins: Map<number, OpenMargin[]>;
  warnings: string[];
}

/** A baseline hazard is an intercept, though no term. */
export function resolveTerms(
  terms: BoundTerm[],
  data: AdditiveData,
  formula: string | undefined,
  sizes: Sizes,
  hasIntercept: boolean = terms[0].label === INTERCEPT,
): Resolved {
  const { variables, frame, weights } = data;
  const factors = codeFactors(terms, variables, hasIntercept);
  const growing = new Map<number, number>();
  const margins = new Map<number, OpenMargin[]>();
  const warnings: string[] = [];
  const resolve = (term: BoundTerm, index: number): PartSpec => {
    if (term.kind === "linear") return linearSpec(term, factors[index], hasIntercept, data);
    if (term.kind === "random") return randomSpec(term, data);
    if (term.kind === "surface") {
      const { label, covariates, by } = term;
      const sites = {
        names: covariates.map((own) => variables[own].label),
        x: covariates.map((own) => frame[own]),
        weights,
      };
      const placed = term.term.place(sites, (warning) => warnings.push(`${label}: ${warning}`), sizes.get(index));
      const open = term.term.openMargins?.(sites, sizes.get(index));
      if (open) margins.set(index, open);
      return { kind: "surface", label, covariates, by, basis: placed };
    }
    const { label, variable, by } = term;
    const x = frame[variable];
    const name = variables[variable].label;
    const isOpen = !hasFixedSize(term.term.plain);
    const distinct = countDistinct(x, weights, isOpen ? DISTINCT_ENOUGH : 2);
    if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
    const sized = sizedTerm(term.term, distinct, sizes.get(index)?.[0]);
    if (isOpen) growing.set(index, distinct);
    if (isOpen && distinct < FEW_VALUES) {
      warnings.push(
        `${label}: ${name} has only ${distinct} distinct values, so the basis shrank${distinct === 2 && !isCyclic(sized.form) ? " to a line" : ""}`,
      );
    }
    const basis = placeKnots(sized, name, x, extent(x));
    if (sized.form === "plain" && basis.type !== "pspline" && unevenness(basis.breaks) > MOST_UNEVENNESS) {
      warnings.push(
        `${label}: its knots are spaced too unevenly for λ to be found reliably; transform ${name}, or use basis "natural"`,
      );
    }
    return { kind: "smooth", label, variable, by, form: sized.form, basis, varying: term.varying };
  };
  const parts = terms.map((term, index) => about(term, formula, () => resolve(term, index)));
  return {
    spec: { variables, parts, eliminated: chooseEliminated(parts, data) },
    distinct: growing,
    margins,
    warnings: [...warnings, ...changingGroupWarnings(parts, data)],
  };
}
