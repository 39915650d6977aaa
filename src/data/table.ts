import { reject, suggestion } from "./checks.ts";
import { type Column, isColumn, isFloatArray, type Value } from "./column.ts";
import { InputError, quote } from "./errors.ts";
import { checkLimit } from "./limits.ts";

interface ArrowTable {
  getChild(name: string): Column | null | undefined;
  schema?: { fields: readonly { name: string }[] };
}

/** An object of columns, an array of row objects, or an Arrow table. A single value stands for a whole column. */
export type Table = Readonly<Record<string, Column | Value>> | readonly Readonly<Record<string, Value>>[] | ArrowTable;

/** A row may have a field called `length`, so that alone does not make a column. */
function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null || value instanceof Date) return false;
  return !isColumn(value) || !(Symbol.iterator in value || 0 in value);
}

function isArrow(table: object): table is ArrowTable {
  return typeof (table as ArrowTable).getChild === "function";
}

/** An Arrow vector has `getChild` too, but no schema. */
export function isTable(value: unknown): value is Table {
  return Array.isArray(value)
    ? isRecord(value[0])
    : isRecord(value) || (isColumn(value) && isArrow(value) && "schema" in value);
}

export function columnNames(table: Table): string[] {
  if (Array.isArray(table)) return [...new Set(table.slice(0, 1000).flatMap((row) => Object.keys(row ?? {})))];
  return isArrow(table) ? (table.schema?.fields.map((field) => field.name) ?? []) : Object.keys(table);
}

export function findColumn(table: Table, name: string): Column | undefined {
  if (Array.isArray(table)) {
    const has = (row: unknown): boolean => Object.hasOwn(row ?? {}, name);
    if (!table.some(has)) return undefined;
    // A row without its own "constructor" lacks that cell, whatever it inherits.
    return table.map(name in Object.prototype ? (row) => (has(row) ? row[name] : undefined) : (row) => row?.[name]);
  }
  if (isArrow(table)) return table.getChild(name) ?? undefined;
  if (!Object.hasOwn(table, name)) return undefined;
  const column = (table as Record<string, Column | Value>)[name];
  return isColumn(column) ? column : [column];
}

export function getColumn(tableName: string, table: Table, name: string): Column {
  const column = findColumn(table, name);
  if (column !== undefined) return column;
  throw new InputError(`${tableName} has no column ${quote(name)}${suggestion(name, columnNames(table))}`);
}

/** The data of a fit, with each single value spread over the rows. */
export function checkTable(data: unknown): Table {
  if (Array.isArray(data) && data.length === 0) throw new InputError("the data have no rows");
  if (!isTable(data)) reject("data", data, "an object of columns, an array of row objects, or an Arrow table");
  if (Array.isArray(data) || isArrow(data)) return data;
  const entries = Object.entries(data);
  const rows = entries.reduce((most, [, column]) => (isColumn(column) ? Math.max(most, column.length) : most), 0);
  checkLimit("rows", rows);
  return Object.fromEntries(entries.map(([name, value]) => [name, isColumn(value) ? value : Array(rows).fill(value)]));
}

/** A copy of a larger table would cost more memory than its fit does. */
const MOST_COPIED_CELLS = 2_000_000;

/** The table as it is now, whatever its owner does to it later. A large one is safe only from reordered rows. */
export function snapshot(table: Table): Table {
  if (Array.isArray(table)) {
    const isSmall = table.length * Object.keys(table[0]).length <= MOST_COPIED_CELLS;
    return table.map((row) => (isSmall ? { ...row } : row));
  }
  if (isArrow(table)) return table;
  const columns = Object.keys(table).map((name) => [name, findColumn(table, name) as Column] as const);
  if (columns.reduce((cells, [, { length }]) => cells + length, 0) > MOST_COPIED_CELLS) return table;
  const copy = (column: Column): Column => (isFloatArray(column) ? column.slice() : Array.from(column));
  return Object.fromEntries(columns.map(([name, column]) => [name, copy(column)]));
}
