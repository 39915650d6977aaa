import { checkChoice, checkLambda, checkPositive, reject } from "../data/checks.ts";
import { type Column, isColumn } from "../data/column.ts";
import { InputError } from "../data/errors.ts";

export const CRITERION_NAMES = ["reml", "ml", "gcv", "ubre", "aic", "aicc", "cv"] as const;
export type CriterionName = (typeof CRITERION_NAMES)[number];

export interface ChoiceOptions {
  /** What λ minimizes. "ubre" needs a known `scale`. @default "reml" */
  criterion?: CriterionName;
  /** For "cv": a count of random folds, or a label for each row. @default leave-one-out */
  folds?: number | Column | string;
  /** For random folds. @default 1 */
  seed?: number;
  /** One for each penalty, in the user's units; null estimates that one. */
  lambda?: number | null | ArrayLike<number | null>;
  /** Chooses the λ that gives this total edf. */
  edf?: number;
  /** A known σ² or dispersion. */
  scale?: number;
}

export const CHOICE_OPTIONS = ["criterion", "folds", "seed", "lambda", "edf", "scale"] as const;

/** How λ is settled. */
export interface Choice {
  criterion: CriterionName;
  lambda: (number | null)[];
  edf?: number;
  scale?: number;
}

export function readLambdas(lambda: unknown, penalties: number): (number | null)[] {
  if (lambda === undefined || lambda === null) return Array(penalties).fill(null);
  if (!isColumn(lambda)) return Array(penalties).fill(checkLambda("lambda", lambda));
  if (lambda.length !== penalties)
    reject("lambda", lambda, `one value for each penalty, of which there are ${penalties}`);
  return Array.from(lambda, (value, p) => (value === null ? null : checkLambda(`lambda[${p}]`, value)));
}

export function readChoice(options: ChoiceOptions, penalties: number, scaleIsKnown: boolean = false): Choice {
  const criterion = checkChoice(
    "criterion",
    options.criterion ?? (options.folds === undefined ? "reml" : "cv"),
    CRITERION_NAMES,
  );
  const lambda = readLambdas(options.lambda, penalties);
  const edf = options.edf === undefined ? undefined : checkPositive("edf", options.edf);
  const scale = options.scale === undefined ? undefined : checkPositive("scale", options.scale);
  if (options.folds !== undefined && criterion !== "cv") {
    throw new InputError(`folds are for criterion "cv", but criterion is "${criterion}"`);
  }
  if (criterion === "ubre" && scale === undefined && !scaleIsKnown) {
    throw new InputError('criterion "ubre" needs a known scale; give scale, or use "gcv" or "aic"');
  }
  const free = lambda.filter((value) => value === null).length;
  if (edf !== undefined && free === 0) throw new InputError("lambda and edf were both given; give one of them");
  if (edf !== undefined && free > 1) {
    throw new InputError(`edf settles one λ, but ${free} are open; give the others, as in lambda: [1, null]`);
  }
  return { criterion, lambda, edf, scale };
}

export const isGiven = ({ lambda }: Choice): boolean => !lambda.includes(null);
