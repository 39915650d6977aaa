// Reads delimited text, as people and spreadsheets save it, into typed columns.
import { InputError, quote } from "../data/errors.ts";
import { type CellOptions, type ColumnType, type TypedColumn, typeColumn } from "./columns.ts";
import { decode } from "./decode.ts";
import { findLayout, type Layout, placeOf } from "./layout.ts";
import { type DecimalMark, markShownBy } from "./numbers.ts";
import { readRows } from "./rows.ts";
import { type ByteSource, chunksOf, type StreamOptions } from "./source.ts";

export interface ReadOptions extends CellOptions {
  delimiter?: string;
}

export interface OpenOptions extends ReadOptions, StreamOptions {
  /** Gives dates as a DateColumn, which is small but cannot be posted to a worker, in place of an array of Dates. */
  packDates?: boolean;
}

export interface TableFile {
  /** Of the columns that hold anything. V1, V2, … where the file gives no name. */
  names: string[];
  /** Reads the rest of the file, once. With no requests it gives every column, as text if it is nothing else. */
  read(requests?: readonly ColumnRequest[]): Promise<FileTable>;
  /** Lets go of a file that will not be read. */
  close(): void;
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

function open(file: string, text: string, wanted: string[], delimiter?: string): { text: string; layout: Layout } {
  const layout = findLayout(text, wanted, delimiter);
  if (layout.names.length === 0) throw new InputError(`${file} is empty`);
  return { text, layout };
}

function readHeader(file: string, text: string, { delimiter }: ReadOptions = {}): string[] {
  const { names, header, sample } = open(file, text, [], delimiter).layout;
  return names.filter((_, place) => header?.cells[place] || sample.some(({ cells }) => cells[place]));
}

/**
 * Only the columns asked for are read, so a fault in another does no harm. A column that is asked for twice has the
 * type of its first request.
 */
function readColumns(
  file: string,
  text: string,
  requests: readonly ColumnRequest[],
  options: ReadOptions = {},
): FileTable {
  const distinct = requests.filter(([name], i) => requests.findIndex(([other]) => other === name) === i);
  const wanted = distinct.map(([name]) => name);
  const { layout } = open(file, text, wanted, options.delimiter);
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

/** Reads as far as the header. */
export async function openTable({ name, chunks, size }: ByteSource, options: OpenOptions = {}): Promise<TableFile> {
  const parts: Uint8Array[] = [];
  let count = 0;
  for await (const chunk of "getReader" in chunks ? chunksOf(chunks) : chunks) {
    options.signal?.throwIfAborted();
    parts.push(chunk);
    count += chunk.length;
    options.onProgress?.({ bytes: count, fraction: size ? count / size : undefined });
  }
  const bytes = new Uint8Array(await new Blob(parts as BlobPart[]).arrayBuffer());
  const text = await decode(name, bytes);
  const names = readHeader(name, text, options);
  const all = names.map((column): ColumnRequest => [column, "any"]);
  return { names, read: async (requests = all) => readColumns(name, text, requests, options), close() {} };
}

export async function readTable(
  source: ByteSource,
  requests?: readonly ColumnRequest[],
  options?: OpenOptions,
): Promise<FileTable> {
  return (await openTable(source, options)).read(requests);
}
