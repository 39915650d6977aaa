// What a plot takes: a result of this thread, or the stand-in for one that a worker holds.
import type { Chains } from "../api/chains.ts";
import type { Draws } from "../api/draws.ts";
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";

type Figures<T> = { [Name in keyof T as T[Name] extends (...args: never[]) => unknown ? never : Name]: T[Name] };

export type AnyFit = Figures<Fit> & Pick<Fit, "predict" | "band">;
export type AnyDraws = Figures<Draws> & { band: unknown };
export type AnySweep = Figures<Sweep>;
export type AnyChains = Figures<Chains>;
