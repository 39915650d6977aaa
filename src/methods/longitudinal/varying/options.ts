import { readTerm, type Term, type TermOptions } from "../../../basis/options.ts";
import { checkBoolean, checkChoice, checkInteger, checkOptionNames, reject } from "../../../data/checks.ts";
import type { Column } from "../../../data/column.ts";
import { InputError, quote } from "../../../data/errors.ts";
import { RUN_OPTIONS, type RunOptions } from "../../../engine/run.ts";
import { RULES, type Rule } from "../sums/group-solver.ts";

export const METHODS = ["joint", "basis", "component"] as const;
export const WEIGHTINGS = ["rows", "subjects"] as const;

export interface VaryingOptions extends Pick<TermOptions, "knots" | "range">, RunOptions {
  /** Names of columns. */
  response: string;
  time: string;
  subject: string;
  /** Those whose coefficients vary with time. An intercept curve is always there. */
  covariates: readonly string[];
  /** Those whose coefficients do not. */
  constant?: readonly string[];
  /** Drops whole coefficients by a penalty on their size. `true` is "scad". @default false */
  select?: boolean | Rule;
  /** Covariates that selection leaves alone. */
  keep?: readonly string[];
  /** Divides each term's λ by its unpenalized size, which spares the large ones. @default the value of `standardize` */
  adaptive?: boolean;
  /**
   * "joint" penalizes the roughness of each curve. "basis" is smooth only through a small k. "component" fits one
   * smoothing spline a coefficient, for covariates that are constant within subjects. @default "joint", or "basis" with `select`
   */
  method?: (typeof METHODS)[number];
  /** B-splines to a curve. @default chosen from the data */
  k?: number;
  /** 1 to 3. @default 3 */
  degree?: number;
  /** One for all, or one for each curve, where null estimates that one. With `select`, the one λ of its penalty. */
  lambda?: number | null | ArrayLike<number | null>;
  /** A count of random folds of subjects, or a label for each row. @default leave-one-subject-out, or 10 folds on large data */
  folds?: number | Column | string;
  /** For random folds. @default 1 */
  seed?: number;
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column | string;
  /** What counts equally: each row, or each subject however many rows it has. @default "rows" */
  weighting?: (typeof WEIGHTINGS)[number];
  /** Makes the fit independent of the units and origins of the columns. Without it, penalties are those of the papers. @default true */
  standardize?: boolean;
  /** Builds standard errors from how far each subject moves the fit when it is left out. Not for "component". @default true up to 1,000 subjects */
  jackknife?: boolean;
}

/** The options that have been checked and do not change in a refit. */
export interface Plan
  extends Required<Pick<VaryingOptions, "response" | "time" | "subject" | "covariates" | "constant" | "keep">>,
    Required<Pick<VaryingOptions, "adaptive" | "method" | "weighting" | "standardize">> {
  rule?: Rule;
  jackknife?: boolean;
  term: Term;
}

const NAMES = [
  ...["response", "time", "subject", "covariates", "constant", "select", "keep", "adaptive", "method"],
  ...["k", "degree", "knots", "range", "lambda", "folds", "seed", "weights", "weighting", "standardize", "jackknife"],
];

const columnName = (option: string, value: unknown): string =>
  typeof value === "string" ? value : reject(option, value, "the name of a column");

const columnList = (option: string, value: unknown): string[] =>
  Array.isArray(value)
    ? Array.from(value, (name, i) => columnName(`${option}[${i}]`, name))
    : reject(option, value, "an array of column names");

function readRule({ select = false }: VaryingOptions): Rule | undefined {
  if (typeof select === "boolean") return select ? "scad" : undefined;
  return RULES.includes(select)
    ? select
    : reject("select", select, `true, false or one of ${RULES.map(quote).join(", ")}`);
}

export function readPlan(options: VaryingOptions): Plan {
  checkOptionNames(options, [...NAMES, ...RUN_OPTIONS]);
  const [response, time, subject] = (["response", "time", "subject"] as const).map((name) =>
    columnName(name, options[name]),
  );
  const covariates = columnList("covariates", options.covariates);
  const [constant, keep] = (["constant", "keep"] as const).map((name) => columnList(name, options[name] ?? []));
  const used = [response, time, subject, ...covariates, ...constant];
  const repeated = used.find((name, i) => used.indexOf(name) < i);
  if (repeated !== undefined)
    throw new InputError(`${quote(repeated)} is named twice; a column can have only one role`);
  const stray = keep.find((name) => !covariates.includes(name) && !constant.includes(name));
  if (stray !== undefined) throw new InputError(`keep names ${quote(stray)}, which is not a covariate`);

  const rule = readRule(options);
  const method = checkChoice("method", options.method ?? (rule ? "basis" : "joint"), METHODS);
  if (rule && method !== "basis") throw new InputError(`select needs method "basis", but method is "${method}"`);
  const idle = (["keep", "adaptive"] as const).find((name) => !rule && options[name] !== undefined);
  if (idle) throw new InputError(`${idle} is for selection; give select too`);
  if (method === "component" && constant.length > 0)
    throw new InputError('method "component" has no constant coefficients; use "joint" or "basis"');
  const jackknife = options.jackknife === undefined ? undefined : checkBoolean("jackknife", options.jackknife);
  if (method === "component" && jackknife)
    throw new InputError('method "component" has no jackknife; use "joint" or "basis"');
  const standardize = checkBoolean("standardize", options.standardize ?? true);
  const { k, knots, range } = options;
  const degree = checkInteger("degree", options.degree ?? 3, 1, 3);
  return {
    ...{ response, time, subject, covariates, constant, keep, rule, method, jackknife },
    term: readTerm({ basis: "osullivan", k, degree, knots, range }),
    adaptive: checkBoolean("adaptive", options.adaptive ?? standardize),
    weighting: checkChoice("weighting", options.weighting ?? "rows", WEIGHTINGS),
    standardize,
  };
}
