import { type FoldOptions, keepFolds } from "../../api/curve-problem.ts";
import { checkChoice, checkLambda, checkNumber } from "../../data/checks.ts";
import type { Column } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { RUN_OPTIONS, type RunOptions } from "../../engine/run.ts";
import type { BootstrapPlan, RefitOptions } from "../../inference/problem.ts";
import { SPARSE_CRITERIA, type SparseCriterion } from "./path.ts";

export interface SparseOptions extends RunOptions {
  /** Fits this quantile, such as 0.5, in place of the mean. */
  tau?: number;
  /** One for each penalty, in the order of `fit.lambda`; null estimates that one. */
  lambda?: number | null | ArrayLike<number | null>;
  /** What each ℓ1 λ minimizes. @default "cv" */
  criterion?: SparseCriterion;
  /** A count of random folds of the subjects, or a label for each row. @default 5 */
  folds?: number | Column | string;
  /** For random folds. @default 1 */
  seed?: number;
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column | string;
  /** The λ of the quadratic penalty that stands for the ℓ1 one in `band`. @default λ²/(2σ²), whose prior has the same variance */
  bandLambda?: number;
}

export const SPARSE_OPTIONS = [
  "tau",
  "lambda",
  "criterion",
  "folds",
  "seed",
  "weights",
  "bandLambda",
  ...RUN_OPTIONS,
] as const;

/** The options that every sparse fit shares, checked, apart from λ. */
export interface Settings extends FoldOptions {
  tau?: number;
  criterion?: SparseCriterion;
  bandLambda?: number;
}

export function readSettings(options: Omit<Settings, "criterion"> & { criterion?: string }): Settings {
  const { tau, bandLambda, folds } = options;
  const named = options.criterion ?? (folds === undefined ? undefined : "cv");
  const criterion = named === undefined ? undefined : checkChoice("criterion", named, SPARSE_CRITERIA);
  if (folds !== undefined && criterion !== "cv")
    throw new InputError(`folds are for criterion "cv", but criterion is "${criterion}"`);
  return {
    ...keepFolds(options),
    criterion,
    tau:
      tau === undefined
        ? undefined
        : checkNumber("tau", tau, "one level between 0 and 1", (value) => value > 0 && value < 1),
    bandLambda: bandLambda === undefined ? undefined : checkLambda("bandLambda", bandLambda),
  };
}

/** With nothing to search for, cross-validation would only cost time. */
export const criterionOf = ({ criterion }: Settings, lambda: (number | null)[]): SparseCriterion =>
  criterion ?? (lambda.includes(null) ? "cv" : "gcv");

/** A new criterion or new folds open every ℓ1 λ again, and a new λ replaces the old. */
export function revise(old: Settings, options: RefitOptions): { settings: Settings; reopens: boolean } {
  for (const name of ["edf", "scale"] as const)
    if (options[name] !== undefined) throw new InputError(`a sparse fit takes no ${name}; give lambda or criterion`);
  const reopens = options.criterion !== undefined || options.folds !== undefined;
  const keepsFolds = (options.criterion ?? "cv") === "cv";
  const criterion = options.criterion ?? (options.folds === undefined ? old.criterion : "cv");
  const folds = options.folds ?? (keepsFolds ? old.folds : undefined);
  return { settings: readSettings({ ...old, criterion, folds, seed: options.seed ?? old.seed }), reopens };
}

export function refuseReselection({ reselect }: BootstrapPlan): void {
  if (reselect) throw new InputError("the replicates of a sparse fit hold its λ, so reselect must be false");
}
