import { type GamOptions, MODEL_OPTIONS } from "../../api/fit-model.ts";
import { checkChoice, checkOptionNames, reject } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";
import { RUN_OPTIONS } from "../../engine/run.ts";
import type { Priors } from "../../inference/chains/priors.ts";
import { readFamily } from "../../model/families.ts";
import { EXPECTATIONS, type Expectation, readRowLoss } from "./row-loss.ts";

export const METHODS = ["bayes", "likelihood"] as const;
export type VariationalMethod = (typeof METHODS)[number];

export interface VariationalOptions extends Omit<GamOptions, "criterion" | "folds" | "seed" | "optimizer"> {
  /** "likelihood" has no priors: it maximizes a lower bound on the marginal likelihood. @default "bayes" */
  method?: VariationalMethod;
  /** Those of `mcmc`, with the same defaults. */
  priors?: Priors;
  /** Takes marginal posteriors from a grid of refits: all of them, or those named. @default false */
  refine?: boolean | readonly string[];
  /**
   * Of a binomial log-likelihood. "bound" is the classical closed form: latent normals for the probit, and a tangent
   * quadratic for the logit. Its intervals are narrower. @default "quadrature"
   */
  expectation?: Expectation;
}

export interface Settings extends Required<Pick<VariationalOptions, "method" | "refine">> {
  priors?: Priors;
  loss: ReturnType<typeof readRowLoss>;
}

const NAMES = [
  ...["method", "priors", "refine", "expectation", "lambda", "edf", "scale"],
  ...MODEL_OPTIONS.filter((name) => name !== "optimizer"),
  ...RUN_OPTIONS,
];

export function readSettings(options: VariationalOptions): Settings {
  checkOptionNames(options, NAMES);
  const { priors, refine = false } = options;
  const method = checkChoice("method", options.method ?? "bayes", METHODS);
  if (typeof refine !== "boolean" && !(Array.isArray(refine) && refine.every((name) => typeof name === "string")))
    reject("refine", refine, "true, false, or an array of names");
  if (method === "likelihood" && (priors !== undefined || refine))
    throw new InputError(`method "likelihood" has no posterior, so it does not take ${refine ? "refine" : "priors"}`);
  const expectation = checkChoice("expectation", options.expectation ?? "quadrature", EXPECTATIONS);
  return {
    method,
    // A refit reads them again.
    priors: priors && typeof priors === "object" ? JSON.parse(JSON.stringify(priors)) : priors,
    refine: typeof refine === "boolean" ? refine : [...new Set(refine)],
    loss: readRowLoss(readFamily(options), expectation),
  };
}
