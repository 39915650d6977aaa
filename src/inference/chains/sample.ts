// From a posterior and its priors to draws in the model's own terms.
import type { Run } from "../../engine/run.ts";
import { arrowSize } from "../../math/arrow.ts";
import { multiplyDense } from "../../math/product.ts";
import { addAt } from "../../math/runs.ts";
import type { Transform } from "../../math/transform.ts";
import type { Model } from "../../model/model.ts";
import { createItems, type Replicates } from "../problem.ts";
import { arrowSampler } from "./arrow-sampler.ts";
import { lambdaSeries } from "./monitor.ts";
import type { Posterior } from "./posterior.ts";
import type { Sampler } from "./sampler.ts";
import { spectralSampler } from "./spectral-sampler.ts";
import { type Schedule, Steering } from "./steer.ts";
import type { Target } from "./target.ts";

/** Draws run chain by chain. Their departures are from `mean`, the mean of the coefficients. */
export interface Sample extends Replicates, Required<Schedule> {
  mean: Float64Array;
  scale: Float64Array;
  /** Other parameters that were sampled, such as θ. */
  extras: Record<string, Float64Array>;
  acceptance: Record<string, number>;
}

function samplerFor(target: Target, chains: number, seed: number): Sampler {
  const isSpectral = !target.likelihood && target.lambdaPriors.length === 1 && target.space.shape.levels === 0;
  return (isSpectral ? spectralSampler : arrowSampler)(target, chains, seed);
}

/** Takes a run of draws from the sampler's basis to the model's. */
function expanderFor({ toWorking }: Sampler, transform: Transform): (draws: Float64Array, out: Float64Array) => void {
  const [working, raw] = [transform.working, transform.raw].map(arrowSize);
  if (!toWorking) {
    return (draws, out) => {
      for (let i = 0; i * raw < out.length; i++)
        transform.expand(draws.subarray(i * working, (i + 1) * working), out.subarray(i * raw, (i + 1) * raw));
    };
  }
  const whole = new Float64Array(working * raw);
  const turned = new Float64Array(working);
  for (let a = 0; a < working; a++) {
    toWorking(new Float64Array(working).fill(1, a, a + 1), turned);
    transform.expand(turned, whole.subarray(a * raw, (a + 1) * raw));
  }
  return (draws, out) => multiplyDense(draws, whole, working, out);
}

/** Takes their mean out of the departures, and gives it. */
async function centre(run: Run, departures: Float64Array, size: number): Promise<Float64Array> {
  const count = departures.length / size;
  const mean = new Float64Array(size);
  await run.part(0.5, () => run.loop(count, (item) => addAt(mean, 0, 1 / count, departures, item * size, size)));
  await run.loop(count, (item) => addAt(departures, item * size, -1, mean, 0, size));
  return mean;
}

export async function sample(
  run: Run,
  target: Target,
  { space, lambdaUnits, scaleUnit }: Posterior,
  model: Model,
  schedule: Schedule,
  seed: number,
): Promise<Sample> {
  const { chains, draws } = schedule;
  const sampler = samplerFor(target, chains, seed);
  const penalties = lambdaUnits.length;
  const width = penalties + 1 + sampler.extras.length;
  const working = arrowSize(space.shape);
  const steering = new Steering(run, sampler, chains, { parameters: width, coefficients: working });
  let thin = await steering.warmUp(schedule);
  let warmup = steering.steps;

  const size = model.coefficients.length;
  const total = chains * draws;
  const items = createItems(total, penalties);
  const departures = new Float64Array(total * size);
  const others = Array.from({ length: width - penalties }, () => new Float64Array(total));
  const expand = expanderFor(sampler, space.transform);
  const draw = (): Promise<Float64Array> =>
    steering.stretch(draws, thin, (chain, first, count, trace) => {
      items.edf.set(trace.edf.subarray(0, count), chain * draws + first);
      for (let i = 0, item = chain * draws + first; i < count; i++, item++) {
        for (let j = 0; j < penalties; j++)
          items.lambda[item * penalties + j] = Math.exp(trace.parameters[i * width + j]) / lambdaUnits[j];
        for (let j = penalties; j < width; j++)
          others[j - penalties][item] = Math.exp(trace.parameters[i * width + j]) * (j === penalties ? scaleUnit : 1);
      }
      const start = (chain * draws + first) * size;
      expand(trace.departures, departures.subarray(start, start + count * size));
    });
  let accepted = await run.part(0.8, draw);
  if (schedule.warmup === undefined && schedule.thin === undefined) {
    const series = [...lambdaUnits.map((_, j) => lambdaSeries(items, j)), ...others];
    const needed = await run.part(0, () => steering.thinningFor(series, thin, schedule));
    if (needed > thin) {
      [thin, warmup] = [needed, steering.steps];
      accepted = await run.part(0.9, draw);
    }
  }
  const origin = space.transform.expand(target.origin);
  return {
    ...items,
    chains,
    draws,
    warmup,
    thin,
    departures,
    mean: (await centre(run, departures, size)).map((value, j) => origin[j] + value),
    scale: others[0],
    extras: Object.fromEntries(sampler.extras.map((name, e) => [name, others[e + 1]])),
    acceptance: Object.fromEntries(sampler.moves.map((name, m) => [name, accepted[m]])),
  };
}
