// Puts every item of every GPU job through the spot check, which otherwise sees only a few.
import { vi } from "vitest";
import { bindJob } from "../../src/engine/cpu/replay.ts";
import { blocksOf, Status } from "../../src/engine/job.ts";
import { Run } from "../../src/engine/run.ts";

/** Runs `work`, and gives each item that the GPU kept its difference from float64, as a share of the contract. */
export async function auditEveryItem(work) {
  const { execute } = Run.prototype;
  const gaps = [];
  const spy = vi.spyOn(Run.prototype, "execute").mockImplementation(function (job) {
    if (this.engine.backend !== "gpu") return execute.call(this, job);
    const outputs = blocksOf(job.steps, "output");
    const redo = bindJob(job);
    function audit(item) {
      const onGpu = new Map(outputs.map((block) => [block, block.view.slice()]));
      const isFitted = redo(item) === Status.fitted;
      const wasRedone = outputs.every((block) => block.view.every((value, i) => value === onGpu.get(block)[i]));
      if (!wasRedone) gaps.push(isFitted ? job.compare((block) => onGpu.get(block), item) : Infinity);
      for (const [block, values] of onGpu) block.view.set(values);
    }
    const store = (item, status) => {
      if (status === Status.fitted) audit(item);
      job.store(item, status);
    };
    return execute.call(this, { ...job, store, compare: () => 0 });
  });
  try {
    return { result: await work(), gaps };
  } finally {
    spy.mockRestore();
  }
}
