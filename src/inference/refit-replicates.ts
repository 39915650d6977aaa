// The replicates of a model in working coordinates, whatever its likelihood: each is refitted, with its λs chosen again by SOP.
import { type Shape, Status, type Step, type Views } from "../engine/job.ts";
import { type BatchContext, type BatchLikelihood, refitting } from "../fit/additive/batches.ts";
import type { LambdaRange } from "../fit/additive/lambda-range.ts";
import { type Choice, isGiven } from "../fit/options.ts";
import type { PenalizedSolver } from "../kernels/penalized-solver.ts";
import { arrowSize, diagonalAt } from "../math/arrow.ts";
import type { Bounds } from "../math/newton.ts";
import { sum } from "../math/vector.ts";
import { DECADE } from "../model/penalties.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { reweights } from "./resampling.ts";

/** The fit that replicates depart from. */
export interface Anchor {
  choice: Choice;
  ranges: LambdaRange[];
  beta: Float64Array;
  logLambda: Float64Array;
  /** In the user's units. */
  lambda: ArrayLike<number>;
  scale: number;
  /** Factorized at the fit. */
  solver: PenalizedSolver;
}

export interface Resampled {
  /** It draws the blocks that the likelihood reads. */
  step?: Step;
  /** Or the host draws them, into input blocks. */
  fill?(item: number): void;
  /** Resampling whole levels already varies their effects, which the noise would do a second time. */
  wholeLevels?: boolean;
  /** What a replicate does when a coefficient runs off, in the model's words. Absent if that does no harm. */
  separation?: string;
}

/** Undefined if λ is held. */
function searchBounds({ choice, ranges, logLambda: x }: Anchor, reselect: boolean | undefined): Bounds | undefined {
  const wasEstimated = !isGiven(choice) && choice.edf === undefined;
  if (ranges.length === 0 || !(reselect ?? wasEstimated)) return undefined;
  const isOpen = (j: number): boolean => choice.lambda[j] === null || isGiven(choice);
  return {
    low: Float64Array.from(ranges, ({ bottom }, j) => (isOpen(j) ? bottom + 2 * DECADE : x[j])),
    high: Float64Array.from(ranges, ({ top }, j) => (isOpen(j) ? top : x[j])),
  };
}

/** SOP is slow to come back from λ = ∞, so such a λ starts where its term has about half a degree of freedom. */
function startingLambda({ solver, logLambda: x }: Anchor, { low, high }: Bounds): Float64Array {
  const { dimensions } = solver.balance();
  return low.map((least, j) =>
    Math.min(high[j], Math.max(least, x[j] + Math.log(Math.min(1, Math.max(dimensions[j], 1e-12) / 0.5)))),
  );
}

/** On the scale of η, and in standard errors. An unpenalized coefficient that moves further is on its way to infinity. */
const RUN_OFF = { size: 5, errors: 8 };

function runOffTest({ solver, scale }: Anchor): (departure: Float64Array) => boolean {
  const { shape, penalized } = solver.penalties;
  const inverse = solver.inverted();
  const limits = Array.from({ length: shape.border - penalized }, (_, i) =>
    Math.max(RUN_OFF.size, RUN_OFF.errors * Math.sqrt(scale * inverse[diagonalAt(shape, penalized + i)])),
  );
  return (departure) => limits.some((limit, i) => Math.abs(departure[penalized + i]) > limit);
}

export async function refitReplicates<V extends Views<V>, S extends Shape<S>>(
  context: BatchContext,
  fit: Anchor,
  likelihood: BatchLikelihood<V, S>,
  { step, fill, wholeLevels, separation }: Resampled,
  plan: BootstrapPlan,
): Promise<Replicates> {
  const { run, space } = context;
  const { logLambda, beta, scale } = fit;
  const { method, replicates, seed } = plan;
  const noise = plan.biasAware ? Math.sqrt(scale) : 0;
  const reselect = searchBounds(fit, plan.reselect);
  const first = reselect ? startingLambda(fit, reselect) : logLambda;
  const { log_lambda, scores, departure, ...job } = refitting(
    context,
    likelihood,
    {
      anchor: beta,
      withDepartures: true,
      drawn: { steps: step ? [step] : [], seed },
      reselect,
      noise: {
        settings: [+reweights(method), noise, wholeLevels ? 0 : noise],
        floor: logLambda.map((value) => value - DECADE),
      },
    },
    { count: replicates, write: (_, out) => out.set(first) },
  );
  const size = arrowSize(space.transform.raw);
  const penalties = logLambda.length;
  const result = { ...createItems(replicates, penalties), departures: new Float64Array(replicates * size) };
  const hasRunOff = likelihood.isLinear || !separation ? () => false : runOffTest(fit);
  const separated = new Uint8Array(replicates);
  await run.execute({
    ...job,
    load(item) {
      fill?.(item);
      return job.load?.(item) ?? Status.fitted;
    },
    store(item, status) {
      const orNaN = status === Status.fitted ? 0 : Number.NaN;
      result.status[item] = status;
      separated[item] = +(status === Status.fitted && hasRunOff(departure.view));
      result.edf[item] = scores.view[0] + orNaN;
      for (let j = 0; j < penalties; j++) {
        const isChosen = reselect && reselect.low[j] < reselect.high[j];
        result.lambda[item * penalties + j] =
          (isChosen ? Math.exp(log_lambda.view[j]) / space.units[j] : fit.lambda[j]) + orNaN;
      }
      const raw = space.transform.expand(departure.view, result.departures.subarray(item * size, (item + 1) * size));
      if (status !== Status.fitted) raw.fill(Number.NaN);
    },
  });
  if (separated.includes(1)) {
    run.warn(
      `separation: about ${sum(separated)} of ${replicates} replicates ${separation}, so their curves are extreme and standard errors from them mean little`,
    );
  }
  return result;
}
