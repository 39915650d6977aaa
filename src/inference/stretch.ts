// The stretch of one covariate along which a peak, a crossing or an integral is sought.
import { reject } from "../data/checks.ts";
import { isColumn, readNumbers, type Value } from "../data/column.ts";
import { isTable } from "../data/table.ts";
import { extent } from "../math/vector.ts";
import type { Model, PredictOptions } from "../model/model.ts";

type Ends = readonly [from: number | Date, to: number | Date];

/** `[from, to]`. With several covariates, that for one and a value for each other: `{ age: [20, 60], sex: "F" }`. */
export type Range = Ends | Readonly<Record<string, Ends | Value>>;

export interface Stretch {
  from: number;
  to: number;
  dates: boolean;
  /** Points along it, in the form that the model takes. */
  at(points: Float64Array): unknown;
}

export const DIRECTIONS = ["either", "up", "down"] as const;

const RULE = "[from, to] with from below to, or an object with that for one covariate and a value for each other";

export function readStretch(range: unknown, model: Model, options: PredictOptions): Stretch {
  if (range === undefined) {
    const { at, dates } = model.design(undefined, options);
    const [from, to] = extent(at);
    return { from, to, dates, at: (points) => points };
  }
  if (typeof range !== "object" || range === null) reject("range", range, RULE);
  const isPair = !isTable(range);
  const varying = isPair ? [["range", range] as const] : Object.entries(range).filter(([, v]) => isColumn(v));
  if (varying.length !== 1) reject("range", range, RULE);
  const [name, ends] = varying[0];
  const { values, dates } = readNumbers(name, ends);
  if (values.length !== 2 || !(values[0] < values[1])) reject(name, ends, RULE);
  return {
    from: values[0],
    to: values[1],
    dates: model.design(range, options).dates || dates,
    at: (points) => (isPair ? points : { ...range, [name]: points }),
  };
}
