// How a kind of fit says that it lacks an operation.
import { InputError } from "../data/errors.ts";
import type { BootstrapPlan } from "./problem.ts";
import { reweights } from "./resampling.ts";

/** Makes the stand-ins for what a kind of fit cannot do. Each throws when it is called. */
export function refusalsFor(kind: string): (what: string, advice?: string) => () => never {
  return (what, advice) => () => {
    throw new InputError(`${what} is not available for ${kind}${advice ? `; ${advice}` : ""}`);
  };
}

/** For a fit that has no errors to draw afresh. */
export function checkReweights({ method }: Pick<BootstrapPlan, "method">, kind: string): void {
  if (!reweights(method)) refusalsFor(kind)(`method "${method}"`, 'use "case" or "bayesian"')();
}
