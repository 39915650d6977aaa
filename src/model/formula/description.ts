// A model as plain data, before it has met its table. Formulas and the typed builders both make this.
import type { SmoothTermOptions } from "../../basis/smooth-basis.ts";
import type { SurfaceType } from "../../basis/surface-kinds.ts";
import { checkBoolean, checkOptionNames, reject } from "../../data/checks.ts";
import { isColumn } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import type { Syntax } from "./syntax.ts";

/** A column or arithmetic on columns. `asFactor` makes levels of numbers. */
export interface Input {
  expression: Syntax;
  asFactor?: boolean;
}

export interface SmoothBuilderOptions extends SmoothTermOptions {
  /** A numeric column multiplies the curve; a factor gives each level a curve of its own. */
  by?: string | TermDescription;
  /** Fixes this term's λ. */
  lambda?: number | readonly (number | null)[];
}

export const SMOOTH_TERM_OPTIONS = [
  "basis",
  "k",
  "degree",
  "order",
  "knots",
  "range",
  "period",
  "adaptive",
  "by",
  "lambda",
] as const;

export type TermDescription = { at?: number } & (
  | { kind: "linear"; inputs: Input[] }
  | { kind: "smooth"; x: Input; by?: Input; options: Omit<SmoothBuilderOptions, "by">; varying?: boolean }
  /** A tensor product has options for each input, and a thin plate spline one set for all. */
  | {
      kind: "surface";
      type: SurfaceType;
      inputs: Input[];
      by?: Input;
      options: SmoothTermOptions[];
      lambda?: SmoothBuilderOptions["lambda"];
    }
  /** With more than one effect, they are correlated. An effect of null is the intercept. */
  | {
      kind: "random";
      group: Input;
      effects: (Input | null)[];
      lambda?: SmoothBuilderOptions["lambda"];
      alias?: string;
      /** In place of effects, a curve for each level. `splitsFree` makes it mgcv's factor smooth. */
      curve?: { x: Input; options: SmoothTermOptions; splitsFree?: boolean };
    }
  | { kind: "offset"; input: Input }
);

export interface ModelDescription {
  response: Input;
  /** Of a binomial response that counts successes. */
  failures?: Input;
  intercept: boolean;
  terms: TermDescription[];
  /** The text that the places in it refer to. */
  formula?: string;
}

/** A model from the typed builders. */
export interface ModelSpec {
  response: string;
  /** A string is a linear term, or a factor if its column holds strings. */
  terms: readonly (TermDescription | string)[];
  /** @default true */
  intercept?: boolean;
}

const column = (name: string, value: unknown): Input =>
  typeof value === "string" ? { expression: { column: value } } : reject(name, value, "the name of a column");

/** A name, or `term.factor(name)`. */
function columnOrFactor(name: string, value: unknown): Input {
  return isTerm(value) && value.kind === "linear" && value.inputs.length === 1 ? value.inputs[0] : column(name, value);
}

const isInput = (value: Input | null | undefined): boolean =>
  typeof (value?.expression as { column?: unknown } | undefined)?.column === "string";

/** Terms are plain data, so they may have come through JSON or from a worker. */
function isTerm(value: unknown): value is TermDescription {
  const given = value as TermDescription | undefined;
  const areInputs = (list: unknown, holds = isInput): boolean =>
    Array.isArray(list) && list.length > 0 && list.every(holds);
  if (given?.kind === "linear") return areInputs(given.inputs);
  if (given?.kind === "smooth") return areInputs([given.x, given.by ?? given.x]) && Boolean(given.options);
  if (given?.kind === "surface")
    return (
      ["te", "ti", "thin-plate"].includes(given.type) &&
      areInputs(given.inputs) &&
      areInputs([given.by ?? given.inputs[0]]) &&
      Array.isArray(given.options)
    );
  if (given?.kind === "random" && given.curve)
    return areInputs([given.group, given.curve.x]) && Boolean(given.curve.options) && given.effects?.length === 0;
  if (given?.kind === "random")
    return isInput(given.group) && areInputs(given.effects, (effect) => effect === null || isInput(effect));
  return given?.kind === "offset" && isInput(given.input);
}

/** Each is one value for all the margins, or a list with a value for each. Null leaves a margin its default. */
export type TensorOptions = Pick<SmoothBuilderOptions, "by" | "lambda"> & {
  [Name in keyof SmoothTermOptions]: SmoothTermOptions[Name] | readonly (SmoothTermOptions[Name] | null)[];
};

/** The value of these for one margin is itself a list. */
const LISTED_OPTIONS = ["knots", "range", "period"];

export function byMargin(options: Record<string, unknown>, margins: number): Record<string, unknown>[] {
  const valuesOf = (name: string, value: unknown): unknown[] => {
    const isEach = (own: unknown): boolean => own === null || typeof own === "string" || isColumn(own);
    if (!Array.isArray(value) || (LISTED_OPTIONS.includes(name) && !value.every(isEach)))
      return Array(margins).fill(value);
    return value.length === margins
      ? value
      : reject(name, value, `one value, or one for each of the ${margins} covariates`);
  };
  const lists = Object.entries(options).map(([name, value]) => [name, valuesOf(name, value)] as const);
  return Array.from({ length: margins }, (_, m) =>
    Object.fromEntries(lists.flatMap(([name, values]) => ((values[m] ?? null) === null ? [] : [[name, values[m]]]))),
  );
}

function tensor(type: "te" | "ti", columns: readonly string[], given: TensorOptions): TermDescription {
  checkOptionNames(given, SMOOTH_TERM_OPTIONS);
  if (!Array.isArray(columns) || columns.length === 0) reject("columns", columns, "a list of names");
  const { by, lambda, ...options } = given;
  return {
    kind: "surface",
    type,
    inputs: columns.map((name) => column("column", name)),
    by: by === undefined ? undefined : columnOrFactor("by", by),
    options: byMargin(options, columns.length),
    lambda,
  };
}

/** Of several covariates, `s` is a thin plate spline. */
export function smoothTerm(inputs: Input[], by: Input | undefined, given: object): TermDescription {
  const { lambda, ...options }: SmoothBuilderOptions = given;
  return inputs.length > 1 || options.basis === "thin-plate"
    ? { kind: "surface", type: "thin-plate", inputs, by, options: [options], lambda }
    : { kind: "smooth", x: inputs[0], by, options: given };
}

export interface SubjectCurveOptions extends Omit<SmoothBuilderOptions, "by" | "adaptive"> {
  /** The column that names the subjects. Each gets a random curve, about whatever the other terms give. */
  subject: string;
}

export function subjectTerm(
  inputs: Input[],
  group: Input,
  by: unknown,
  given: object,
  splitsFree?: boolean,
): TermDescription {
  const { lambda, ...options }: SmoothBuilderOptions = given;
  if (inputs.length > 1) throw new InputError("a curve for each subject runs along one covariate");
  if (by !== undefined)
    throw new InputError(
      "the subjects' curves share their variances, so they take no by; for a curve for each group write g + s(t, by=g) + s(t, subject=id)",
    );
  return { kind: "random", group, effects: [], lambda, curve: { x: inputs[0], options, splitsFree } };
}

/** A thin plate spline takes its knots as a list for each covariate. */
export type PlateOptions = Omit<SmoothBuilderOptions, "knots"> & { knots: readonly ArrayLike<number | Date>[] };

/**
 * Builds the terms of a model without a formula. Names are taken as they are, with no need for backticks.
 * @example
 * await gam({ response: "y", terms: [term.s("x", { k: 20 }), term.factor("year"), term.re("id")] }, data);
 */
export const term = {
  /** A curve; with `subject`, one for each subject; or of two or three covariates, a thin plate spline. */
  s(
    x: string | readonly string[],
    given: SmoothBuilderOptions | PlateOptions | SubjectCurveOptions = {},
  ): TermDescription {
    checkOptionNames(given, [...SMOOTH_TERM_OPTIONS, "subject"]);
    const { by, subject, ...options } = given as SmoothBuilderOptions & Partial<SubjectCurveOptions>;
    const inputs = (Array.isArray(x) && x.length > 0 ? x : [x]).map((name) => column("x", name));
    if (subject !== undefined) return subjectTerm(inputs, column("subject", subject), by, options);
    return smoothTerm(inputs, by === undefined ? undefined : columnOrFactor("by", by), options);
  },
  /** A tensor product of two or three covariates, with a λ for each. */
  te: (columns: readonly string[], options: TensorOptions = {}): TermDescription => tensor("te", columns, options),
  /** The same without its main effects, to stand beside an `s` of each covariate. */
  ti: (columns: readonly string[], options: TensorOptions = {}): TermDescription => tensor("ti", columns, options),
  /** One column, or the interaction of several. */
  linear(...columns: [string | TermDescription, ...(string | TermDescription)[]]): TermDescription {
    if (columns.length === 0) reject("columns", columns, "at least one name");
    return { kind: "linear", inputs: [...new Set(columns)].map((name) => columnOrFactor("column", name)) };
  },
  factor(name: string): TermDescription {
    return { kind: "linear", inputs: [{ ...column("column", name), asFactor: true }] };
  },
  /** A random intercept; with `slope`, a random slope instead; with `correlated` too, both, and their correlation. */
  re(
    group: string,
    options: { slope?: string; correlated?: boolean; lambda?: SmoothBuilderOptions["lambda"] } = {},
  ): TermDescription {
    checkOptionNames(options, ["slope", "correlated", "lambda"]);
    const slope = options.slope === undefined ? null : column("slope", options.slope);
    const effects = slope && checkBoolean("correlated", options.correlated ?? false) ? [null, slope] : [slope];
    return { kind: "random", group: column("group", group), effects, lambda: options.lambda };
  },
  offset(name: string): TermDescription {
    return { kind: "offset", input: column("column", name) };
  },
};

export function describeSpec(spec: ModelSpec): ModelDescription {
  if (typeof spec !== "object" || !Array.isArray(spec?.terms))
    reject("model", spec, 'a formula such as "y ~ s(x)", or { response, terms }');
  checkOptionNames(spec, ["response", "terms", "intercept"]);
  const terms = spec.terms.map((given: TermDescription | string, i): TermDescription => {
    if (typeof given === "string") return term.linear(given);
    return isTerm(given) ? given : reject(`terms[${i}]`, given, "a column's name, or a result of the `term` builders");
  });
  return {
    response: column("response", spec.response),
    intercept: checkBoolean("intercept", spec.intercept ?? true),
    terms,
  };
}
