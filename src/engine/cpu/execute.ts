// Runs a job in float64. The main thread works through short slices, and between them keeps the helpers supplied.
import { blocksOf, type Job, type Supervisor, totalLength } from "../job.ts";
import { bindJob, loadForCpu, pack, unpack } from "./replay.ts";
import type { Chunk } from "./serve.ts";
import type { Helper, ThreadPool } from "./threads.ts";

const SLICE_NANOSECONDS = 4e6;
/** The first slice allows for cold code, and for a cost that was guessed too low. */
const FIRST_SLICE_NANOSECONDS = 2.5e5;
/** A browser can end a worker and tell nobody. After this silence, it counts as dead. */
const PATIENCE_MILLISECONDS = 1000;
/** Enough to keep a helper busy while the main thread is in a slice of its own. */
const CHUNKS_AHEAD = 3;
const NANOSECONDS_WORTH_A_HELPER = 2.5e7;
/** Each helper has its own copy of the blocks. This bounds the numbers in all the copies, and in one chunk. */
const COPIED_NUMBERS = 2 ** 24;
const CHUNK_NUMBERS = 2 ** 18;

/** One helper's part in one job. */
interface Shift {
  helper: Helper;
  opened: boolean;
  /** The count of each chunk it holds, by first item. */
  held: Map<number, number>;
}

function helpersWanted({ steps, items, cost }: Job): number {
  const copied = totalLength(steps.flatMap(({ blocks }) => Object.values(blocks)));
  return Math.floor(Math.min((items * cost) / NANOSECONDS_WORTH_A_HELPER, COPIED_NUMBERS / copied, items - 1));
}

export async function executeOnCpu(job: Job, pool: ThreadPool, supervisor: Supervisor): Promise<void> {
  const { items, steps } = job;
  const run = bindJob(job);
  const inputs = blocksOf(steps, "input");
  const outputs = blocksOf(steps, "output");
  const largestChunk = Math.ceil(CHUNK_NUMBERS / (1 + totalLength(inputs) + totalLength(outputs)));
  const id = pool.nextJobId();
  const hired = job.worker ? await pool.hire(job.worker, helpersWanted(job)) : [];
  const shifts = hired.map((helper): Shift => ({ helper, opened: false, held: new Map() }));
  const returned: Chunk[] = [];
  const orphaned: [first: number, count: number][] = [];
  let wake = (): void => {};
  let slice = Math.ceil(FIRST_SLICE_NANOSECONDS / job.cost);
  let longestSlice = 0;
  let next = 0;
  let done = 0;

  function claim(most: number): [first: number, count: number] {
    const count = Math.min(most, items - next);
    next += count;
    return [next - count, count];
  }

  function takeBack({ held }: Shift): void {
    orphaned.push(...held);
    held.clear();
  }

  function open(shift: Shift): void {
    shift.opened = true;
    shift.helper.listen(id, (chunk) => {
      if (!chunk) takeBack(shift);
      else if (shift.held.delete(chunk.first)) returned.push(chunk);
      wake();
    });
    const described = steps.map((step) => ({ ...step, kernel: step.kernel.name }));
    shift.helper.post({ open: id, seed: job.seed, steps: described });
  }

  async function supply(shift: Shift): Promise<void> {
    if (shift.helper.state === "ready" && !shift.opened && next < items) open(shift);
    for (let room = CHUNKS_AHEAD - shift.held.size; room > 0; room--) {
      if (!shift.opened || shift.helper.state !== "ready" || next === items) return;
      const fairShare = Math.ceil((items - next) / (CHUNKS_AHEAD * (shifts.length + 1)));
      const [first, count] = claim(Math.min(slice, largestChunk, fairShare));
      const statuses = new Uint8Array(count);
      const records = new Float64Array(count * totalLength(inputs));
      for (let slot = 0, at = 0; slot < count; slot++) {
        statuses[slot] = loadForCpu(job, first + slot);
        at = pack(inputs, records, at);
      }
      shift.held.set(first, count);
      shift.helper.post({ job: id, first, statuses, records });
      await supervisor.breathe();
    }
  }

  function collect({ first, statuses, records }: Chunk): void {
    for (let slot = 0, at = 0; slot < statuses.length; slot++) {
      at = unpack(outputs, records, at);
      job.store(first + slot, statuses[slot]);
    }
    done += statuses.length;
  }

  function work(first: number, count: number): void {
    const start = performance.now();
    for (let item = first; item < first + count; item++) job.store(item, run(item));
    done += count;
    const nanoseconds = 1e6 * (performance.now() - start);
    slice = Math.ceil(Math.min(2 * slice, (count * SLICE_NANOSECONDS) / nanoseconds));
    longestSlice = Math.max(longestSlice, nanoseconds / 1e6);
  }

  async function awaitHelpers(): Promise<void> {
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const giveUp = (): void => {
      for (const { helper, held } of shifts) if (held.size > 0) helper.stop();
    };
    const timer = setTimeout(giveUp, PATIENCE_MILLISECONDS + CHUNKS_AHEAD * longestSlice);
    await supervisor.wait(woken).finally(() => clearTimeout(timer));
  }

  try {
    while (done < items) {
      for (const shift of shifts) await supply(shift);
      const [first, count] = orphaned.pop() ?? claim(slice);
      if (count > 0) work(first, count);
      else if (returned.length === 0) await awaitHelpers();
      returned.splice(0).forEach(collect);
      supervisor.progress(done);
      await supervisor.breathe();
    }
  } finally {
    for (const { helper } of shifts) helper.leave(id);
  }
}
