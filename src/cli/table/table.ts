// Reads delimited text, as people and spreadsheets save it, into typed columns.
import { InputError, quote } from "../../data/errors.ts";
import { type CellOptions, type ColumnType, type TypedColumn, typeColumn } from "./columns.ts";
import { decode } from "./decode.ts";
import { findLayout, type Layout, placeOf } from "./layout.ts";
import { type DecimalMark, markShownBy } from "./numbers.ts";
import { readRows } from "./rows.ts";

export interface ReadOptions extends CellOptions {
  delimiter?: string;
}

export type ColumnRequest = readonly [name: string, type: ColumnType];

export interface FileTable {
  /** Under the names that they were asked for by. The library takes this as a table. */
  columns: Record<string, TypedColumn>;
  /** The file, line and column of a cell, for a message. */
  where(name: string, row: number): string;
  /** What was skipped or assumed. */
  notes: string[];
}

/** Other numbers in the file settle it. Failing that, 1.234 has a decimal point, except between semicolons. */
function likelyDecimal({ sample, delimiter }: Layout, cell: string): DecimalMark | undefined {
  const marks = new Set(sample.flatMap(({ cells }) => cells.flatMap((other) => markShownBy(other) ?? [])));
  const [mark] = marks;
  // Between commas, one cell such as "1,5" is too little to turn another column's points into separators.
  if (marks.size === 1) return mark === "," && delimiter === "," && cell.includes(".") ? undefined : mark;
  return cell.includes(".") && delimiter !== ";" ? "." : undefined;
}

function open(file: string, bytes: Buffer, wanted: string[], delimiter?: string): { text: string; layout: Layout } {
  const text = decode(file, bytes);
  const layout = findLayout(text, wanted, delimiter);
  if (layout.names.length === 0) throw new InputError(`${file} is empty`);
  return { text, layout };
}

export function readHeader(file: string, bytes: Buffer, { delimiter }: ReadOptions = {}): string[] {
  const { names, header, sample } = open(file, bytes, [], delimiter).layout;
  return names.filter((_, place) => header?.cells[place] || sample.some(({ cells }) => cells[place]));
}

/**
 * Only the columns asked for are read, so a fault in another does no harm. A column that is asked for twice has the
 * type of its first request.
 */
export function readTable(
  file: string,
  bytes: Buffer,
  requests: ColumnRequest[],
  options: ReadOptions = {},
): FileTable {
  const distinct = requests.filter(([name], i) => requests.findIndex(([other]) => other === name) === i);
  const wanted = distinct.map(([name]) => name);
  const { text, layout } = open(file, bytes, wanted, options.delimiter);
  const places = wanted.map((name) => placeOf(file, layout, name));
  const { cells, lines, notes } = readRows(file, text, layout, places);
  if (lines.length === 0) throw new InputError(`${file} has a header but no rows`);
  const where = (name: string, row: number): string => `${file}, line ${lines[row]}, column ${quote(name)}`;
  const columns = distinct.map(([name, type], c): [string, TypedColumn] => {
    const column = typeColumn(cells[c], type, {
      ...options,
      likelyDecimal: (cell) => likelyDecimal(layout, cell),
      where: (row) => where(name, row),
      note: (note) => notes.push(note),
    });
    if ((column as unknown[]).every((value) => value === null || Number.isNaN(value))) {
      throw new InputError(`${file}: column ${quote(name)} has no values`);
    }
    return [name, column];
  });
  return { columns: Object.fromEntries(columns), where, notes };
}
