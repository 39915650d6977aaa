// The bandwidth of the baseline: by plug-in from the difference-based start, or by cross-validation over subjects.
import { InputError } from "../../../data/errors.ts";
import { input, Status } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import type { Folds } from "../../../fit/folds.ts";
import { asGroups } from "../../../fit/folds.ts";
import { LOCAL_KERNELS } from "../../../math/local/kernels.ts";
import { plugInBandwidth } from "../../../math/local/plug-in.ts";
import { neighbourDistance } from "../../../math/local/window.ts";
import { gather, groupBy, sum } from "../../../math/vector.ts";
import worker from "./partial.worker.ts";
import { lessEffects, profileAt } from "./profile.ts";
import { rangeOfTimes, refitting } from "./refits.ts";
import type { PartialRows } from "./rows.ts";
import { noPenalty, systemOf } from "./system.ts";

/** Candidates, as multiples of the plug-in bandwidth: from 0.4 to 4. */
const LADDER = Array.from({ length: 11 }, (_, step) => 2 ** ((step - 4) / 3));

export interface BandwidthSearch {
  bandwidth: number[];
  /** The mean squared error on the subjects left out. Infinity if some fold could not be fitted. */
  cv: number[];
}

export function startingBandwidth(run: Run, rows: PartialRows, start: Float64Array): number {
  const { x, siteOf } = rows.sites;
  const found = plugInBandwidth(gather(x, siteOf), lessEffects(rows.columns, start), LOCAL_KERNELS.epanechnikov);
  if (found !== undefined) return found;
  run.warn(
    `${rows.timeName} has too few distinct values, or ${rows.responseName} too little noise, for a plug-in bandwidth; the baseline follows each time closely`,
  );
  return 1.25 * x.reduce((most, time) => Math.max(most, neighbourDistance(x, time, 2)), 0);
}

/** An item is a bandwidth with one fold left out, refitted in full and with no penalty. */
export async function searchBandwidths(
  run: Run,
  rows: PartialRows,
  pilot: number,
  folds: Folds,
): Promise<BandwidthSearch> {
  const { subject, subjects, counted, scales } = rows;
  const { group, count } = asGroups(folds, subjects);
  const profile = await profileAt(run, rows, pilot);
  const { columns, nodes } = profile;
  const system = systemOf(rows, profile);
  const given = { drawn: input(subjects), bandwidth: input(1) };
  const { steps, cost, gap, departure, lift } = refitting({ rows, profile, system }, noPenalty(system), given);
  const foldOf = subject.subarray(0, counted).map((own) => group[own]);
  const heldOut = groupBy(foldOf, count);
  const errors = LADDER.map(() => new Float64Array(count));

  function errorOn(fold: number): number {
    const size = columns.length - 1;
    let total = 0;
    for (let i = heldOut.starts[fold], node = 0; i < heldOut.starts[fold + 1]; i++) {
      const row = heldOut.order[i];
      while (nodes.starts[node + 1] <= row) node++;
      let error = columns[size][row] - lift.view[node];
      for (let j = 0; j < size; j++) error -= columns[j][row] * departure.view[j];
      total += error * error;
    }
    return total;
  }

  await run.execute({
    items: LADDER.length * count,
    steps,
    cost,
    worker,
    load(item) {
      for (let i = 0; i < subjects; i++) given.drawn.view[i] = +(group[i] !== item % count);
      given.bandwidth.view[0] = (LADDER[Math.floor(item / count)] * pilot) / rangeOfTimes(rows);
      return Status.fitted;
    },
    store(item, status) {
      errors[Math.floor(item / count)][item % count] = status === Status.fitted ? errorOn(item % count) : Infinity;
    },
    compare: gap,
  });
  const cv = errors.map((own) => (sum(own) / counted) * scales[columns.length - 1].unit ** 2);
  if (!cv.some(Number.isFinite))
    throw new InputError(
      "some fold of subjects cannot be left out, as when a covariate varies only within it; give a bandwidth",
    );
  return { bandwidth: LADDER.map((factor) => factor * pilot), cv };
}
