import { currentPlatform } from "../engine/platform/current.ts";
import type * as splinery from "../index.ts";
import { connectLink } from "./connect.ts";
import { isNode, type Link } from "./link.ts";
import programText from "./program.thread.ts";
import type { Connection } from "./remote.ts";
import { WorkerError } from "./session.ts";

/** In a variable, so that bundlers for the web leave it alone. */
const FILE_FOR_NODE = "./worker-node.js";

/**
 * A page gets the program as text, which survives any bundler and any CDN. Node gets a file in the package, from
 * which the optional "webgpu" can be found.
 */
function program(): string {
  if (!isNode()) return programText;
  return `import(${JSON.stringify(new URL(FILE_FOR_NODE, import.meta.url))})`;
}

/**
 * Starts a worker that serves the functions of "splinery".
 * @example
 * const { smooth, bootstrap } = await startWorker();
 * const draws = await bootstrap(await smooth(x, y), { replicates: 100_000, signal, onProgress });
 */
export async function startWorker(): Promise<Connection<typeof splinery>> {
  const platform = await currentPlatform();
  const listeners: ((message: unknown) => void)[] = [];
  let fail = (_?: unknown): void => {};
  let link: Link;
  try {
    const thread = platform.startThread(
      program(),
      (message) => {
        for (const listener of listeners) listener(message);
      },
      (cause?: unknown) => fail(cause),
    );
    link = {
      ...thread,
      onMessage: (listener) => void listeners.push(listener),
      onFailure(listener) {
        fail = listener;
      },
    };
  } catch (cause) {
    throw new WorkerError(`the worker could not be started (${(cause as Error).message})`, { cause });
  }
  return connectLink(link);
}
