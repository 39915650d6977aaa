import { suggestion } from "./checks.ts";
import { type Column, isColumn, type Value } from "./column.ts";
import { InputError, quote } from "./errors.ts";

interface ArrowTable {
  getChild(name: string): Column | null | undefined;
  schema?: { fields: readonly { name: string }[] };
}

/** An object of columns, an array of row objects, or an Arrow table. A single value stands for a whole column. */
export type Table = Readonly<Record<string, Column | Value>> | readonly Readonly<Record<string, Value>>[] | ArrowTable;

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(value instanceof Date) && !isColumn(value);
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
    return table.some((row) => Object.hasOwn(row ?? {}, name)) ? table.map((row) => row?.[name]) : undefined;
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
