// The options of a forward selection, and what each rule charges for a term.
import { checkChoice, checkInteger, reject } from "../../../data/checks.ts";
import { InputError } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { RUN_OPTIONS, type RunOptions } from "../../../engine/run.ts";
import type { RowOptions } from "../../../fit/additive/data.ts";
import { type Family, type FamilyOptions, readFamily } from "../../../model/families.ts";

/** In units of −2ℓ: for each coefficient or variance, and for each predictor that is picked. */
export interface Prices {
  parameter: number;
  pick: number;
}

export const RULES = {
  /** Foster and George's risk inflation: a line costs 2 log p, about what the best of p useless ones gains. */
  ric: (_: number, candidates: number): Prices => ({ parameter: 2, pick: Math.max(0, 2 * Math.log(candidates) - 2) }),
  aic: (): Prices => ({ parameter: 2, pick: 0 }),
  bic: (rows: number): Prices => ({ parameter: Math.log(rows), pick: 0 }),
};

export type Rule = keyof typeof RULES;
export const RULE_NAMES = Object.keys(RULES) as Rule[];

export interface ForwardOptions extends FamilyOptions, Omit<RowOptions, "ar1">, RunOptions {
  /** What a term must gain to enter. "aic" lets in about one useless predictor in six. @default "ric" */
  rule?: Rule;
  /** Terms that are in every model, as the right side of a formula: "age + s(time) + re(site)". */
  keep?: string;
  /** Whether numeric candidates may enter as curves, or the names of those that may. @default true */
  curves?: boolean | readonly string[];
  /** Basis functions of each curve. @default 19, which is 15 knots */
  k?: number;
  /** Further steps to take after one that did not improve on the best model. @default 2 */
  patience?: number;
  /** @default 100 */
  maxSteps?: number;
}

export interface Settings extends Required<Pick<ForwardOptions, "rule" | "curves" | "k" | "patience" | "maxSteps">> {
  family: Family;
}

export const FORWARD_OPTIONS = [
  ...["family", "link", "theta", "weights", "offset", "trials"],
  ...["rule", "keep", "curves", "k", "patience", "maxSteps"],
  ...RUN_OPTIONS,
];

export function readSettings(options: ForwardOptions): Settings {
  const family = readFamily(options);
  if (family.name === "negative-binomial" && family.theta === undefined)
    throw new InputError('selection does not estimate theta; give it, or use family "quasipoisson"');
  const { curves = true } = options;
  if (typeof curves !== "boolean" && !(Array.isArray(curves) && curves.every((name) => typeof name === "string")))
    reject("curves", curves, "true, false, or an array of predictors' names");
  const k = checkInteger("k", options.k ?? 19, 4);
  checkLimit("dense coefficients", k);
  return {
    family,
    curves,
    k,
    rule: checkChoice("rule", options.rule ?? "ric", RULE_NAMES),
    patience: checkInteger("patience", options.patience ?? 2, 0),
    maxSteps: checkInteger("maxSteps", options.maxSteps ?? 100, 1),
  };
}
