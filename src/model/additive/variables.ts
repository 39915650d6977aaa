// The variables of a model: each is a column of numbers, or of level numbers, computed from a table.
import { reject, suggestion } from "../../data/checks.ts";
import { cellsOf, DateColumn, isMissing, readNumbers, type Value } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { getColumn, type Table } from "../../data/table.ts";
import { columnsIn, compile, crossedIn } from "../formula/arithmetic.ts";
import { print, type Syntax } from "../formula/syntax.ts";

export interface Variable {
  label: string;
  expression: Syntax;
  /** Present for a factor, sorted. */
  levels?: string[];
  dates: boolean;
}

/** A column for each variable, with NaN where a cell is missing. */
export type Frame = Float64Array[];

/** A level that the fit never saw. */
export const UNSEEN = -1;

export const columnsOf = ({ expression }: Variable): string[] => columnsIn(expression).map(({ column }) => column);

export function holdsLabels(cells: ArrayLike<Value> | DateColumn): boolean {
  if (cells instanceof DateColumn) return false;
  for (let i = 0; i < cells.length; i++)
    if (!isMissing(cells[i])) return typeof cells[i] === "string" || typeof cells[i] === "boolean";
  return false;
}

/** Where a number is needed, a column of booleans counts as 0 and 1. */
export function booleansAsNumbers(name: string, column: unknown): ArrayLike<Value> {
  const cells = cellsOf(name, column);
  const areBooleans =
    holdsLabels(cells) && Array.from(cells).every((cell) => typeof cell === "boolean" || isMissing(cell));
  return areBooleans ? Array.from(cells, (cell) => (isMissing(cell) ? null : Number(cell))) : cells;
}

const commonLength = (columns: ArrayLike<unknown>[]): number => columns.find(({ length }) => length !== 1)?.length ?? 1;

/** `count` is the number of rows, where single values may stand for whole columns. */
export function readExpression(
  tableName: string,
  table: Table,
  expression: Syntax,
  count?: number,
): { values: Float64Array; dates: boolean } {
  const read = (name: string) => {
    const column = getColumn(tableName, table, name);
    return readNumbers(name, column instanceof DateColumn ? column : booleansAsNumbers(name, column));
  };
  const columns = new Map(columnsIn(expression).map(({ column }) => [column, read(column)]));
  const all = [...columns.values()];
  const length = count ?? commonLength(all.map(({ values }) => values));
  if ("column" in expression)
    return all[0].values.length === length
      ? all[0]
      : { ...all[0], values: new Float64Array(length).fill(all[0].values[0]) };
  const valueAt = compile(expression, (name) => columns.get(name)?.values as Float64Array);
  const values = new Float64Array(length).map((_, row) => {
    const value = valueAt(row);
    if (Number.isFinite(value)) return value;
    const cells = all.map((column) => column.values[column.values.length === 1 ? 0 : row]);
    if (cells.some(Number.isNaN)) return Number.NaN;
    const causes = [...columns.keys()].map((name, i) => `${name}[${row}] is ${cells[i]}`);
    throw new InputError(`${print(expression)} is ${value} where ${causes.join(" and ")}; it must be finite`);
  });
  return { values, dates: false };
}

export function cellsOfExpression(tableName: string, table: Table, expression: Syntax): ArrayLike<Value> {
  if ("column" in expression) return cellsOf(expression.column, getColumn(tableName, table, expression.column));
  const factors = crossedIn(expression);
  if (factors.length === 1) return readExpression(tableName, table, expression).values;
  const columns = factors.map((factor) => cellsOfExpression(tableName, table, factor));
  return Array.from({ length: commonLength(columns) }, (_, row) => {
    const cells = columns.map((column) => column[column.length === 1 ? 0 : row]);
    return cells.some(isMissing) ? null : cells.map(levelName).join(":");
  });
}

const levelName = (cell: Value): string =>
  cell instanceof Date ? cell.toISOString().replace("T00:00:00.000Z", "") : String(cell);

/** Numbers sort as numbers, and anything else by its text. */
export function findLevels(cells: ArrayLike<Value>, name: string = "a factor"): string[] {
  const distinct = new Map<string, Value>();
  const seen = new Set<Value>();
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (seen.has(cell) || isMissing(cell)) continue;
    if ((Object(cell) === cell && !(cell instanceof Date)) || cell === Infinity || cell === -Infinity)
      reject(`${name}[${i}]`, cell, "a string, a boolean, a Date or a finite number");
    seen.add(cell);
    distinct.set(levelName(cell), cell);
  }
  const names = [...distinct.keys()];
  const areNumbers = [...distinct.values()].every((cell) => typeof cell === "number" || typeof cell === "bigint");
  return areNumbers ? names.sort((a, b) => Number(a) - Number(b)) : names.sort();
}

export function codeLevels(cells: ArrayLike<Value>, levels: string[], count: number = cells.length): Float64Array {
  const codes = new Map(levels.map((level, code) => [level, code]));
  const known = new Map<Value, number>();
  const result = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    const cell = cells[cells.length === 1 ? 0 : row];
    let code = known.get(cell);
    if (code === undefined) {
      code = isMissing(cell) ? Number.NaN : (codes.get(levelName(cell)) ?? UNSEEN);
      known.set(cell, code);
    }
    result[row] = code;
  }
  return result;
}

/** A fitted variable at new points. */
export function readVariable(
  tableName: string,
  table: Table,
  variable: Variable,
  count: number,
  allowUnseen: boolean,
): Float64Array {
  const { label, expression, levels } = variable;
  if (!levels) {
    const { values, dates } = readExpression(tableName, table, expression, count);
    if (dates && !variable.dates)
      throw new InputError(`${tableName} holds Dates for ${label}, which was fitted as numbers`);
    return values;
  }
  const cells = cellsOfExpression(tableName, table, expression);
  const codes = codeLevels(cells, levels, count);
  const row = allowUnseen ? -1 : codes.indexOf(UNSEEN);
  if (row < 0) return codes;
  const level = levelName(cells[row]);
  throw new InputError(
    `${print(expression)}[${row}] is ${quote(level)}, a level that the fit never saw${suggestion(level, levels)}`,
  );
}
