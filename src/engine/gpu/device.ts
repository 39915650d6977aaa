import { GpuError } from "../../data/errors.ts";
import { currentPlatform } from "../platform/current.ts";
import { BufferPool } from "./buffers.ts";
import { Pipelines } from "./pipelines.ts";

/** Outermost first. An error of a later kind causes those of an earlier one. */
const ERROR_KINDS = ["validation", "out-of-memory", "internal"] as const;

/** The job does not fit this device, or its memory just now. That says nothing against the device. */
export class TooLargeError extends GpuError {}

/** A compiler's message goes on to quote the shader. The whole of it stays in the cause. */
const firstLine = (error: unknown): string => String((error as Error | undefined)?.message ?? error).split("\n")[0];

function asGpuError(error: unknown): GpuError {
  return error instanceof GpuError ? error : new GpuError(`the GPU failed: ${firstLine(error)}`, { cause: error });
}

function describe(info: GPUAdapterInfo | undefined): { name: string; isSoftware: boolean } {
  const name =
    info?.device || info?.description || `${info?.vendor ?? ""} ${info?.architecture ?? ""}`.trim() || "unnamed";
  return { name, isSoftware: info?.isFallbackAdapter ?? /swiftshader|llvmpipe|basic render/i.test(name) };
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
    ({ name: this.name, isSoftware: this.isSoftware } = describe(info));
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
      const scopes = [...ERROR_KINDS].reverse().map(async (kind) => {
        const error = await this.device.popErrorScope();
        if (error && kind === "out-of-memory") throw new TooLargeError("the GPU ran out of memory", { cause: error });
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
    const entry = await (await currentPlatform()).findGpu();
    if (typeof entry === "string") return entry;
    const adapter = await entry.requestAdapter({ powerPreference: "high-performance" });
    if (!adapter) return "WebGPU found no adapter";
    const { name, isSoftware } = describe(adapter.info);
    if (isSoftware && !acceptSoftware) return softwareReason(name);
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
    return new Gpu(await adapter.requestDevice({ label: "splinery", requiredLimits }), true, adapter.info);
  } catch (error) {
    return asGpuError(error).message;
  }
}

export function softwareReason(name: string): string {
  return `the WebGPU adapter (${name}) is a software one, and slower than the CPU`;
}
