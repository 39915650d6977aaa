// Resamples whole subjects. Their own effects stay at the fit's, since a resample leaves some of them out.
import { readGroups } from "../../data/column.ts";
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { type BootstrapPlan, createItems, type Replicates } from "../../inference/problem.ts";
import { checkReweights } from "../../inference/refusals.ts";
import { warnOfFewClusters } from "../../inference/resampling.ts";
import { RandomStream, Stream } from "../../math/random.ts";
import { addAt } from "../../math/runs.ts";
import type { Settled } from "./describe.ts";
import type { Loss } from "./loss.ts";
import { refuseReselection } from "./options.ts";

/** Beside the noise, a prior this wide says nothing, and only the sign of its centre matters. */
const WIDEST_PRIOR = 1e3;

/** `loss` is anchored at the fit. `ridge` has the λ of the quadratic penalties that stand for the ℓ1 ones. */
export async function resampleSubjects(
  run: Run,
  { design, estimate, lambda }: Omit<Settled, "loss">,
  { record }: AdditiveFit,
  ridge: number[],
  loss: Loss,
  plan: BootstrapPlan,
): Promise<Replicates> {
  checkReweights(plan, "a sparse fit");
  refuseReselection(plan);
  const { size, free, toRaw, meanWeight } = design;
  const rows = design.labelledRows("cluster", plan.cluster);
  const clusters =
    plan.cluster === undefined
      ? { group: rows.map((_, i) => i), count: rows.length }
      : readGroups("cluster", plan.cluster, design.rows.data.inputRows, rows);
  warnOfFewClusters(run, toRaw.raw.block > 0 ? { ...plan, cluster: rows } : plan, clusters.count);
  // Moving each penalty's centre by a draw from its prior puts the smoothing bias into the spread.
  const spreads = design
    .costs(ridge, design.stiffness(ridge).slice(0, size))
    .map((own, i) =>
      plan.biasAware && (own > 0 || i >= free.length)
        ? Math.sqrt(record.scale / Math.max(own, meanWeight / WIDEST_PRIOR ** 2))
        : 0,
    );
  const random = new RandomStream();
  const { border } = toRaw.raw;
  const result = {
    ...createItems(plan.replicates, lambda.length),
    departures: new Float64Array(plan.replicates * border),
  };
  const atFit = estimate.coordinates.subarray(free.length, size).filter(Boolean).length;
  await loss.resample(run, lambda, {
    plan,
    clusters,
    centres(item, out) {
      random.select(plan.seed, item, Stream.penaltyNoise);
      for (let i = 0; i < size; i++) out[i] = spreads[i] * random.normal(i);
      return out;
    },
    receive(item, status, coordinates, nonZeros) {
      const isFitted = status === Status.fitted;
      result.status[item] = status;
      result.edf[item] = isFitted ? record.edf + nonZeros - atFit : Number.NaN;
      result.lambda.set(isFitted ? lambda : lambda.map(() => Number.NaN), item * lambda.length);
      const own = result.departures.subarray(item * border, (item + 1) * border).fill(isFitted ? 0 : Number.NaN);
      for (let i = 0; i < size; i++)
        addAt(own, 0, coordinates[i] - estimate.coordinates[i], toRaw.columns, i * border, border);
    },
  });
  return result;
}
