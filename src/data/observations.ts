import { extent, gather } from "../math/vector.ts";
import { checkLength, type NumericColumn, readNumbers, readWeights } from "./column.ts";
import { InputError } from "./errors.ts";

/** The complete rows of x, y and weights: copies, in the user's units. */
export interface Observations {
  x: Float64Array;
  y: Float64Array;
  weights?: Float64Array;
  range: [number, number];
  dates: boolean;
  /** How many rows came in, and which of them are here, if any were dropped. */
  inputRows: number;
  kept?: Uint32Array;
  /** The columns as they came in, with their missing cells. */
  input: InputColumns;
}

export interface InputColumns {
  x: NumericColumn;
  y: NumericColumn;
  weights?: NumericColumn;
}

export interface ColumnNames {
  x: string;
  y: string;
}

export function readObservations(names: ColumnNames, x: unknown, y: unknown, weights: unknown): Observations {
  return completeObservations(names, {
    x: readNumbers(names.x, x),
    y: readNumbers(names.y, y),
    weights: weights === undefined ? undefined : readWeights("weights", weights),
  });
}

export function completeObservations(names: ColumnNames, input: InputColumns): Observations {
  const { x: covariate, y: response, weights: weight } = input;
  const inputRows = covariate.values.length;
  checkLength(names.y, response.values.length, names.x, inputRows);
  if (weight) checkLength("weights", weight.values.length, names.x, inputRows);
  if (inputRows === 0) throw new InputError(`${names.x} and ${names.y} have no rows`);

  const kept = completeRows(weight ? [covariate, response, weight] : [covariate, response]);
  if (kept?.length === 0) throw new InputError(`no rows are left: each lacks its ${names.x}, ${names.y} or weight`);
  const take = ({ values }: NumericColumn): Float64Array => (kept ? gather(values, kept) : values);
  const values = take(covariate);
  return {
    x: values,
    y: take(response),
    weights: weight && take(weight),
    range: kept ? extent(values) : [covariate.low, covariate.high],
    dates: covariate.dates,
    inputRows,
    kept,
    input,
  };
}

/** The rows with no missing cell, or undefined if that is all of them. */
export function completeRows(columns: Pick<NumericColumn, "values" | "missing">[]): Uint32Array | undefined {
  const incomplete = columns.filter((column) => column.missing > 0);
  if (incomplete.length === 0) return undefined;
  const rows = new Uint32Array(incomplete[0].values.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    if (incomplete.every((column) => !Number.isNaN(column.values[i]))) rows[count++] = i;
  }
  return rows.slice(0, count);
}

/** Puts a value for each kept row back in line with the input, with NaN for the rows that were dropped. */
export function alignWithInput(
  { inputRows, kept }: Pick<Observations, "inputRows" | "kept">,
  values: Float64Array,
): Float64Array {
  if (!kept) return values;
  const aligned = new Float64Array(inputRows).fill(Number.NaN);
  for (let i = 0; i < kept.length; i++) aligned[kept[i]] = values[i];
  return aligned;
}

/** Counts the distinct x of positive weight, and stops at `enough`. */
export function countDistinct(x: Float64Array, weights: Float64Array | undefined, enough: number): number {
  let count = 0;
  let row = 0;
  // Sorted x, which is common, needs no set.
  for (let last = -Infinity; row < x.length && count < enough && x[row] >= last; row++) {
    if (x[row] === last || (weights && !(weights[row] > 0))) continue;
    last = x[row];
    count++;
  }
  if (row === x.length || count === enough) return count;
  const seen = new Set<number>();
  for (let i = 0; i < x.length && seen.size < enough; i++) {
    if (!weights || weights[i] > 0) seen.add(x[i]);
  }
  return seen.size;
}

/** The places in the user's input of some of the kept rows. */
export function inputRowsOf({ kept }: Pick<Observations, "kept">, rows: Uint32Array): Uint32Array {
  return kept ? rows.map((row) => kept[row]) : rows;
}
