// The worker's side.
import { expose } from "comlink";
import { load } from "../api/load.ts";
import { InputError } from "../data/errors.ts";
import { endpointOf, isNode, linkTo, type Port } from "./link.ts";
import { type ArgumentMark, MARK, type Notice, type Request, replaceMarks, type Service } from "./protocol.ts";
import { packResult } from "./results.ts";

type Callables = Record<string, (...args: unknown[]) => unknown>;

/** No screen shows progress faster, and each report is a message. */
const MILLISECONDS_BETWEEN_REPORTS = 16;

/** A page gets no event when its worker ends. But a lock is let go then, and the page can wait for that. */
function lockForLife(): Promise<string | undefined> {
  const locks = isNode() ? undefined : globalThis.navigator?.locks;
  if (!locks) return Promise.resolve(undefined);
  const name = `splinery-${crypto.randomUUID()}`;
  return new Promise((resolve) => {
    locks.request(name, () => new Promise(() => resolve(name))).catch(() => resolve(undefined));
  });
}

/**
 * Offers functions to the thread that started this worker, which reaches them with `connect`.
 * @param port In Node, the `parentPort` of node:worker_threads.
 * @example
 * serve({ ...splinery, cox });
 */
export function serve(functions: object, port: Port | null = globalThis as unknown as Port): void {
  if (typeof port?.postMessage !== "function" || "document" in port)
    throw new InputError("serve: call it in a worker; in Node, pass parentPort as the second argument");
  const link = linkTo(port);
  const notify = (notice: Notice): void => link.post(notice);
  const names = Object.entries(functions)
    .filter(([, value]) => typeof value === "function" && !(value.prototype instanceof Error))
    .map(([name]) => name);
  const lock = lockForLife();
  const held = new Map<number, object>();
  const running = new Map<number, AbortController>();
  let lastId = 0;
  let drained: Promise<void> | undefined;

  function reporter(call: number): (fraction: number) => void {
    let last = -Infinity;
    return (fraction) => {
      if (fraction < 1 && performance.now() - last < MILLISECONDS_BETWEEN_REPORTS) return;
      last = performance.now();
      notify({ notice: "progress", call, fraction });
    };
  }

  async function answer({ call, target, name, args }: Request, signal: AbortSignal) {
    const owner = (target === undefined ? functions : held.get(target)) as Callables;
    const given = replaceMarks(args, (mark: ArgumentMark) => {
      if (mark[MARK] === "held") return held.get(mark.id);
      if (mark[MARK] === "fit") return load(mark.saved);
      return mark[MARK] === "signal" ? signal : reporter(call);
    });
    const result = await owner[name](...(given as unknown[]));
    const kept = new Map<number, object>();
    const value = packResult(result, owner, (object) => {
      kept.set(++lastId, object);
      return lastId;
    });
    for (const [id, object] of kept) held.set(id, object);
    return { value, held: [...kept.keys()] };
  }

  const service: Service = {
    announce: () => void lock.then((name) => notify({ notice: "ready", names, lock: name })),
    async run(request) {
      const controller = new AbortController();
      running.set(request.call, controller);
      try {
        return await answer(request, controller.signal);
      } catch (thrown) {
        const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
        return { error: { name, message, stack } };
      } finally {
        running.delete(request.call);
      }
    },
    abort: (call) => running.get(call)?.abort(),
    drain() {
      drained ??= new Promise((resolve) => {
        link.hold(false);
        globalThis.process.once("beforeExit", () => {
          link.hold(true);
          drained = undefined;
          resolve();
        });
      });
      return drained;
    },
    release(ids) {
      for (const id of ids) held.delete(id);
    },
    countHeld: () => held.size,
  };
  expose(service, endpointOf(link));
  // Unasked too, since a browser drops the messages that came while the worker's file was still awaiting something.
  service.announce();
}
