import { platform } from "#platform";
import { GpuError } from "../../data/errors.ts";
import { BufferPool } from "./buffers.ts";
import { Pipelines } from "./pipelines.ts";

const ERROR_KINDS = ["validation", "out-of-memory", "internal"] as const;

export function asGpuError(error: unknown): GpuError {
  if (error instanceof GpuError) return error;
  return new GpuError(`the GPU failed: ${(error as Error | undefined)?.message ?? error}`, { cause: error });
}

/** A device, with what is kept for it between jobs. */
export class Gpu {
  readonly name: string;
  readonly isSoftware: boolean;
  readonly buffers: BufferPool;
  readonly pipelines: Pipelines;
  private loss?: GpuError;
  private readonly waiting = new Set<(loss: GpuError) => void>();

  constructor(
    readonly device: GPUDevice,
    private readonly owned: boolean,
    info: GPUAdapterInfo | undefined = device.adapterInfo,
  ) {
    this.name =
      info?.device || info?.description || `${info?.vendor ?? ""} ${info?.architecture ?? ""}`.trim() || "unnamed";
    this.isSoftware = info?.isFallbackAdapter ?? /swiftshader|llvmpipe|basic render/i.test(this.name);
    this.buffers = new BufferPool(device);
    this.pipelines = new Pipelines(device);
    device.lost.then(({ message }) => {
      this.loss = new GpuError(`the GPU device was lost (${message})`);
      for (const reject of this.waiting) reject(this.loss);
    });
  }

  /**
   * Makes WebGPU calls, and turns every way they can fail into a GpuError. The error scopes are closed before
   * anything is awaited, so they neither catch nor hide the errors of an app that shares the device.
   */
  guard<T>(calls: () => T | Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.loss) throw this.loss;
      for (const kind of ERROR_KINDS) this.device.pushErrorScope(kind);
      const result = (async () => calls())();
      const scopes = ERROR_KINDS.map(async () => {
        const error = await this.device.popErrorScope();
        if (error) throw error;
      });
      this.waiting.add(reject);
      // A scope's error is the cause of any other, so it comes first.
      Promise.allSettled([...scopes, result]).then((outcomes) => {
        this.waiting.delete(reject);
        const failure = outcomes.find((outcome) => outcome.status === "rejected");
        if (failure) reject(this.loss ?? failure.reason);
        else resolve(result);
      });
    }).catch((error) => {
      throw asGpuError(error);
    });
  }

  destroy(): void {
    this.buffers.close();
    if (this.owned) this.device.destroy();
  }
}

/** Opens a device of our own, or says why not. A software adapter is opened only if `acceptSoftware`. */
export async function openGpu(acceptSoftware: boolean): Promise<Gpu | string> {
  try {
    const entry = await platform.findGpu();
    if (typeof entry === "string") return entry;
    const adapter = await entry.requestAdapter({ powerPreference: "high-performance" });
    if (!adapter) return "WebGPU found no adapter";
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
    const gpu = new Gpu(await adapter.requestDevice({ label: "splinery", requiredLimits }), true, adapter.info);
    if (acceptSoftware || !gpu.isSoftware) return gpu;
    gpu.destroy();
    return softwareReason(gpu);
  } catch (error) {
    return asGpuError(error).message;
  }
}

export function softwareReason({ name }: Gpu): string {
  return `the WebGPU adapter (${name}) is a software one, and slower than the CPU`;
}
