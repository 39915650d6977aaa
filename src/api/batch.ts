import { checkInteger, checkOptionNames, reject } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { type Matrix, overlapsItself, readMatrix } from "../data/matrix.ts";
import type { EngineState } from "../engine/engine.ts";
import { type BatchDiagnostics, RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import type { Items } from "../inference/problem.ts";
import { type At, PREDICT_OPTIONS, type PredictOptions } from "../model/model.ts";

export interface BatchPredictOptions extends PredictOptions, RunOptions {
  /** From `start` up to but not including `end`. @default all */
  items?: readonly [start: number, end: number];
}

/** A batch's curves at some points. */
export interface Curves {
  points: number;
  /** Hands over the curve of each item in a run. The array is reused. */
  each(run: Run, start: number, end: number, receive: (item: number, curve: Float64Array) => void): Promise<void>;
}

/** Curves that are ready to be evaluated on the host, one at a time. */
export function hostCurves(points: number, write: (item: number, curve: Float64Array) => void): Curves {
  return {
    points,
    async each(run, start, end, receive) {
      const curve = new Float64Array(points);
      await run.loop(end - start, (i) => {
        write(start + i, curve);
        receive(start + i, curve);
      });
    },
  };
}

function countFailed(status: Uint8Array): number {
  let failed = 0;
  for (let i = 0; i < status.length; i++) failed += +(status[i] !== 0);
  return failed;
}

function readItems(items: unknown, length: number): [number, number] {
  if (items === undefined) return [0, length];
  if (!Array.isArray(items) || items.length !== 2) reject("items", items, "[start, end]");
  const start = checkInteger("items[0]", items[0], 0, length);
  return [start, checkInteger("items[1]", items[1], start, length)];
}

/** Many curves from one call. */
export abstract class Batch {
  readonly length: number;
  /** Item by item, a value for each penalty. */
  readonly lambda: Float64Array;
  readonly edf: Float64Array;
  /** 0 fitted, 1 too few points, 2 invalid input, 3 no usable λ. An item that failed has NaNs. */
  readonly status: Uint8Array;
  readonly failed: number;
  readonly diagnostics: BatchDiagnostics;
  readonly #engine: EngineState;

  /** @internal */
  constructor({ lambda, edf, status }: Items, run: Run) {
    this.length = status.length;
    this.lambda = lambda;
    this.edf = edf;
    this.status = status.slice();
    this.failed = countFailed(status);
    this.diagnostics = run.finish();
    this.#engine = run.engine;
  }

  /** @internal */
  protected abstract curves(at: unknown, options: PredictOptions): Curves;

  /** @internal */
  protected startRun(options: RunOptions): Run {
    return new Run(options, this.#engine);
  }

  /** One curve an item. With `into`, fills that matrix of shape [items, points] and resolves to it. */
  predict<M extends Matrix>(at: At | undefined, options: BatchPredictOptions & { into: M }): Promise<M>;
  predict(at?: At, options?: BatchPredictOptions): Promise<Float64Array[]>;
  predict(at?: At, options: BatchPredictOptions & { into?: Matrix } = {}): Promise<Float64Array[] | Matrix> {
    return named("predict", async () => {
      checkOptionNames(options, [...PREDICT_OPTIONS, ...RUN_OPTIONS, "items", "into"]);
      return this.collect(this.curves(at, options), options);
    });
  }

  /** @internal */
  protected async collect(
    { points, each }: Curves,
    options: BatchPredictOptions & { into?: Matrix },
  ): Promise<Float64Array[] | Matrix> {
    const run = this.startRun(options);
    const [start, end] = readItems(options.items, this.length);
    const count = end - start;
    if (!options.into) checkLimit("numbers in one result", count * points);
    const into = readMatrix("into", options.into ?? { data: new Float64Array(count * points), shape: [count, points] });
    const { data, shape, strides, offset } = into;
    if (shape[0] !== count || shape[1] !== points) {
      throw new InputError(`into has shape [${shape.join(", ")}], but there are ${count} items and ${points} points`);
    }
    if (overlapsItself(into)) reject("into.strides", strides, "such that no two entries share a cell");
    await each(run, start, end, (item, curve) => {
      const first = offset + (item - start) * strides[0];
      if (strides[1] === 1) data.set(curve, first);
      else for (let i = 0; i < points; i++) data[first + i * strides[1]] = curve[i];
    });
    run.finish();
    return (
      options.into ??
      Array.from({ length: count }, (_, i) => data.subarray(i * points, (i + 1) * points) as Float64Array)
    );
  }

  /** Frees the device memory that the engine keeps for the next batch. The results stay usable. */
  destroy(): void {
    this.#engine.freeIdleBuffers();
  }
}
