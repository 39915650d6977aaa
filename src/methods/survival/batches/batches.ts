// The sweep and the bootstrap of a Cox model.
import { readGroups } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { type Block, output, Status, shared } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { type BatchLikelihood, type LambdaList, type Receiver, refitting } from "../../../fit/additive/batches.ts";
import { LIKELIHOOD_TOLERANCE } from "../../../fit/contract.ts";
import type { Folds } from "../../../fit/folds.ts";
import type { BootstrapPlan, Replicates, SweepPlan, SweepScores } from "../../../inference/problem.ts";
import { refitReplicates } from "../../../inference/refit-replicates.ts";
import { refitSweep, type SweptModel } from "../../../inference/refit-sweep.ts";
import { reweighting, reweights, warnOfFewClusters } from "../../../inference/resampling.ts";
import { readAdditiveScores } from "../../../kernels/penalized-solver.ts";
import type { CoxAnchor } from "./anchor.ts";
import { riskBlocks } from "./dense-design.ts";
import { type RiskLanes, withLanes } from "./lanes.ts";
import { type CoxRefitViews, coxRefit } from "./refit.ts";
import worker from "./refit.worker.ts";
import { RiskPass } from "./risk-pass.ts";

function likelihoodOf({ design, beta }: CoxAnchor, weights?: Block): BatchLikelihood<CoxRefitViews, RiskLanes> {
  const level = new RiskPass(design.views, design.shape).weigh(new Float64Array(beta.length));
  return {
    kernel: coxRefit,
    blocks: {
      ...riskBlocks(design),
      ...(weights && { weights }),
      level: shared(Float64Array.of(level)),
      change: output(1),
    },
    shape: withLanes(design.shape, true),
    worker,
    cost: design.costs.gram,
    suitsFloat32: design.suitsFloat32,
  };
}

/** With other weights than the fit's, only the departures mean anything. */
function fitAtMany(
  run: Run,
  fit: CoxAnchor,
  lambdas: LambdaList,
  receive: Receiver,
  withDepartures: boolean,
  weights?: Float64Array,
): Promise<void> {
  const likelihood = likelihoodOf(fit, weights && shared(weights));
  const { change } = likelihood.blocks;
  const context = { run, space: fit.space, knownScale: 1 };
  const plan = { anchor: fit.beta, withDepartures };
  const { scores, departure, log_lambda: _, compare, ...job } = refitting(context, likelihood, plan, lambdas);
  return run.execute({
    ...job,
    store(item, status) {
      const own = { ...readAdditiveScores(scores.view), deviance: fit.deviance + change.view[0] };
      receive(item, status, own, departure.view);
    },
    compare(onGpu, item) {
      const gap = withDepartures ? 0 : Math.abs(onGpu(change)[0] - change.view[0]) / (2 * LIKELIHOOD_TOLERANCE);
      return Math.max(gap, compare(onGpu, item));
    },
  });
}

/**
 * The cross-validated partial likelihood of Verweij and van Houwelingen (1993), as a deviance for each row: a fold
 * scores what it adds to the partial likelihood of the other rows, at the fit that left it out.
 */
async function crossValidate(run: Run, fit: CoxAnchor, lambdas: LambdaList, folds: Folds): Promise<Float64Array> {
  if (folds === "leave-one-out") {
    throw new InputError("a Cox model has no short cut to leaving out each row in turn; give fewer folds, such as 10");
  }
  const { views, shape } = fit.design;
  const whole = new RiskPass(views, shape);
  const errors = new Float64Array(lambdas.count);
  for (let fold = 0; fold < folds.count; fold++) {
    const weights = views.weights.map((weight, l) => (folds.group[fit.members[l]] === fold ? 0 : weight));
    const training = new RiskPass({ ...views, weights }, shape);
    const added = new Float64Array(lambdas.count);
    const receive: Receiver = (i, status, _, departure) => {
      added[i] = status === Status.fitted ? whole.deviance(departure) - training.deviance(departure) : Number.NaN;
    };
    await run.part(1 / (folds.count - fold), () => fitAtMany(run, fit, lambdas, receive, true, weights));
    for (let i = 0; i < errors.length; i++) errors[i] += added[i] / fit.counted.length;
  }
  return errors;
}

export function sweepCox(run: Run, fit: CoxAnchor, plan: SweepPlan, folds?: Folds): Promise<SweepScores> {
  const { space, ranges, choice, beta, report } = fit;
  const swept: SweptModel = {
    space,
    ranges,
    criterion: choice.criterion,
    coefficients: space.transform.expand(beta),
    report,
    solve: (later, lambdas, receive, withDepartures) => fitAtMany(later, fit, lambdas, receive, withDepartures),
    crossValidate: folds && ((lambdas) => crossValidate(run, fit, lambdas, folds)),
  };
  return refitSweep(run, swept, plan);
}

export function bootstrapCox(run: Run, fit: CoxAnchor, plan: BootstrapPlan): Promise<Replicates> {
  const { method, cluster } = plan;
  if (!reweights(method)) {
    throw new InputError(
      `method "${method}" draws new errors round a mean, and a Cox model has neither; use "case" or "bayesian"`,
    );
  }
  const { space, design, counted, members } = fit;
  const clusters = cluster === undefined ? undefined : readGroups("cluster", cluster, fit.inputRows, counted);
  warnOfFewClusters(run, plan, clusters?.count ?? 0);
  const unit = clusters ? members.map((member) => clusters.group[member]) : members;
  const { step, weights } = reweighting(
    { weights: design.views.weights, unit, units: clusters?.count ?? counted.length },
    plan,
  );
  const resampled = { step, separation: "have a partial likelihood with no finite maximum" };
  return refitReplicates({ run, space, knownScale: 1 }, fit, likelihoodOf(fit, weights), resampled, plan);
}
