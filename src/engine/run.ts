import { reject } from "../data/checks.ts";
import { GpuError } from "../data/errors.ts";
import { executeOnCpu } from "./cpu/execute.ts";
import { type Engine, type EngineState, resolveEngine } from "./engine.ts";
import { type Gpu, TooLargeError } from "./gpu/device.ts";
import { executeOnGpu } from "./gpu/execute.ts";
import { bindingBytes } from "./gpu/layout.ts";
import { emptyReport, type SpotCheck, type Traffic } from "./gpu/report.ts";
import type { Job, Supervisor } from "./job.ts";
import { nextTurn } from "./platform/current.ts";

export interface RunOptions {
  /** @default a shared engine with backend "auto" */
  engine?: Engine;
  /** Aborting rejects the call with `signal.reason`. */
  signal?: AbortSignal;
  /** Called with a fraction that never falls, and ends at 1. */
  onProgress?: (fraction: number) => void;
}

export const RUN_OPTIONS = ["engine", "signal", "onProgress"] as const;

export interface BatchDiagnostics {
  backend: "gpu" | "cpu";
  /** Why that back end ran. */
  reason: string;
  /** Items that the CPU had to take over from the GPU. */
  redone: number;
  warnings: string[];
  /** On the GPU only. */
  spotCheck?: SpotCheck;
  /** On the GPU only. */
  traffic?: Traffic;
}

const MILLISECONDS_BETWEEN_TURNS = 3;

/** One public call: it sends each job to a back end, and keeps the progress, the abort signal and the record. */
export class Run {
  readonly engine: EngineState;
  readonly warnings: string[] = [];
  private readonly signal?: AbortSignal;
  private readonly onProgress?: (fraction: number) => void;
  private backend: "gpu" | "cpu" = "cpu";
  /** Why that back end ran. Work that has no kernel says so here. */
  reason: string = "there was no batch to run";
  private fraction = 0;
  private ceiling = 1;
  private lastTurn = performance.now();
  private readonly report = emptyReport();

  /** `inherited` is the engine of the result that the call builds on. It serves unless it has been destroyed. */
  constructor({ engine, signal, onProgress }: RunOptions, inherited?: EngineState) {
    if (signal !== undefined && typeof signal?.aborted !== "boolean") reject("signal", signal, "an AbortSignal");
    if (onProgress !== undefined && typeof onProgress !== "function") reject("onProgress", onProgress, "a function");
    signal?.throwIfAborted();
    this.engine = resolveEngine(engine ?? (inherited?.destroyed ? undefined : inherited));
    this.signal = signal;
    this.onProgress = onProgress;
  }

  warn(warning: string): void {
    if (!this.warnings.includes(warning)) this.warnings.push(warning);
  }

  async breathe(): Promise<void> {
    if (performance.now() - this.lastTurn > MILLISECONDS_BETWEEN_TURNS) {
      await nextTurn();
      this.lastTurn = performance.now();
    }
    this.signal?.throwIfAborted();
  }

  private wait<T>(promise: Promise<T>): Promise<T> {
    const { signal } = this;
    if (!signal) return promise;
    return new Promise((resolve, fail) => {
      const abort = (): void => fail(signal.reason);
      signal.addEventListener("abort", abort);
      promise.then(resolve, fail).finally(() => signal.removeEventListener("abort", abort));
      if (signal.aborted) abort();
    });
  }

  private advanceTo(fraction: number): void {
    if (!(fraction > this.fraction)) return;
    this.fraction = fraction;
    // Only `finish` reports 1, so that 1 means done.
    if (fraction < 1) this.onProgress?.(fraction);
  }

  /** Runs a part of the call that stands for `share` of the progress still to be made. */
  async part<T>(share: number, work: () => Promise<T>): Promise<T> {
    const { ceiling } = this;
    this.ceiling = Math.min(this.fraction + share * (ceiling - this.fraction), ceiling);
    try {
      const result = await work();
      this.advanceTo(this.ceiling);
      return result;
    } finally {
      this.ceiling = ceiling;
    }
  }

  /** Host work on many items, in slices short enough to leave the event loop its turns. */
  async loop(count: number, work: (index: number) => void): Promise<void> {
    const { fraction, ceiling } = this;
    for (let next = 0, slice = 1; next < count; ) {
      const start = performance.now();
      for (const end = Math.min(count, next + slice); next < end; next++) work(next);
      slice = performance.now() - start < MILLISECONDS_BETWEEN_TURNS ? 2 * slice : Math.ceil(slice / 2);
      this.advanceTo(Math.min(ceiling, fraction + ((ceiling - fraction) * next) / count));
      await this.breathe();
    }
  }

  /** The GPU if it would take work of this size. If not, the reason goes on the record. @internal */
  async gpuFor(nanoseconds: number): Promise<Gpu | undefined> {
    const gpu = await this.wait(this.engine.gpuFor(nanoseconds));
    if (typeof gpu !== "string") return gpu;
    if (this.engine.backend === "gpu") throw new GpuError(gpu);
    if (this.backend === "cpu") this.reason = gpu;
    return undefined;
  }

  /** How many numbers a job of this size may put in its shared blocks, or in one item's. */
  async capacity(nanoseconds: number): Promise<number> {
    const gpu = await this.gpuFor(nanoseconds);
    return Math.min(2 ** 22, gpu ? bindingBytes(gpu.device.limits) / 4 - 16 : Infinity);
  }

  async execute(job: Job): Promise<void> {
    if (job.items === 0) return;
    const { engine, fraction, ceiling, report } = this;
    const supervisor: Supervisor = {
      breathe: () => this.breathe(),
      wait: (promise) => this.wait(promise),
      progress: (done) => this.advanceTo(Math.min(ceiling, fraction + ((ceiling - fraction) * done) / job.items)),
    };
    const gpu = await this.gpuFor(job.items * job.cost);
    if (gpu) {
      const { redone } = report;
      try {
        await executeOnGpu(job, gpu, supervisor, report);
        this.backend = "gpu";
        this.reason = `${engine.backend === "gpu" ? 'the engine was created with backend "gpu"' : "the job is large enough to repay a GPU"} (${gpu.name})`;
        return;
      } catch (error) {
        this.signal?.throwIfAborted();
        if (error instanceof TooLargeError) engine.freeIdleBuffers();
        if (!(error instanceof GpuError) || engine.backend === "gpu") throw error;
        if (!(error instanceof TooLargeError)) engine.distrustGpu(error.message);
        report.redone = redone;
        this.backend = "cpu";
        this.reason = error.message;
        this.warn(`${error.message}; the CPU did the work`);
      }
    }
    await executeOnCpu(job, engine.threads, supervisor);
  }

  finish(): BatchDiagnostics {
    this.signal?.throwIfAborted();
    this.onProgress?.(1);
    return this.diagnostics();
  }

  diagnostics(): BatchDiagnostics {
    const { backend, reason, warnings, report } = this;
    return backend === "gpu" ? { backend, reason, warnings, ...report } : { backend, reason, warnings, redone: 0 };
  }
}
