// Sweeps and replicates under a loss. Each item is solved on the host: an interior point needs more digits than float32 has.
import type { FoldOptions } from "../../../api/curve-problem.ts";
import { InputError } from "../../../data/errors.ts";
import { Status } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { isConstantWithin } from "../../../fit/additive/terms.ts";
import { bootstrapLoop, type Replicator } from "../../../inference/loop-bootstrap.ts";
import {
  type BootstrapPlan,
  createItems,
  type Replicates,
  type SweepPlan,
  type SweepScores,
} from "../../../inference/problem.ts";
import { reweights } from "../../../inference/resampling.ts";
import { gather } from "../../../math/vector.ts";
import { atOnce, inTurns } from "../steps.ts";
import type { LossFit } from "./loss-fit.ts";
import { totalLoss } from "./losses.ts";
import type { LossModel } from "./publish.ts";
import { crossValidation } from "./stage.ts";

export async function sweepLoss(run: Run, fit: LossFit, plan: SweepPlan): Promise<SweepScores> {
  const { solver, setup, task, working } = fit;
  const { losses, products } = solver;
  const penalties = plan.axes.length;
  const count = plan.lambda.length / penalties;
  const { folds = task.folding.folds, seed = task.folding.seed } = plan as FoldOptions;
  const validate = crossValidation(fit, { folds, seed });
  const at = (item: number): Float64Array => working(plan.lambda.subarray(item * penalties, (item + 1) * penalties));
  const solve = (later: Run, item: number) =>
    inTurns(later, solver.solve(at(item), losses.weights, { precision: "fine" }));
  const { edf, status } = createItems(count, 0);
  const [deviance, cv, gcv, reml, aic] = Array.from({ length: 5 }, () => new Float64Array(count).fill(Number.NaN));
  run.reason = `loss "${fit.loss.name}" is solved on the host`;
  for (let item = 0; item < count; item++) {
    await run.part(1 / (count - item), async () => {
      const solution = await solve(run, item);
      status[item] = solution.converged ? Status.fitted : Status.noSolution;
      edf[item] = solution.converged ? solver.edf(at(item), losses.weights, solution) : Number.NaN;
      if (!solution.converged) return;
      deviance[item] = totalLoss(losses, products.times(solution.beta));
      cv[item] = await validate(run, at(item));
    });
  }
  return {
    ...{ lambda: plan.lambda, edf, status, deviance, cv, gcv, reml, aic, criterion: "cv" },
    async solve(later, start, end, receive) {
      for (let item = start; item < end; item++) {
        const coefficients = setup.space.transform.expand((await solve(later, item)).beta);
        receive(item, status[item] === Status.fitted ? coefficients : coefficients.fill(Number.NaN));
      }
    },
  };
}

export function bootstrapLoss(run: Run, fit: LossFit, model: LossModel, plan: BootstrapPlan): Promise<Replicates> {
  const { solver, rows, logLambda, lambda, setup, loss } = fit;
  if (!reweights(plan.method))
    throw new InputError(`method "${plan.method}" is not available for loss "${loss.name}"; use "case" or "bayesian"`);
  if (plan.reselect)
    throw new InputError(`reselect is not available for loss "${loss.name}"; replicates keep the fit's λ`);
  const { data, chosen } = rows;
  const { level } = solver.products.all;
  const { levels } = setup.space.shape;
  const { stiffness, factor } = model.solver;

  /** A subject that is drawn twice is two subjects, each with a penalty of its own. */
  function multiplicityOf(counts: Float64Array): Float64Array | undefined {
    if (levels === 0 || plan.cluster === undefined || !isConstantWithin(level, (i) => counts[i])) return undefined;
    const multiplicity = new Float64Array(levels).fill(1);
    for (let i = 0; i < counts.length; i++) multiplicity[level[i]] = counts[i] || 1;
    return multiplicity;
  }

  const replicate: Replicator = (resample) => {
    const weights = gather(resample.weights, chosen);
    const multiplicity = multiplicityOf(gather(resample.counts, chosen));
    const solution = atOnce(solver.solve(logLambda, weights, { precision: "rough", multiplicity }));
    if (!solution.converged) return undefined;
    const bias = factor.solve(stiffness.map((own, j) => Math.sqrt(model.parts.scale * own) * resample.noise(j)));
    const coefficients = setup.space.transform.expand(solution.beta.map((value, j) => value + bias[j]));
    return { coefficients, lambda, edf: solver.edf(logLambda, weights, solution) };
  };
  run.reason = `loss "${loss.name}" is solved on the host`;
  // Only the methods that perturb y read a covariate, a curve or leverages.
  const unread = data.y;
  const resampled = { data: { ...data, x: unread }, curve: unread, precision: unread, leverages: () => unread };
  return bootstrapLoop(run, resampled, model, lambda.length, replicate, plan);
}
