// The worker's side of the thread pool.
import { blocksOf, type Step, totalLength } from "../job.ts";
import { bindTwins, pack, unpack } from "./replay.ts";

/** A run of items. Its records hold their inputs on the way out, and their outputs on the way back. */
export interface Chunk {
  job: number;
  first: number;
  statuses: Uint8Array;
  records: Float64Array;
}

export type Request =
  { open: number; seed?: number; steps: (Omit<Step, "kernel"> & { kernel: string })[] } | { close: number } | Chunk;

export type Reply = "ready" | Chunk;

declare const port: {
  onmessage: (event: { data: Request }) => void;
  postMessage(reply: Reply): void;
};

function bindChunks(steps: Step[], seed: number | undefined): (chunk: Chunk) => Chunk {
  const run = bindTwins(steps, seed);
  const inputs = blocksOf(steps, "input");
  const outputs = blocksOf(steps, "output");
  return (chunk) => {
    const { first, statuses } = chunk;
    const records = new Float64Array(statuses.length * totalLength(outputs));
    for (let slot = 0, from = 0, to = 0; slot < statuses.length; slot++) {
      from = unpack(inputs, chunk.records, from);
      statuses[slot] ||= run(first + slot);
      to = pack(outputs, records, to);
    }
    return { ...chunk, records };
  };
}

/**
 * Answers requests with these kernels. Make it the default export of a `.worker.ts` file: the build turns that
 * export into the text of the bundled file, which is what `Job.worker` takes.
 */
export function serve(kernels: { name: string }[]): string {
  const jobs = new Map<number, (chunk: Chunk) => Chunk>();
  port.onmessage = ({ data }) => {
    if ("open" in data) {
      const steps = data.steps.map((step) => ({ ...step, kernel: kernels.find(({ name }) => name === step.kernel) }));
      jobs.set(data.open, bindChunks(steps as Step[], data.seed));
    } else if ("close" in data) jobs.delete(data.close);
    else {
      const done = jobs.get(data.job)?.(data);
      if (done) port.postMessage(done);
    }
  };
  port.postMessage("ready");
  return "";
}
