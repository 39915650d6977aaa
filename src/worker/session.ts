// The calls under way in one worker. Each settles, whatever becomes of the worker.
import { type Remote, wrap } from "comlink";
import { GpuError, InputError } from "../data/errors.ts";
import type { Packed } from "./arguments.ts";
import { endpointOf, isNode, type Link } from "./link.ts";
import type { Notice, Reply, Service } from "./protocol.ts";

/** The worker did not start, was closed, or died. */
export class WorkerError extends Error {
  override name = "WorkerError";
}

/** For a file that loads but never calls `serve`, which no event reveals. */
const SECONDS_TO_START = 60;

/** For a worker that is stuck, or has timers of its own. */
const SECONDS_TO_DRAIN = 10;

function errorFrom({ name, message, stack }: Extract<Reply, { error: unknown }>["error"]): Error {
  const Type = [InputError, GpuError, TypeError, RangeError].find((type) => new type().name === name) ?? Error;
  return Object.assign(new Type(message), { name, stack });
}

export class Session {
  /** The names of the functions that the worker serves. */
  readonly ready: Promise<string[]>;
  readonly #link: Link;
  readonly #service: Remote<Service>;
  readonly #pending = new Set<(reason: unknown) => void>();
  readonly #reporters = new Map<number, (fraction: number) => void>();
  readonly #draining = new Set<() => void>();
  #lastCall = 0;
  #ended?: WorkerError;

  constructor(link: Link) {
    this.#link = link;
    this.#service = wrap<Service>(endpointOf(link));
    const announced = new Promise<Extract<Notice, { notice: "ready" }>>((resolve) =>
      link.onMessage((message) => {
        const notice = message as Notice | undefined;
        if (notice?.notice === "ready") resolve(notice);
        else if (notice?.notice === "progress") this.#reporters.get(notice.call)?.(notice.fraction);
      }),
    );
    link.onFailure((cause) => {
      const message = (cause as Error | undefined)?.message;
      this.end(`the worker stopped, or could not be loaded${message ? ` (${message})` : ""}`, cause);
    });
    const timer = setTimeout(
      () => this.end(`the worker did not answer in ${SECONDS_TO_START} s; its file must call serve`),
      1000 * SECONDS_TO_START,
    );
    this.#service.announce();
    this.ready = this.#await(announced)
      .then(({ names, lock }) => {
        if (lock) navigator.locks.request(lock, () => this.end("the worker stopped")).catch(() => {});
        return names;
      })
      .finally(() => clearTimeout(timer));
  }

  #holdIfBusy(): void {
    this.#link.hold(this.#pending.size + this.#draining.size > 0);
  }

  /** An aborted call may leave a read from the GPU under way, and Dawn kills the process if its thread ends then. */
  #drain(): Promise<void> {
    return new Promise((resolve) => {
      if (!isNode()) return resolve();
      const done = (): void => {
        clearTimeout(timer);
        this.#draining.delete(done);
        this.#holdIfBusy();
        resolve();
      };
      const timer = setTimeout(done, 1000 * SECONDS_TO_DRAIN).unref();
      this.#draining.add(done);
      this.#holdIfBusy();
      this.#service.drain().then(done, done);
    });
  }

  /** Settles as `answer` does, unless the worker ends or `signal` aborts first. */
  #await<T>(answer: Promise<T>, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      const settle =
        <V>(finish: (value: V) => void) =>
        (value: V): void => {
          this.#pending.delete(fail);
          this.#holdIfBusy();
          signal?.removeEventListener("abort", abort);
          finish(value);
        };
      const fail = settle<unknown>(reject);
      const abort = (): void => fail(signal?.reason);
      this.#pending.add(fail);
      this.#holdIfBusy();
      signal?.addEventListener("abort", abort);
      answer.then(settle(resolve), fail);
      if (this.#ended) fail(this.#ended);
    });
  }

  async run(target: number | undefined, name: string, { args, signal, onProgress }: Packed): Promise<unknown> {
    signal?.throwIfAborted();
    if (this.#ended) throw this.#ended;
    const call = ++this.#lastCall;
    // As on one thread, an onProgress that throws ends the call.
    const controller = new AbortController();
    const abort = (): void => controller.abort(signal?.reason);
    signal?.addEventListener("abort", abort);
    this.#reporters.set(call, (fraction) => {
      try {
        if (!controller.signal.aborted) onProgress?.(fraction);
      } catch (error) {
        controller.abort(error);
      }
    });
    const answer = this.#service.run({ call, target, name, args }) as Promise<Reply>;
    try {
      const reply = await this.#await(answer, controller.signal);
      if ("error" in reply) throw errorFrom(reply.error);
      return reply.value;
    } finally {
      this.#reporters.delete(call);
      signal?.removeEventListener("abort", abort);
      if (controller.signal.aborted) this.#abandon(call, answer);
    }
  }

  /** The call may finish before it hears of this, and then no one wants its result. */
  #abandon(call: number, answer: Promise<Reply>): void {
    if (this.#ended) return;
    this.#service.abort(call);
    this.#drain();
    answer.then((reply) => "held" in reply && this.release(reply.held)).catch(() => {});
  }

  release(ids: number[]): void {
    if (!this.#ended) this.#service.release(ids);
  }

  async countHeld(): Promise<number> {
    return this.#ended ? 0 : this.#await(this.#service.countHeld());
  }

  end(why: string, cause?: unknown): void {
    if (this.#ended) return;
    this.#ended = new WorkerError(why, { cause });
    for (const call of this.#reporters.keys()) this.#service.abort(call);
    this.#reporters.clear();
    for (const fail of this.#pending) fail(this.#ended);
    this.#drain().then(this.#link.stop);
  }
}
