import { type Block, type Job, Status, type Step, type View } from "../job.ts";

/** Binds the float64 twins to their blocks. The result runs them for the item whose inputs are loaded. */
export function bindTwins(steps: Step[], seed: number = 0): (item: number) => number {
  const twins = steps.map(({ kernel, blocks, shape }) => {
    const views = Object.fromEntries(Object.entries(blocks).map(([name, { view }]) => [name, view]));
    return kernel.twin(views, shape, seed);
  });
  return (item) => {
    for (let i = 0; i < twins.length; i++) {
      const status = twins[i](item);
      if (status !== Status.fitted) return status;
    }
    return Status.fitted;
  };
}

export function loadForCpu(job: Job, item: number): number {
  const status = job.load ? job.load(item) : Status.fitted;
  return status === Status.needsFloat64 ? Status.fitted : status;
}

/** Loads an item and runs it in float64. */
export function bindJob(job: Job): (item: number) => number {
  const run = bindTwins(job.steps, job.seed);
  return (item) => loadForCpu(job, item) || run(item);
}

/** Copies the item in hand into a chunk's record at `start`, and returns where the next record starts. */
export function pack(blocks: Block<View>[], records: Float64Array, start: number): number {
  let at = start;
  for (const { view } of blocks) {
    records.set(view, at);
    at += view.length;
  }
  return at;
}

export function unpack(blocks: Block<View>[], records: Float64Array, start: number): number {
  let at = start;
  for (const { view } of blocks) {
    if (view.length > 32) view.set(records.subarray(at, at + view.length));
    else for (let i = 0; i < view.length; i++) view[i] = records[at + i];
    at += view.length;
  }
  return at;
}
