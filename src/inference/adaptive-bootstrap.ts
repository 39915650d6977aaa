// The bootstrap of an adaptive curve. With its λ held it is that of any curve. To choose them again, each replicate is
// drawn and reduced by the kernels' twins and searched on the host, since its local λ may span more than float32 holds.
import { bindTwins } from "../engine/cpu/replay.ts";
import { Status, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { type AdaptiveFit, givenLogLambdas } from "../fit/adaptive/curve.ts";
import type { AdaptivePoint } from "../fit/adaptive/point.ts";
import { solveAdaptive } from "../fit/adaptive/search.ts";
import { toUserLambda } from "../fit/lambda-range.ts";
import { isGiven } from "../fit/options.ts";
import { systemAround } from "../fit/reduction.ts";
import { determinedTest } from "../kernels/choose.ts";
import { reduce, reduceShape } from "../kernels/reduce.ts";
import { backSolve, forwardSolve, multiply, multiplyTransposed } from "../math/band.ts";
import { RandomStream, Stream } from "../math/random.ts";
import type { CurveModel } from "../model/curve-model.ts";
import { inFours } from "../model/penalties.ts";
import { blockPilot } from "./block-pilot.ts";
import { arrange, bootstrapCurve, describeRows, replicateChoice, selectionFor } from "./curve-bootstrap.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { resampling, reweights, warnOfFewClusters } from "./resampling.ts";

/**
 * A replicate's coefficients less the pilot's, with the corrections of the penalty-noise kernel: a draw of the smoothing
 * bias, and what a second smoothing took from a replicate that was made from the pilot.
 */
function departureOf(
  { problem, local, factor, coefficients }: AdaptivePoint,
  fit: AdaptiveFit,
  { parts }: CurveModel,
  { method, biasAware }: BootstrapPlan,
  random: RandomStream,
): Float64Array {
  const [{ root }] = problem.penalties.basis.penalties;
  const pull = multiply(root, parts.coefficients);
  local.forEach((lambda, i) => {
    const sd = biasAware ? Math.sqrt(parts.scale / Math.max(lambda, fit.point.local[i] / 10)) : 0;
    pull[i] = lambda * (+!reweights(method) * pull[i] + sd * random.normal(i));
  });
  forwardSolve(factor, multiplyTransposed(root, pull, pull));
  backSolve(factor, pull);
  return pull.map((moved, j) => moved + coefficients[j] - parts.coefficients[j]);
}

export async function bootstrapAdaptive(
  run: Run,
  fit: AdaptiveFit,
  model: CurveModel,
  lambda: number[],
  plan: BootstrapPlan,
): Promise<Replicates> {
  const { penalties, units } = fit.even;
  const { basis, shape, nullSpace } = penalties;
  const { replicates, seed } = plan;
  const { choice, knownScale } = selectionFor(fit, replicateChoice(fit.choice, lambda, plan.reselect), plan);
  const asCurve = { ...fit, choice: { ...fit.choice, lambda: [units.meanWeight] } };
  const items = createItems(replicates, lambda.length);
  if (isGiven(choice)) {
    const held = await bootstrapCurve(run, asCurve, model, asCurve.choice.lambda, { ...plan, reselect: false });
    for (const [item, status] of held.status.entries())
      items.lambda.set(status === Status.fitted ? lambda : lambda.map(() => Number.NaN), item * lambda.length);
    return { ...held, lambda: items.lambda };
  }
  const arrangement = arrange(fit, plan);
  warnOfFewClusters(run, plan, arrangement.units);
  const pilot =
    plan.method === "block" ? await run.part(0, () => blockPilot(run, asCurve, model, arrangement.chosen)) : model;
  const rows = describeRows(fit, pilot, arrangement);
  const { step: resample, weights, response } = resampling(rows, plan);
  const system = scratch(fit.even.system.length);
  const placed = { pieces: shared(basis.pieces), starts: shared(rows.starts), position: shared(rows.position) };
  const reducing = step(reduce, { ...placed, weights, response, system }, reduceShape(basis, units.n));
  const draw = bindTwins([resample, reducing], seed);
  const isDetermined = determinedTest(shape);
  const toOrigin = pilot.coefficients.map((value) => -value);
  const search = { start: fit.point.logLambda, given: givenLogLambdas(fit.even, choice), breathe: () => run.breathe() };
  const random = new RandomStream();
  const departures = new Float64Array(replicates * shape.k).fill(Number.NaN);
  items.lambda.fill(Number.NaN);
  items.edf.fill(Number.NaN);

  async function replicate(item: number): Promise<number> {
    const status = draw(item) || (isDetermined(system.view, inFours(nullSpace)) ? Status.fitted : Status.tooFewPoints);
    if (status !== Status.fitted) return status;
    const own = { system: systemAround(penalties, system.view, toOrigin), knownScale: knownScale || undefined };
    const { point } = await solveAdaptive({ ...fit.point.problem, ...own }, search);
    random.select(seed, item, Stream.penaltyNoise);
    const departure = departureOf(point, fit, pilot, plan, random);
    if (!departure.every(Number.isFinite)) return Status.noSolution;
    departures.set(departure, item * shape.k);
    items.edf[item] = point.scores.edf;
    items.lambda.set(
      choice.lambda.map((given, l) => given ?? toUserLambda(basis, units.meanWeight, 0, point.logLambda[l])),
      item * lambda.length,
    );
    return Status.fitted;
  }

  run.reason = "an adaptive curve's λ are chosen in float64, on the host";
  for (let item = 0; item < replicates; item++)
    items.status[item] = await run.part(1 / (replicates - item), () => replicate(item));
  return { ...items, departures };
}
