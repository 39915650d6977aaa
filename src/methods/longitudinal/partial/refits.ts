// Whole refits under a weight for each subject, as the steps of a batch: new local lines, then new coefficients.
import { checkLimit } from "../../../data/limits.ts";
import { type Block, output, type Step, scratch, shared, step } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../../fit/contract.ts";
import type { BootstrapPlan, Replicates } from "../../../inference/problem.ts";
import { shareableBytes } from "../../../math/shareable.ts";
import { concatenate, extent } from "../../../math/vector.ts";
import type { Penalty } from "../sums/group-solver.ts";
import { drawSubjects, type Reported, replicateStore } from "../sums/resample.ts";
import { type System, solving } from "../sums/system.ts";
import { rootOf } from "./gram.ts";
import worker from "./partial.worker.ts";
import type { Profile } from "./profile.ts";
import { baselineLift, localProfile } from "./profile-kernel.ts";
import type { PartialRows } from "./rows.ts";

export interface Profiled {
  rows: PartialRows;
  profile: Profile;
  system: System;
}

export interface Refitting extends Record<"departure" | "lift" | "edf", Block> {
  steps: Step[];
  cost: number;
  gap(onGpu: (block: Block) => Float64Array): number;
}

/** A refit fails if it keeps less than this of what tells a covariate from the others: moving rows to nodes could fake that much. */
const LEAST_LEFT = 1e-3;

function subjectProducts({ subject, subjects, counted }: PartialRows, { columns }: Profile): Float64Array {
  const length = subjects * ((columns.length * (columns.length + 1)) / 2 - 1);
  checkLimit("numbers in one result", length);
  const products = new Float64Array(shareableBytes(8 * length));
  for (let a = 0, first = 0; a < columns.length - 1; a++) {
    for (let b = a; b < columns.length; b++, first += subjects) {
      const [left, right] = [columns[a], columns[b]];
      for (let row = 0; row < counted; row++) products[first + subject[row]] += left[row] * right[row];
    }
  }
  return products;
}

export const rangeOfTimes = ({ sites: { x } }: PartialRows): number => x[x.length - 1] - x[0];

/** `bandwidth` is a share of the range of time. */
export function refitting(
  { rows, profile, system }: Profiled,
  penalty: Penalty,
  given: Record<"drawn" | "bandwidth", Block>,
): Refitting {
  const { nodes, trends, detrended, anchor } = profile;
  const shape = { nodes: nodes.x.length, counted: nodes.counted, columns: anchor.length + 1, subjects: rows.subjects };
  const [shift, gram, lift] = [scratch(trends.length), scratch(system.gram.length), output(shape.nodes)];
  const root = rootOf(profile.gram, shape.columns);
  const blocks = {
    ...given,
    time: shared(nodes.x.map((time) => (time - nodes.x[0]) / rangeOfTimes(rows))),
    starts: shared(nodes.starts),
    subject: shared(rows.subject),
    detrended: shared(detrended),
    trends: shared(trends),
    products: shared(subjectProducts(rows, profile)),
    least: shared(anchor.map((_, j) => LEAST_LEFT * root.values[j * root.stride] ** 2)),
    shift,
    gram,
  };
  const solved = solving(system, { gram, ridge: shared(penalty.ridge), thresholds: shared(penalty.thresholds) });
  const { departure, edf } = solved;
  const errors = Float64Array.from(nodes.site, (site) => Math.sqrt(system.noise * profile.leverage[site]));
  return {
    departure,
    lift,
    edf,
    steps: [
      step(localProfile, blocks, shape),
      solved.step,
      step(baselineLift, { shift, departure, lift }, { nodes: shape.nodes, size: anchor.length }),
    ],
    cost: detrended.length + blocks.products.view.length + trends.length * shape.nodes + solved.cost,
    gap(onGpu) {
      const gaps = onGpu(lift).map((value, node) => Math.abs(value - lift.view[node]) / errors[node]);
      return Math.max(solved.gap(onGpu), extent(gaps)[1] / SHARE_OF_STANDARD_ERROR);
    },
  };
}

/** One item on the host, in float64. */
function runTwins(steps: Step[]): void {
  for (const { kernel, blocks, shape } of steps)
    kernel.twin(Object.fromEntries(Object.entries(blocks).map(([name, { view }]) => [name, view])), shape, 0)(0);
}

/** `departureOf` is handed a move of the coefficients and then of each node, as in `jointRoot`. */
export async function resampleProfile(
  run: Run,
  profiled: Profiled,
  penalty: Penalty,
  plan: BootstrapPlan,
  reported: Reported & { baselineEdf: number },
): Promise<Replicates> {
  const { rows, profile } = profiled;
  const drawn = drawSubjects(run, rows.subjects, plan);
  const bandwidth = shared(Float64Array.of(profile.bandwidth / rangeOfTimes(rows)));
  const { steps, cost, gap, departure, lift, edf } = refitting(profiled, penalty, { drawn: drawn.weights, bandwidth });
  // Replicates are measured from the refit with every subject once, so that moving rows to nodes shifts none of them.
  drawn.weights.view.fill(1);
  runTwins(steps);
  const moves = (): Float64Array => concatenate([departure.view, lift.view]);
  const centre = moves();
  const { replicates, store } = replicateStore(plan.replicates, centre.length, reported);
  await run.execute({
    items: plan.replicates,
    steps: [drawn.step, ...steps],
    cost,
    seed: plan.seed,
    worker,
    store(item, status) {
      const move = moves().map((value, j) => value - centre[j]);
      store(item, status, move, reported.baselineEdf + edf.view[0]);
    },
    compare: gap,
  });
  return replicates;
}
