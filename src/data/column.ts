import { InputError, quote } from "./errors.ts";
import { checkLimit } from "./limits.ts";

/** One cell. NaN, null, undefined and the empty string mean that it is missing. */
export type Value = number | bigint | Date | string | boolean | null | undefined;

/** An array, a typed array or an Arrow vector. */
export type Column =
  ArrayLike<Value> | { readonly length: number; toArray(): unknown; [Symbol.iterator](): Iterator<Value> };

export const MILLISECONDS_A_DAY = 86_400_000;

/** Dates without an object for each, which would take more than ten times the memory. */
export class DateColumn {
  readonly length: number;

  /** Since 1970, with NaN where a cell is missing. */
  constructor(readonly days: Float64Array) {
    this.length = days.length;
  }

  *[Symbol.iterator](): Iterator<Date | null> {
    for (const day of this.days) yield Number.isNaN(day) ? null : new Date(Math.round(day * MILLISECONDS_A_DAY));
  }

  toArray(): (Date | null)[] {
    return Array.from(this);
  }
}

export function isColumn(value: unknown): value is Column {
  return (
    typeof value === "object" &&
    value !== null &&
    Number.isInteger((value as Column).length) &&
    (value as Column).length >= 0
  );
}

export function isFloatArray(value: unknown): value is Float32Array | Float64Array {
  return value instanceof Float64Array || value instanceof Float32Array;
}

export function isMissing(value: unknown): boolean {
  if (typeof value === "string") return value.trim() === "";
  return value == null || Number.isNaN(value instanceof Date ? value.getTime() : value);
}

/** The cells of a column, by index. */
export function cellsOf(name: string, column: unknown): ArrayLike<Value> {
  if (!isColumn(column)) throw new InputError(`${name} is ${quote(column)}; it must be an array`);
  checkLimit("rows", column.length);
  // An Arrow vector's toArray() turns nulls into zeros; its iterator does not.
  return "toArray" in column ? Array.from(column) : column;
}

/** One cell as a number: NaN if it is missing, and days since 1970 if it is a Date. */
function toNumber(value: unknown, name: string, row: number): number {
  if (typeof value === "number" || typeof value === "bigint") return Number(value);
  if (value instanceof Date) return value.getTime() / MILLISECONDS_A_DAY;
  if (isMissing(value)) return Number.NaN;
  const numeric = typeof value === "string" && Number.isFinite(Number(value));
  const advice = numeric ? "the numbers are strings: convert them with Number" : "it must be a number or a Date";
  throw new InputError(`${name}[${row}] is ${quote(value)}; ${advice}`);
}

export interface NumericColumn {
  /** A copy, with NaN where a cell is missing. */
  values: Float64Array;
  missing: number;
  low: number;
  high: number;
  /** NaN if a cell is missing. */
  total: number;
  dates: boolean;
}

type Survey = Pick<NumericColumn, "missing" | "low" | "high" | "total">;

/** Short calls are compiled sooner, and better, than one long loop. */
export const ROWS_A_CALL = 4096;

/** Copies and surveys in one pass, since a large fit waits on memory. False if a cell is not a number. */
function copyRun(cells: ArrayLike<Value>, values: Float64Array, start: number, survey: Survey): boolean {
  let { low, high, total } = survey;
  for (let i = start, end = Math.min(start + ROWS_A_CALL, values.length); i < end; i++) {
    const cell = cells[i];
    if (typeof cell !== "number") return false;
    values[i] = cell;
    total += cell;
    if (cell >= low && cell <= high) continue;
    if (cell < low) low = cell;
    if (cell > high) high = cell;
    if (Number.isNaN(cell)) survey.missing++;
  }
  survey.low = low;
  survey.high = high;
  survey.total = total;
  return true;
}

function copyNumbers(cells: ArrayLike<Value>, values: Float64Array): Survey | undefined {
  const survey = { missing: 0, low: Infinity, high: -Infinity, total: 0 };
  for (let start = 0; start < values.length; start += ROWS_A_CALL)
    if (!copyRun(cells, values, start, survey)) return undefined;
  return survey;
}

export function readNumbers(name: string, column: unknown): NumericColumn {
  if (column instanceof DateColumn) return { ...readNumbers(name, column.days), dates: true };
  const cells = cellsOf(name, column);
  const values = new Float64Array(cells.length);
  let dates = 0;
  let survey = copyNumbers(cells, values);
  for (let i = 0; !survey && i < values.length; i++) {
    const cell = cells[i];
    values[i] = toNumber(cell, name, i);
    if (cell instanceof Date && !Number.isNaN(values[i])) dates++;
  }
  survey ??= copyNumbers(values, values) as Survey;
  const { missing, low, high, total } = survey;
  if (low === -Infinity || high === Infinity) {
    const row = values.findIndex((value) => Math.abs(value) === Infinity);
    throw new InputError(`${name}[${row}] is ${values[row]}; ${name} must be finite`);
  }
  if (dates > 0 && dates + missing < values.length) {
    const row = values.findIndex((value, i) => !Number.isNaN(value) && !(cells[i] instanceof Date));
    throw new InputError(`${name}[${row}] is ${quote(cells[row])}, but other rows of ${name} are Dates`);
  }
  return { values, missing, low, high, total, dates: dates > 0 };
}

export function readWeights(name: string, column: unknown): NumericColumn {
  const weights = readNumbers(name, column);
  if (weights.low < 0) {
    const row = weights.values.findIndex((weight) => weight < 0);
    throw new InputError(`${name}[${row}] is ${weights.values[row]}; weights must be finite and at least 0`);
  }
  return weights;
}

export function checkLength(name: string, length: number, otherName: string, expected: number): void {
  if (length === expected) return;
  throw new InputError(`${name} has ${length} rows but ${otherName} has ${expected}; they must have the same length`);
}

/** Numbers the labels of the given rows from 0, in order of first appearance. */
export function readGroups(
  name: string,
  column: unknown,
  inputRows: number,
  rows: ArrayLike<number>,
): { group: Uint32Array; count: number } {
  const cells = cellsOf(name, column);
  checkLength(name, cells.length, "the data", inputRows);
  const numbers = new Map<Value, number>();
  const group = Uint32Array.from(rows, (row) => {
    const cell = cells[row];
    if (isMissing(cell)) throw new InputError(`${name}[${row}] is ${quote(cell)}; every fitted row needs a label`);
    const label = cell instanceof Date ? cell.getTime() : cell;
    if (!numbers.has(label)) numbers.set(label, numbers.size);
    return numbers.get(label) as number;
  });
  if (numbers.size < 2) throw new InputError(`${name} has only one label; it needs at least 2`);
  return { group, count: numbers.size };
}
