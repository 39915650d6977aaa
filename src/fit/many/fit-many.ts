// Fits every series as `smooth` would, a group to a job. With k left open, those that ask for more go round again.
import { hasFixedSize, type Term } from "../../basis/options.ts";
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { isOpen, nextSize, openChoice, outgrows, type Residuals, wantsLargerBasis } from "../growth.ts";
import { isGiven } from "../options.ts";
import { residualsOf } from "../rows.ts";
import { groupJob, type ManyTask } from "./group-job.ts";
import type { Grouping } from "./groups.ts";
import type { Group } from "./loader.ts";
import { findSharedLambda } from "./shared-lambda.ts";

async function eachGroup(run: Run, groups: Group[], work: (group: Group) => Promise<void>): Promise<void> {
  let left = groups.reduce((count, { members }) => count + members.length, 0);
  for (const group of groups.filter(({ members }) => members.length > 0)) {
    await run.part(group.members.length / left, () => work(group));
    left -= group.members.length;
  }
}

const fitGroups = (run: Run, task: ManyTask, groups: Group[]): Promise<void> =>
  eachGroup(run, groups, (group) => run.execute(groupJob(task, group).job));

/** Fits each series with its own λ and the k that it ends on. Returns the groups that they ended in. */
async function growGroups(run: Run, task: ManyTask, grouping: Grouping, wantedEdf?: number): Promise<Group[]> {
  const { results } = task;
  const settled: Group[] = [];
  for (let groups = grouping.split(grouping.candidates); groups.length > 0; ) {
    const growing = new Map<number, number[]>();
    const fitAndSift = async (group: Group): Promise<void> => {
      const { basis, members } = group;
      const { job, shelf, loader } = groupJob(task, group);
      await run.part(0.8, () => run.execute(job));
      const coefficients = new Float64Array(basis.size);
      const residualsAt = (slot: number): Residuals => {
        const units = shelf.common.write(slot, coefficients);
        const rows = loader.rowsOf(members[slot], { ...units, meanWeight: shelf.fact(slot, "meanWeight") });
        const { interval, position, weights } = rows;
        return { interval, position, weights, residuals: residualsOf(basis, coefficients, rows) };
      };
      const staying: number[] = [];
      await run.loop(members.length, (slot) => {
        const series = members[slot];
        if (results.status[series] !== Status.fitted) return;
        const k = nextSize(basis.size, grouping.distinct(series, 2 * basis.size));
        const grows =
          k > basis.size &&
          (outgrows(basis.size, wantedEdf) || wantsLargerBasis(basis, results.edf[series], () => residualsAt(slot)));
        if (grows && !growing.has(k)) growing.set(k, []);
        (grows ? growing.get(k) : staying)?.push(series);
      });
      settled.push({ ...group, members: new Uint32Array(staying) });
    };
    await run.part(0.6, () => eachGroup(run, groups, fitAndSift));
    groups = [...growing].flatMap(([k, members]) => grouping.split(members, k));
  }
  return settled;
}

const withChoice = (task: ManyTask, choice: ManyTask["choice"]): ManyTask => ({
  ...task,
  choice,
  choiceOf: () => choice,
});

export async function fitMany(
  run: Run,
  task: ManyTask,
  term: Term,
  grouping: Grouping,
  shareLambda: boolean,
): Promise<void> {
  const { choice, results } = task;
  if (shareLambda) {
    let groups = grouping.split(grouping.candidates);
    if (!hasFixedSize(term)) {
      // A λ means the same only on the same basis, so every series gets the largest that any asks for.
      const grown = await run.part(0.3, () => growGroups(run, withChoice(task, openChoice(choice)), grouping));
      const k = grown.reduce((most, { basis }) => Math.max(most, basis.size), 0);
      groups = grouping.split(grouping.candidates, k || undefined).map((group) => ({ ...group, distinct: undefined }));
    }
    if (isGiven(choice)) return fitGroups(run, task, groups);
    await run.part(0.25, () => fitGroups(run, task, groups));
    if (!results.status.includes(Status.fitted)) return;
    const lambda = await run.part(0.7, () => findSharedLambda(run, task, groups));
    return fitGroups(run, withChoice(task, { ...choice, lambda }), groups);
  }
  if (hasFixedSize(term)) return fitGroups(run, task, grouping.split(grouping.candidates));
  const searching = withChoice(task, openChoice(choice));
  const groups = await run.part(isOpen(choice) ? 1 : 0.8, () => growGroups(run, searching, grouping, choice.edf));
  if (!isOpen(choice)) await fitGroups(run, task, groups);
}
