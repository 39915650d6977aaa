import { output, Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { curveGap } from "../fit/contract.ts";
import worker from "../kernels/posterior.worker.ts";
import { createItems, type Fitted, type Replicates } from "./problem.ts";

/** Draws from N(β, V), at the fit's own λ. */
export async function drawPosterior(
  run: Run,
  { record, model }: Fitted,
  draws: number,
  seed: number,
): Promise<Replicates> {
  const size = model.coefficients.length;
  const departure = output(size);
  const { step, cost, suitsFloat32 } = model.covariance.sampler(departure);
  const replicates = { ...createItems(draws, record.lambda.length), departures: new Float64Array(draws * size) };
  await run.execute({
    items: draws,
    steps: [step],
    cost,
    seed,
    worker,
    load: () => (suitsFloat32 ? Status.fitted : Status.needsFloat64),
    store(item) {
      replicates.departures.set(departure.view, item * size);
      replicates.lambda.set(record.lambda, item * record.lambda.length);
      replicates.edf[item] = record.edf;
    },
    compare(onGpu) {
      const probes = model.probes();
      return curveGap(onGpu(departure), departure.view, probes, model.covariance.variances(probes, false));
    },
  });
  return replicates;
}
