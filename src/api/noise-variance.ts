// Estimates of σ² from differences of neighbours, which need no λ (Green and Silverman 1994, 3.4).
import { checkChoice, checkOptionNames } from "../data/checks.ts";
import type { Column } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { sortAsNeighbours } from "../data/neighbours.ts";
import { readObservations } from "../data/observations.ts";
import { weightedRows } from "../fit/rows.ts";

export interface NoiseVarianceOptions {
  /**
   * "gasser" compares each y with the line through its two neighbours, and so ignores a straight trend. "rice"
   * compares it with the y before, which varies less but counts the curve's slope as noise. @default "gasser"
   */
  method?: "gasser" | "rice";
}

/** The variance of independent noise about a smooth curve, without fitting one. */
export function noiseVariance(x: Column, y: Column, options: NoiseVarianceOptions = {}): number {
  return named("noiseVariance", () => {
    checkOptionNames(options, ["method"]);
    const method = checkChoice("method", options.method ?? "gasser", ["gasser", "rice"] as const);
    const data = readObservations({ x: "x", y: "y" }, x, y, undefined);
    const n = data.x.length;
    const reach = method === "rice" ? 1 : 2;
    if (n <= reach) throw new InputError(`method "${method}" needs at least ${reach + 1} rows; there are ${n}`);
    const order = sortAsNeighbours(data, weightedRows(data));
    let total = 0;
    for (let i = reach; i < n; i++) {
      const [before, own, after] = [order[i - reach], order[i - 1], order[i]];
      const span = data.x[after] - data.x[before];
      const a = method === "rice" ? 0 : span > 0 ? (data.x[after] - data.x[own]) / span : 0.5;
      const gap = a * (data.y[before] - data.y[own]) + (1 - a) * (data.y[after] - data.y[own]);
      total += (gap * gap) / (a * a + (1 - a) ** 2 + 1);
    }
    return total / (n - reach);
  });
}
