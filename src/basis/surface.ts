// A basis in one or more covariates that is not a plain curve's: what each kind must supply.
import type { Band } from "../math/band.ts";
import type { Direction } from "./directions.ts";
import type { SurfaceBasisSpec } from "./surface-kinds.ts";

/** A term's covariates on the complete rows. */
export interface Sites {
  names: string[];
  x: Float64Array[];
  weights?: Float64Array;
}

/** A margin's k, and the most that it may grow to. */
export interface OpenMargin {
  k: number;
  most: number;
}

/** Options that have been checked, and wait for the data. */
export interface SurfaceTerm {
  /** `sizes` has the k of each margin, once some have grown. */
  place(sites: Sites, warn: (warning: string) => void, sizes?: number[]): SurfaceBasisSpec;
  /** Undefined unless some margin's k was left open. One that was given has no room. A thin plate spline is one margin. */
  openMargins?(sites: Sites, sizes?: number[]): OpenMargin[] | undefined;
}

/** Rows are written on `size` raw coefficients, of which users see `k`. */
export interface Surface {
  size: number;
  k: number;
  knots: number[];
  /** A row has a run of `span` entries at each of `runs`, counted from its first column. */
  span: number;
  runs: number[];
  /** The range of each covariate. */
  ranges: [number, number][];
  /** Row i's first column goes to `firsts[i]`, and its entries from `values[slot + i·width]`. `orders` differentiate. */
  write(
    x: Float64Array[],
    orders: number[],
    firsts: Uint32Array,
    values: Float64Array,
    slot: number,
    width: number,
  ): void;
  /** What centring needs of the rows. */
  sums(x: Float64Array[]): Float64Array;
  directions(sums: () => Float64Array, isCentred: boolean): Direction[];
  /** The upper half of each penalty on the raw coefficients, if one band holds them and X'WX. */
  bandedPenalties?(): Band[];
  /** From raw coefficients to the user's, and from a raw row of the design to a row on those. */
  publish(raw: Float64Array): Float64Array;
  rowOf(raw: Float64Array): Float64Array;
}
