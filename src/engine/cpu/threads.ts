import { currentPlatform } from "../platform/current.ts";
import type { Platform, Thread } from "../platform/platform.ts";
import type { Chunk, Reply, Request } from "./serve.ts";

export const defaultThreads = (cores: number): number => Math.min(cores, 8);

const spares = new Map<string, () => Promise<string>>();
const spoiled = new Set<string>();

/**
 * For a script that was read from a function's source (scripts/shared-twins.mjs). An app's compiler may have made that
 * depend on helpers which a thread lacks. If it throws, threads run the spare, which does the same and is a plain string.
 */
export function withSpare(script: string, spare: () => Promise<string>): string {
  spares.set(script, spare);
  return script;
}

/** A worker thread that several jobs may use at once. A listener is called with nothing if the thread dies. */
export class Helper {
  state: "starting" | "ready" | "dead" = "starting";
  /** One that dies after it has started is worth replacing. */
  hasStarted = false;
  private thread?: Thread;
  readonly listeners = new Map<number, (chunk?: Chunk) => void>();

  constructor(platform: Platform, script: string) {
    this.start(platform, script);
  }

  private async start(platform: Platform, script: string): Promise<void> {
    const spare = spares.get(script);
    const isSpare = spoiled.has(script);
    try {
      const text = spare && isSpare ? await spare() : script;
      if (this.state === "dead") return;
      const thread = platform.startThread(
        text,
        (reply) => this.receive(reply as Reply),
        (error) => {
          if (this.thread !== thread) return;
          const isSpoiled = spare && !isSpare && /not defined|find variable/.test((error as Error)?.message);
          if (isSpoiled) spoiled.add(script);
          if (!isSpoiled || this.state !== "starting") return this.stop();
          thread.stop();
          this.thread = undefined;
          this.start(platform, script);
        },
      );
      this.thread = thread;
    } catch {
      // A content security policy, say. The main thread does the work.
      this.state = "dead";
    }
  }

  private receive(reply: Reply): void {
    if (reply !== "ready") this.listeners.get(reply.job)?.(reply);
    else if (this.state === "starting") {
      this.state = "ready";
      this.hasStarted = true;
    }
  }

  post(request: Request): void {
    try {
      this.thread?.post(request);
    } catch {
      // No memory for the copy, say.
      this.stop();
    }
  }

  listen(job: number, listener: (chunk?: Chunk) => void): void {
    this.listeners.set(job, listener);
    this.thread?.hold(true);
  }

  leave(job: number): void {
    if (this.listeners.delete(job)) this.post({ close: job });
    if (this.listeners.size === 0) this.thread?.hold(false);
  }

  stop(): void {
    this.state = "dead";
    this.thread?.stop();
    this.thread = undefined;
    for (const listener of this.listeners.values()) listener();
  }
}

/** A thread runs one script. Two kinds of batch in turn, such as refits and their bands, keep theirs warm. */
const SCRIPTS_KEPT = 2;

/** Threads start on first use, and stay for the next job without keeping the process alive. */
export class ThreadPool {
  private readonly helpers = new Map<string, Helper[]>();
  private jobs = 0;

  /** `threads` counts the main one. */
  constructor(private threads?: number) {}

  async hire(script: string, wanted: number): Promise<Helper[]> {
    if (wanted < 1) return [];
    const platform = await currentPlatform();
    this.threads ??= defaultThreads(platform.cores());
    const helpers = (this.helpers.get(script) ?? []).filter(({ state, hasStarted }) => state !== "dead" || !hasStarted);
    this.helpers.delete(script);
    // The map runs from the script that was used longest ago.
    for (const [old, team] of [...this.helpers].slice(0, 1 - SCRIPTS_KEPT)) {
      if (team.some(({ listeners }) => listeners.size > 0)) continue;
      for (const helper of team) helper.stop();
      this.helpers.delete(old);
    }
    this.helpers.set(script, helpers);
    while (helpers.length < Math.min(wanted, this.threads - 1)) helpers.push(new Helper(platform, script));
    return helpers.slice(0, wanted);
  }

  nextJobId(): number {
    return this.jobs++;
  }

  /** Calls that are under way finish on the main thread. */
  destroy(): void {
    this.threads = 1;
    for (const helper of [...this.helpers.values()].flat()) helper.stop();
  }
}
