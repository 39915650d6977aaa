import { reject } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { layOutBlocks } from "./blocks.ts";
import { type GpuRows, readRows } from "./columns.ts";
import { type LambdaOptions, readLambda, readSettings, type Settings, type SmootherOptions } from "./options.ts";
import { Programs } from "./programs.ts";
import { Recorder } from "./recorder.ts";
import { checkAgainstFloat64, checkedRows } from "./self-check.ts";

/** Fits curves inside an app's own command encoders. It never submits, waits or reads back. */
export interface Smoother {
  /** `array<SplineryPoint>`, with STORAGE, VERTEX and COPY_SRC usage. */
  readonly curve: GPUBuffer;
  /** One `SplinerySummary`, with STORAGE, UNIFORM, VERTEX and COPY_SRC usage. */
  readonly summary: GPUBuffer;
  /** The length of `curve`. */
  readonly points: number;
  /** Adds a compute pass that fits the rows as they are when it runs. Later commands see its results. */
  record(encoder: GPUCommandEncoder, rows: GpuRows, options?: LambdaOptions): void;
  /** The same for the rows of the last `record` to have run, without reading them again. */
  refit(encoder: GPUCommandEncoder, options?: LambdaOptions): void;
  /** Frees the smoother's buffers, and nothing of the app's. */
  destroy(): void;
}

function smootherOver(recorder: Recorder, settings: Settings, limits: GPUSupportedLimits): Smoother {
  const { curve, summary } = recorder;
  let hasRows = false;
  let isDestroyed = false;

  function checkUse(encoder: GPUCommandEncoder): void {
    if (isDestroyed) throw new InputError("the smoother has been destroyed");
    if (typeof encoder?.beginComputePass !== "function") reject("encoder", encoder, "a GPUCommandEncoder");
  }

  return {
    curve,
    summary,
    points: settings.points,
    record: (encoder, given, options = {}) =>
      named("record", () => {
        checkUse(encoder);
        const rows = readRows(given, settings.maxRows, limits);
        if (rows.columns.some(({ buffer }) => buffer === curve || buffer === summary)) {
          throw new InputError("a smoother cannot read the buffers that it writes; copy them first");
        }
        recorder.encode(encoder, readLambda(options, settings), rows);
        hasRows = true;
      }),
    refit: (encoder, options = {}) =>
      named("refit", () => {
        checkUse(encoder);
        if (!hasRows) throw new InputError("there are no rows yet; call record first");
        recorder.encode(encoder, readLambda(options, settings));
      }),
    destroy() {
      isDestroyed = true;
      recorder.destroy();
    },
  };
}

/**
 * Compiles a smoother for the app's device, and checks it against float64.
 * @example
 * const smoother = await createSmoother(device, { range: [0, 1], k: 40 });
 * smoother.record(encoder, { x, y, count }); // then draw from smoother.curve
 */
export function createSmoother(device: GPUDevice, options: SmootherOptions): Promise<Smoother> {
  return named("createSmoother", async () => {
    if (typeof device?.createComputePipelineAsync !== "function") reject("device", device, "a GPUDevice");
    const settings = readSettings(options);
    const blocks = layOutBlocks(settings, Math.max(settings.maxRows, checkedRows(settings.basis)));
    const programs = Programs.of(device);
    const pipelines = await programs.compile(settings);
    let recorder: Recorder | undefined;
    try {
      const made = await programs.gpu.guard(() => (recorder = new Recorder(programs, pipelines, settings, blocks)));
      await checkAgainstFloat64(programs.gpu, made, settings);
      return smootherOver(made, settings, device.limits);
    } catch (error) {
      recorder?.destroy();
      throw error;
    }
  });
}
