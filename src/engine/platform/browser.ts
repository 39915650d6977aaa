import type { Platform } from "./platform.ts";

export const platform: Platform = {
  cores: () => globalThis.navigator?.hardwareConcurrency ?? 1,
  findGpu: async () => globalThis.navigator?.gpu ?? "WebGPU is not available here",
  startThread(script, onMessage, onFailure) {
    const url = URL.createObjectURL(new Blob(["const port = self;", script], { type: "text/javascript" }));
    const worker = new Worker(url);
    worker.onmessage = ({ data }) => onMessage(data);
    worker.onerror = onFailure;
    worker.onmessageerror = onFailure;
    return {
      post: (message) => worker.postMessage(message),
      hold() {},
      stop() {
        worker.terminate();
        URL.revokeObjectURL(url);
      },
    };
  },
};
