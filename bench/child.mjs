// One measurement in a process of its own, so that no other has warmed its compiler or filled its heap.
import * as splinery from "splinery";
import { checkCalls, describeCalls, measure } from "./measure.mjs";
import { commandWorkloads } from "./workloads/index.mjs";

function cpuClock() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Bytes in use after a collection. Array buffers are released a little later than their owners. */
async function liveBytes() {
  for (let pass = 0; pass < 2; pass++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const tasks = {
  async time(workload, data, engine, runs) {
    return measure(splinery, workload, data, { engine, runs, cpuClock });
  },

  async float64(workload, data, engine) {
    return workload.answer(await workload.run(splinery, data, engine), data);
  },

  async memory(workload, data, engine) {
    const live = await liveBytes();
    const resident = process.memoryUsage.rss();
    const kept = [await workload.run(splinery, data, engine)];
    const peak = 1024 * process.resourceUsage().maxRSS;
    const checks = checkCalls(describeCalls(kept[0]), engine);
    let held = Math.max(0, (await liveBytes()) - live);
    const holding = process.memoryUsage.rss();
    // Pages that were never touched are not in the peak either. If there are any, count only what a release gives back.
    if (held > holding - resident) {
      kept.pop();
      await liveBytes();
      held = Math.min(held, Math.max(0, holding - process.memoryUsage.rss()));
    }
    return { held, beyond: Math.max(0, peak - resident - held), checks };
  },
};

async function describeAdapter() {
  // Dawn crashes if this object is collected.
  globalThis.dawn = (await import("webgpu")).create([]);
  const info = (await globalThis.dawn.requestAdapter({ powerPreference: "high-performance" }))?.info;
  return info
    ? {
        name: info.isFallbackAdapter ? info.description : `${info.device}, ${info.description}`,
        isReal: !info.isFallbackAdapter,
      }
    : {};
}

async function perform({ task, name, size, backend, runs }) {
  if (task === "adapter") return describeAdapter();
  const workload = commandWorkloads[name];
  const engine = backend === "default" ? undefined : await splinery.createEngine({ backend });
  try {
    return await tasks[task](workload, workload.data(size), engine, runs);
  } finally {
    engine?.destroy();
  }
}

process.once("message", async (request) => {
  const reply = await perform(request).then(
    (result) => ({ result }),
    (error) => ({ error }),
  );
  process.send(reply, () => process.disconnect());
});
