import { MILLISECONDS_A_DAY } from "../data/column.ts";

export type BandKind = "pointwise" | "simultaneous" | "prediction";

export interface BandRow {
  at: number | Date;
  estimate: number;
  se: number;
  lower: number;
  upper: number;
}

/** Columns of equal length. Iterating gives rows, with Dates restored, which is what plotting libraries take. */
export interface Band extends Iterable<BandRow> {
  /** Dates are counted in days since 1970. */
  at: Float64Array;
  estimate: Float64Array;
  /** In a prediction band, that of a new observation. */
  se: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  level: number;
  kind: BandKind;
}

export function createBand(columns: Omit<Band, typeof Symbol.iterator>, dates: boolean): Band {
  const { at, estimate, se, lower, upper } = columns;
  function* rows(): Iterator<BandRow> {
    for (let i = 0; i < estimate.length; i++) {
      const point = dates ? new Date(Math.round(at[i] * MILLISECONDS_A_DAY)) : at[i];
      yield { at: point, estimate: estimate[i], se: se[i], lower: lower[i], upper: upper[i] };
    }
  }
  // Not enumerable, so that two bands with the same numbers compare equal.
  return Object.defineProperty({ ...columns }, Symbol.iterator, { value: rows }) as Band;
}
