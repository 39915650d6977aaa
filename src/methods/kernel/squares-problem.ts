// A fit under squared error or a family with its rows: an additive model's, whose λ a selector may choose.
import { finishAdditive } from "../../api/additive-problem.ts";
import type { FoldOptions } from "../../api/curve-problem.ts";
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit, AdditiveRequest } from "../../fit/additive/additive-fit.ts";
import type { Fitted, Problem } from "../../inference/problem.ts";
import type { Machine } from "./kernel-fit.ts";
import { type Selector, selectLambda } from "./selectors.ts";

async function asMachine(run: Run, given: Fitted, selector?: Selector): Promise<Machine> {
  const { chainSource, refit } = given.problem as Problem;
  const { fit } = chainSource as { fit: AdditiveFit };
  const fitted = selector ? await refit(run, { lambda: await selectLambda(run, fit, selector) }) : given;
  const own = fitted.problem as Problem;
  const problem: Problem = {
    ...own,
    async refit(later, options) {
      const isSettled = [options.lambda, options.edf, options.criterion, options.folds].some(
        (one) => one !== undefined,
      );
      return asMachine(later, await own.refit(later, options), isSettled ? undefined : selector);
    },
    bootstrap(later, plan) {
      if (selector && plan.reselect) throw new InputError(`reselect is not available for selector "${selector}"`);
      return own.bootstrap(later, plan);
    },
  };
  return { ...fitted, problem, facts: { selector } };
}

export const finishSquares = (
  run: Run,
  request: AdditiveRequest,
  fit: AdditiveFit,
  folding: FoldOptions,
  selector?: Selector,
): Promise<Machine> => asMachine(run, finishAdditive(run, request, fit, folding), selector);
