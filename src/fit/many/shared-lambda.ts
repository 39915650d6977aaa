// One λ for all the series: the minimum of the sum of their criteria, each with a scale of its own.
import { checkLimit } from "../../data/limits.ts";
import { output, Status, scratch } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import worker from "../../kernels/kernels.worker.ts";
import { Lattice } from "../../math/lattice.ts";
import type { Region } from "../../math/minimize.ts";
import { extent } from "../../math/vector.ts";
import { mergeCost } from "../anchors.ts";
import { LIKELIHOOD_TOLERANCE } from "../contract.ts";
import { searchRegion } from "../lambda-range.ts";
import { batchLatticeSize, choosing, writeSearch } from "../solving.ts";
import { type ManyTask, reducing } from "./group-job.ts";
import type { Group } from "./loader.ts";

/** In log λ. A parabola through the last lattice does the rest. */
const FINAL_STEP = 0.1;

/** Adds a group's criteria to a lattice over the user's log λ. */
async function addCriteria(run: Run, task: ManyTask, group: Group, { region, values: totals }: Lattice): Promise<void> {
  const { members, basis } = group;
  const { loader, plan, first, cost, knownScale, load } = reducing(task, group, scratch);
  const { length } = totals;
  const values = output(length);
  checkLimit("numbers in one result", members.length * length);
  const rises = new Float32Array(members.length * length);
  await run.execute({
    items: members.length,
    steps: [first, choosing(plan, scratch(2), values)],
    cost: cost + (length * mergeCost(plan.penalties.shape)) / 5,
    worker,
    load(slot) {
      const status = load(members[slot]);
      if (status !== Status.fitted) return status;
      const own = searchRegion(plan.penalties, loader.facts, task.choice);
      const [du, dv] = basis.penalties.map(({ unit }) => Math.log(unit / loader.facts.meanWeight));
      const [givenU, givenV] = task.choice.lambda;
      if (givenU === null) [own.lowU, own.highU] = [region.lowU + du, region.highU + du];
      if (givenV === null) [own.lowV, own.highV] = [region.lowV + dv, region.highV + dv];
      writeSearch(plan.search.view, own, knownScale());
      const [trustedU, trustedV] = plan.trusted.view.map((perRow) => perRow + Math.log(loader.facts.n));
      return own.highU > trustedU || own.highV > trustedV ? Status.needsFloat64 : status;
    },
    store(slot, status) {
      const [lowest] = extent(values.view);
      for (let i = 0; i < length; i++)
        rises[slot * length + i] = status === Status.fitted ? values.view[i] - lowest : 0;
    },
    compare(onGpu) {
      const [lowest] = extent(values.view);
      const gaps = values.view.map(
        (value, i) => Math.abs(onGpu(values)[i] - value) / (LIKELIHOOD_TOLERANCE + 0.01 * (value - lowest)),
      );
      return extent(gaps)[1];
    },
  });
  for (let at = 0; at < rises.length; at++) totals[at % length] += rises[at];
}

/** The series must have been fitted each with its own λ: the shared one is sought between the smallest and the largest. */
export async function findSharedLambda(run: Run, task: ManyTask, groups: Group[]): Promise<number[]> {
  const { results, choice } = task;
  const ends = choice.lambda.map((given, p) =>
    given === null ? extent(results.lambda.filter((_, at) => at % results.penalties === p)).map(Math.log) : [0, 0],
  );
  const [[lowU, highU], [lowV, highV] = [0, 0]] = ends;
  let region: Region = { lowU, highU, lowV, highV };
  for (;;) {
    const lattice = new Lattice(region, ...batchLatticeSize(groups[0].basis, choice));
    for (const group of groups) await run.part(0.3 / groups.length, () => addCriteria(run, task, group, lattice));
    const { u, v } = lattice.lowestVertex();
    const { stepU, stepV } = lattice;
    if (Math.max(stepU, stepV) <= FINAL_STEP) return choice.lambda.map((given, p) => given ?? Math.exp([u, v][p]));
    region = { lowU: u - 1.5 * stepU, highU: u + 1.5 * stepU, lowV: v - 1.5 * stepV, highV: v + 1.5 * stepV };
  }
}
