// The types of a worker's functions and results, as its caller sees them.
import type { Batch, BatchPredictOptions } from "../api/batch.ts";
import type { Draws } from "../api/draws.ts";
import type { Fit } from "../api/fit.ts";
import type { Totals } from "../api/totals.ts";
import type { Matrix } from "../data/matrix.ts";
import type { Engine } from "../engine/engine.ts";
import type { At } from "../model/model.ts";
import type { SAVEABLE } from "./results.ts";

type Callable = (...args: never[]) => unknown;
type Held = Fit | Batch | Engine | Totals | { predict: Callable };

type Argument<T> = T extends Held
  ? T | Remote<T>
  : T extends { draws?: Draws }
    ? T | (Omit<T, "draws"> & { draws?: Remote<Draws> })
    : T;

type RemoteCall<F> = F extends (...args: infer Args) => infer Result
  ? (...args: { [I in keyof Args]: Argument<Args[I]> }) => Promise<Returned<Awaited<Result>>>
  : F;

type Returned<T> = T extends Held
  ? Remote<T>
  : [Extract<T[keyof T], Held>] extends [never]
    ? T
    : { [Name in keyof T]: Returned<T[Name]> };

interface FillsMatrix {
  predict<M extends Matrix>(at: At | undefined, options: BatchPredictOptions & { into: M }): Promise<M>;
}

/** A result that stays in the worker. Its figures are here. Its methods give promises, but for those of a fit that need no rows. */
export type Remote<T> = {
  [Name in keyof T]: [T, Name] extends [Fit, (typeof SAVEABLE)[number] | "toJSON"] ? T[Name] : RemoteCall<T[Name]>;
} & (T extends Batch ? FillsMatrix : unknown) & {
    /** Frees it in the worker now, and not when the garbage collector gets to it. */
    release(): void;
  };

export type Connection<Functions> = {
  [Name in keyof Functions as Functions[Name] extends Callable ? Name : never]: RemoteCall<Functions[Name]>;
} & {
  /** How many results the worker holds. */
  countHeld(): Promise<number>;
  /** Ends the worker. Calls under way, and later ones, reject with a WorkerError. */
  close(): void;
};
