import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { Platform } from "./platform.ts";

/** Dawn crashes if the object from `create` is collected, so it is held for the life of the process. */
let dawn: Promise<GPU | string> | undefined;

async function loadDawn(): Promise<GPU | string> {
  // A variable, so that bundlers do not insist on the optional peer.
  const peer = "webgpu";
  try {
    const { create } = await import(/* webpackIgnore: true */ /* @vite-ignore */ peer);
    return create([]);
  } catch (error) {
    const missing = (error as { code?: string }).code === "ERR_MODULE_NOT_FOUND";
    return missing ? 'Node has no WebGPU without the package "webgpu"' : `the package "webgpu" did not load (${error})`;
  }
}

export const platform: Platform = {
  cores: availableParallelism,
  async findGpu() {
    if (globalThis.navigator?.gpu) return navigator.gpu;
    dawn ??= loadDawn();
    return dawn;
  },
  startThread(script, onMessage, onFailure) {
    const prelude = 'const port = require("node:worker_threads").parentPort;';
    const worker = new Worker(prelude + script, { eval: true, execArgv: [] });
    worker.on("message", onMessage).on("messageerror", onFailure).on("error", onFailure).on("exit", onFailure).unref();
    return {
      post: (message) => worker.postMessage(message),
      hold: (held) => (held ? worker.ref() : worker.unref()),
      stop: () => void worker.terminate(),
    };
  },
};
