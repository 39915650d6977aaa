import { checkChoice, checkInteger, checkOptionNames, reject } from "../data/checks.ts";
import { GpuError, InputError, named } from "../data/errors.ts";
import { ThreadPool } from "./cpu/threads.ts";
import { Gpu, openGpu, softwareReason } from "./gpu/device.ts";

/** Enough of a GPUDevice to tell one, so that a user needs no WebGPU typings. */
interface Device {
  readonly queue: object;
  readonly lost: Promise<unknown>;
  createBuffer(descriptor: never): object;
}

export interface EngineOptions {
  /** "auto" picks the faster side for each job. "gpu" runs the kernels or rejects. @default "auto" */
  backend?: "auto" | "gpu" | "cpu";
  /** A GPUDevice to borrow. It is never destroyed. */
  device?: Device;
  /** CPU threads, the main one included. @default one a core, up to 8 */
  threads?: number;
}

/** Where batches run. Calls may overlap on one engine. */
export interface Engine {
  readonly backend: "auto" | "gpu" | "cpu";
  /** Stops its threads, and frees what it holds on the GPU. */
  destroy(): void;
}

/** About what it costs to reach a real GPU and hear back. */
const NANOSECONDS_WORTH_A_GPU = 2e7;

export class EngineState implements Engine {
  /** @internal */
  readonly threads: ThreadPool;
  destroyed = false;
  /** The GPU, or why there is none to use. Undefined until it has been looked for. */
  private gpu?: Gpu | string;
  private retired?: Gpu;
  private search?: Promise<void>;

  /** @internal */
  constructor(
    readonly backend: Engine["backend"],
    threads?: number,
    device?: Device,
    private readonly open: typeof openGpu = openGpu,
  ) {
    this.threads = new ThreadPool(threads);
    if (backend === "cpu") this.gpu = 'the engine was created with backend "cpu"';
    else if (device) {
      const gpu = new Gpu(device as GPUDevice, false);
      this.gpu = backend === "auto" && gpu.isSoftware ? softwareReason(gpu.name) : gpu;
    }
  }

  /** The GPU if it should take work of this size, and otherwise the reason that it should not. @internal */
  async gpuFor(nanoseconds: number): Promise<Gpu | string> {
    if (typeof this.gpu === "string") return this.gpu;
    if (this.backend === "auto" && nanoseconds < NANOSECONDS_WORTH_A_GPU) return "the job is too small to repay a GPU";
    if (!this.gpu) {
      this.search ??= this.open(this.backend === "gpu").then((found) => {
        this.gpu = found;
      });
      await this.search;
    }
    return this.gpu as Gpu | string;
  }

  /** Looks for the GPU now, and with backend "gpu" rejects if there is none. */
  async demandGpu(): Promise<void> {
    const gpu = await this.gpuFor(Infinity);
    if (this.backend === "gpu" && typeof gpu === "string") throw new GpuError(`backend "gpu" cannot run: ${gpu}`);
  }

  /** Sends all later work to the CPU. Jobs that are under way on the device may still finish. */
  distrustGpu(reason: string): void {
    if (this.gpu instanceof Gpu) this.retired = this.gpu;
    this.retired?.buffers.close();
    this.gpu = reason;
  }

  freeIdleBuffers(): void {
    if (this.gpu instanceof Gpu) this.gpu.buffers.empty();
  }

  destroy(): void {
    this.destroyed = true;
    this.threads.destroy();
    this.distrustGpu("the engine was destroyed");
    this.retired?.destroy();
  }
}

export function createEngine(options: EngineOptions = {}): Promise<Engine> {
  return named("createEngine", async () => {
    checkOptionNames(options, ["backend", "device", "threads"]);
    const backend = checkChoice("backend", options.backend ?? "auto", ["auto", "gpu", "cpu"] as const);
    const threads = options.threads === undefined ? undefined : checkInteger("threads", options.threads, 1, 256);
    const { device } = options;
    if (device !== undefined && typeof device?.createBuffer !== "function") reject("device", device, "a GPUDevice");
    const engine = new EngineState(backend, threads, device);
    await engine.demandGpu();
    return engine;
  });
}

let defaultEngine: EngineState | undefined;

/** The engine that a call names, or the default one, which looks for a GPU only once a job is large enough. */
export function resolveEngine(engine: unknown): EngineState {
  if (engine === undefined) {
    defaultEngine ??= new EngineState("auto");
    return defaultEngine;
  }
  if (!(engine instanceof EngineState)) reject("engine", engine, "the awaited result of createEngine");
  if (engine.destroyed) throw new InputError("the engine has been destroyed");
  return engine;
}
