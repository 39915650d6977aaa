// Sweeps and replicates of a curve with a knot at every point. Each item is a few passes over the knots, on the host.
import { readGroups } from "../data/column.ts";
import { inputRowsOf } from "../data/observations.ts";
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { Judge } from "../fit/additive/judge.ts";
import type { Folds } from "../fit/folds.ts";
import { type CriterionName, isGiven } from "../fit/options.ts";
import { rowsWhere } from "../fit/rows.ts";
import { Scorer } from "../fit/states/criteria.ts";
import { StateSolver } from "../fit/states/solver.ts";
import {
  chooseLambda,
  ON_THE_HOST,
  onStates,
  type StateFit,
  scorerOf,
  solverAtFit,
  takeCoefficients,
} from "../fit/states/state-fit.ts";
import { LINKS } from "../kernels/links.ts";
import { DISTRIBUTIONS, RowFamily } from "../kernels/row-family.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { gather } from "../math/vector.ts";
import { DECADE } from "../model/penalties.ts";
import { twinOf } from "./loop-bootstrap.ts";
import { type BootstrapPlan, createItems, type Replicates, type SweepPlan, type SweepScores } from "./problem.ts";
import { resampling, reweights, warnOfFewClusters } from "./resampling.ts";

export async function sweepStates(
  run: Run,
  { setup }: StateFit,
  { lambda }: SweepPlan,
  folds?: Folds,
): Promise<SweepScores> {
  const { judge, choice, shares } = setup;
  const scorer = scorerOf({ ...setup, folds });
  const names = [
    ...new Set<CriterionName>(["gcv", "reml", "aic", choice.criterion, ...(folds ? ["cv" as const] : [])]),
  ];
  const column = (): Float64Array => new Float64Array(lambda.length);
  const [criteria, edf, deviance] = [names.map(column), column(), column()];
  run.reason = ON_THE_HOST;
  await run.loop(lambda.length, (i) => {
    const scores = scorer.at(onStates(setup, lambda[i]), names);
    edf[i] = scores.edf;
    deviance[i] = scores.deviance;
    names.forEach((name, c) => {
      criteria[c][i] = name === "cv" ? scores.cv : judge.report(name, scores);
    });
  });
  return {
    ...(Object.fromEntries(names.map((name, c) => [name, criteria[c]])) as Record<
      "gcv" | "reml" | "aic",
      Float64Array
    >),
    lambda,
    edf,
    deviance,
    status: new Uint8Array(lambda.length),
    criterion: folds ? "cv" : choice.criterion,
    solve(later, start, end, receive) {
      const { solver } = scorerOf(setup);
      return later.loop(end - start, (i) => {
        const own = onStates(setup, lambda[start + i]);
        solver.solve(own);
        solver.finish(own);
        receive(start + i, takeCoefficients(solver, shares, solver.intercept));
      });
    },
  };
}

/** A replicate looks for its λ this far on each side of the fit's. */
const RESELECTION = 4 * DECADE;

/**
 * As for any additive model, the methods that draw new errors do so for the working Gaussian model at the fit, and
 * a replicate chooses its λ by REML.
 */
export async function bootstrapStates(run: Run, fit: StateFit, plan: BootstrapPlan): Promise<Replicates> {
  const { setup, model, record } = fit;
  const { data, rows, term, choice, shares, n } = setup;
  const { lambda, scale, coefficients } = model.parts;
  const { method, cluster, replicates, seed } = plan;
  const isReweighted = reweights(method);
  const atFit = solverAtFit(fit);
  const { curvatures, scores } = atFit;
  const counting = rowsWhere(rows.y.length, (i) => rows.weights[i] > 0);
  const inData = counting.map((i) => rows.order[i]);
  const clusters =
    cluster === undefined ? undefined : readGroups("cluster", cluster, data.inputRows, inputRowsOf(data, inData));
  warnOfFewClusters(run, plan, clusters?.count ?? 0);
  const drawn = resampling(
    {
      weights: gather(isReweighted ? rows.weights : curvatures, counting),
      residuals: Float64Array.from(counting, (i) => scores[i] / curvatures[i]),
      leverages: () =>
        gather(
          atFit.forms().map((form, i) => form * curvatures[i]),
          counting,
        ),
      unit: clusters?.group ?? counting.map((_, i) => i),
      units: clusters?.count ?? n,
      sd: Math.sqrt(scale),
    },
    plan,
  );
  const draw = twinOf(drawn.step, seed);
  const spread = (values: Float64Array): Float64Array => {
    const all = new Float64Array(rows.y.length);
    for (let i = 0; i < n; i++) all[counting[i]] = values[i];
    return all;
  };
  const gaussian = new RowFamily(DISTRIBUTIONS.gaussian, LINKS.identity);
  const solver = isReweighted
    ? scorerOf(setup).solver
    : new StateSolver(term.basis, { ...rows, weights: curvatures }, gaussian, atFit.intercept);
  const scorer = new Scorer(solver, shares, n);
  // Copies of a row agree perfectly, and a knot at each would let a replicate that estimated its scale interpolate them.
  const judge = new Judge({ ...setup.judge.likelihood, knownScale: scale, saturated: () => 0 });
  const reselecting = { ...setup, judge, choice: { criterion: "reml" as const, lambda: [null] } };
  const reselect = plan.reselect ?? (!isGiven(choice) && choice.edf === undefined);
  const around: [number, number] = [
    Math.log(lambda) - (isReweighted ? DECADE : RESELECTION),
    Math.log(lambda) + RESELECTION,
  ];
  const random = new RandomStream();
  const size = coefficients.length;
  const result = { ...createItems(replicates, 1), departures: new Float64Array(replicates * size) };
  const noise = new Float64Array(shares.length);

  async function replicate(item: number): Promise<void> {
    const departure = result.departures.subarray(item * size, (item + 1) * size);
    draw(item);
    const errors = spread(drawn.response.view);
    solver.load(
      isReweighted ? { weights: spread(drawn.weights.view) } : { y: errors.map((error, i) => atFit.eta[i] + error) },
    );
    const isDetermined = solver.undetermined() === undefined;
    const own = !isDetermined
      ? Number.NaN
      : reselect
        ? Math.exp(await chooseLambda(run, reselecting, scorer, around))
        : lambda;
    if (Number.isNaN(own)) {
      result.status[item] = isDetermined ? Status.noSolution : Status.tooFewPoints;
      result.edf[item] = result.lambda[item] = Number.NaN;
      departure.fill(Number.NaN);
      return;
    }
    result.edf[item] = scorer.at(own, [], true).edf;
    result.lambda[item] = reselect ? own / term.basis.unit : record.lambda[0];
    if (!solver.converged) run.warn("some replicates did not converge, so their curves may be extreme (separation)");
    takeCoefficients(solver, shares, solver.intercept);
    if (isReweighted) for (let j = 0; j < size; j++) departure[j] = solver.coefficients[j] - coefficients[j];
    // What is left is linear: the smooth of the new errors alone, as the fit must not be smoothed twice, and the bias.
    random.select(seed, item, Stream.penaltyNoise);
    for (let j = 0; j < noise.length && plan.biasAware; j++) noise[j] = Math.sqrt(scale) * random.normal(j);
    solver.respond(own, isReweighted ? errors.fill(0) : errors, noise);
    takeCoefficients(solver, shares, 0).forEach((value, j) => {
      departure[j] += value;
    });
    solver.restart();
  }

  run.reason = ON_THE_HOST;
  for (let item = 0; item < replicates; item++) {
    await run.part(1 / (replicates - item), () => replicate(item));
    await run.breathe();
  }
  return result;
}
