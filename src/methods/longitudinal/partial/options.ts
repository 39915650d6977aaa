import { checkBoolean, checkChoice, checkNumber, checkSeed, reject, suggestion } from "../../../data/checks.ts";
import { type Column, isColumn } from "../../../data/column.ts";
import { InputError, quote } from "../../../data/errors.ts";
import { getColumn } from "../../../data/table.ts";
import type { RunOptions } from "../../../engine/run.ts";
import { readLambdas } from "../../../fit/options.ts";
import { MOST_JACKKNIFED } from "../sums/jackknife.ts";
import type { PartialRows } from "./rows.ts";

export interface PartiallyLinearOptions extends RunOptions {
  /** The names of three columns. */
  response: string;
  time: string;
  subject: string;
  /** Names of columns, or the right side of a formula such as "smoke * age + I(age^2)". */
  covariates: readonly string[] | string;
  /** Half the width of the baseline's window, in the units of time; or how to choose it. @default "plug-in" */
  bandwidth?: number | "plug-in" | "cv";
  /** The share of the rows, the latest, that shape the baseline but not the coefficients. @default 0 */
  trim?: number;
  /** Builds the coefficients' standard errors from how far each subject moves them when it is left out. @default true up to 1,000 subjects */
  jackknife?: boolean;
  /** Drops the covariates that do not matter. `true` is "scad". @default false */
  select?: boolean | "scad" | "lasso";
  /** Covariates that selection leaves alone. */
  keep?: readonly string[];
  /** The threshold of selection, in standard errors. By default it minimizes `criterion`. */
  lambda?: number | null | ArrayLike<number | null>;
  /** @default "gcv", or "cv" with folds that are not for the bandwidth */
  criterion?: "gcv" | "cv";
  /** For either "cv": a count of random folds of subjects, or a label for each row. @default leave-one-subject-out, but for a bandwidth 10 folds past 500 subjects */
  folds?: number | Column | string;
  /** For random folds. @default 1 */
  seed?: number;
}

export const TUNING_OPTIONS = [
  "bandwidth",
  "jackknife",
  "select",
  "keep",
  "lambda",
  "criterion",
  "folds",
  "seed",
] as const;
export type TuningOptions = Pick<PartiallyLinearOptions, (typeof TUNING_OPTIONS)[number]>;

export interface Tuning extends Required<Pick<TuningOptions, "bandwidth" | "jackknife" | "criterion" | "seed">> {
  rule?: "scad" | "lasso";
  /** For each coefficient, whether selection may drop it. */
  isOpen: boolean[];
  lambda?: number;
  folds?: number | Column;
}

export const checkTrim = (trim: unknown = 0): number =>
  checkNumber("trim", trim, "from 0 to 0.5", (share) => share >= 0 && share <= 0.5);

function readOpen(keep: unknown, { names, labels }: PartialRows): boolean[] {
  if (!Array.isArray(keep)) reject("keep", keep, "a list of covariates");
  const known = [...new Set([...labels, ...names])];
  for (const name of keep)
    if (!known.includes(name))
      throw new InputError(`keep has ${quote(name)}, which is not a covariate${suggestion(String(name), known)}`);
  return names.map((name, j) => !keep.includes(name) && !keep.includes(labels[j]));
}

export function readTuning(options: TuningOptions, rows: PartialRows): Tuning {
  const { bandwidth = "plug-in", select = false, keep = [], lambda, folds } = options;
  if (bandwidth !== "plug-in" && bandwidth !== "cv")
    checkNumber("bandwidth", bandwidth, 'a number above 0, "plug-in" or "cv"', (width) => width > 0);
  const rule =
    select === false ? undefined : checkChoice("select", select === true ? "scad" : select, ["scad", "lasso"]);
  // A fit without selection reports no λ, and takes that back.
  const hasLambda = lambda != null && !(isColumn(lambda) && lambda.length === 0);
  const idle = hasLambda ? "lambda" : (["keep", "criterion"] as const).find((name) => options[name] != null);
  if (!rule && idle) throw new InputError(`${idle} is for selection, which needs select; the baseline has a bandwidth`);
  const usual = rule && folds !== undefined && bandwidth !== "cv" ? "cv" : "gcv";
  const criterion = checkChoice("criterion", options.criterion ?? usual, ["gcv", "cv"]);
  if (folds !== undefined && criterion !== "cv" && bandwidth !== "cv")
    throw new InputError('folds are for bandwidth "cv" or for selection by criterion "cv", and neither was asked for');
  return {
    bandwidth,
    jackknife: checkBoolean("jackknife", options.jackknife ?? rows.subjects <= MOST_JACKKNIFED),
    rule,
    isOpen: readOpen(keep, rows),
    lambda: hasLambda ? (readLambdas(lambda, 1)[0] ?? undefined) : undefined,
    criterion,
    folds: typeof folds === "string" ? (getColumn("the data", rows.table, folds) as Column) : folds,
    seed: checkSeed(options.seed),
  };
}
