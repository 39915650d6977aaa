import { output, Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { curveGap } from "../fit/contract.ts";
import worker from "../kernels/posterior.worker.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { createItems, type Fitted, type Replicates } from "./problem.ts";

/** Draws from N(β, V), at the fit's own λ. */
export async function drawPosterior(
  run: Run,
  { record, model }: Fitted,
  draws: number,
  seed: number,
): Promise<Replicates> {
  const size = model.coefficients.length;
  const replicates = { ...createItems(draws, record.lambda.length), departures: new Float64Array(draws * size) };
  const keep = (item: number, draw: Float64Array): void => {
    replicates.departures.set(draw, item * size);
    replicates.lambda.set(record.lambda, item * record.lambda.length);
    replicates.edf[item] = record.edf;
  };
  const departure = output(size);
  if (!model.covariance.sampler) {
    const random = new RandomStream();
    run.reason = "draws from this fit's covariance have no kernel, so they are made on the host";
    await run.loop(draws, (item) => {
      random.select(seed, item, Stream.posterior);
      for (let j = 0; j < size; j++) departure.view[j] = random.normal(j);
      model.covariance.colour(departure.view, false);
      keep(item, departure.view);
    });
    return replicates;
  }
  const { step, cost, suitsFloat32 } = model.covariance.sampler(departure);
  await run.execute({
    items: draws,
    steps: [step],
    cost,
    seed,
    worker,
    load: () => (suitsFloat32 ? Status.fitted : Status.needsFloat64),
    store: (item) => keep(item, departure.view),
    compare(onGpu) {
      const probes = model.probes();
      return curveGap(onGpu(departure), departure.view, probes, model.covariance.variances(probes, false));
    },
  });
  return replicates;
}
