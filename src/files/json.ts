// Reads JSON: an array of rows, an object a line, or an object of columns.
import { InputError, quote } from "../data/errors.ts";
import type { FileTable, OpenFile, TableBuilder } from "./builder.ts";
import { JsonSplitter } from "./json-values.ts";
import { checkFileLimit, checkTableSize } from "./limits.ts";
import { distinctNames, foldWords, placeFinder, refuseName } from "./names.ts";
import { peek } from "./source.ts";

type Fields = Record<string, unknown>;
type Batches = AsyncIterable<unknown[]> | unknown[][];

const SAMPLE_ROWS = 1000;

const isNested = (value: unknown): value is Fields => typeof value === "object" && value !== null;

/** Takes a row's cell by its key, or by that key in another style, as when rows were typed by hand. */
function cellOf(row: Fields, key: string, isOther: (key: string) => boolean): unknown {
  if (Object.hasOwn(row, key)) return row[key];
  const found = Object.keys(row).find(isOther);
  return found === undefined ? undefined : row[found];
}

function keysOf(file: string, rows: unknown[]): string[] {
  const keys = new Map<string, string>();
  const seen = new Set<string>();
  for (const row of rows.filter(isNested)) {
    for (const key of Object.keys(row)) {
      if (seen.has(key)) continue;
      seen.add(key);
      // Two styles of a name are one column, unless a row has both.
      const first = keys.get(foldWords(key));
      if (first === undefined) keys.set(foldWords(key), key);
      else if (Object.hasOwn(row, first)) keys.set(`\0${key}`, key);
    }
    checkFileLimit(file, "columns", keys.size);
  }
  return [...keys.values()];
}

/** `header` names the cells of rows that are arrays. */
function openRows(file: string, sample: unknown[], batches: Batches, header?: string[]): OpenFile {
  const keys = keysOf(file, sample);
  const names = header ?? (Array.isArray(sample[0]) ? keys.map((_, place) => `V${place + 1}`) : keys);
  if (names.length === 0) throw new InputError(`${file} has no rows`);

  async function read(table: TableBuilder): Promise<FileTable> {
    const find = placeFinder(file, names);
    const known = new Set(keys);
    // A name that the first rows lack may yet turn up.
    const wanted = table.requests.map(([name]) => {
      const key = keys[find(name) ?? -1] ?? name;
      const folded = foldWords(key);
      return { name, key, isSeen: false, isOther: (other: string) => !known.has(other) && foldWords(other) === folded };
    });
    let count = 0;
    for await (const rows of batches) {
      checkTableSize(file, count + rows.length, wanted.length);
      for (const row of rows) {
        if (!isNested(row)) throw new InputError(`${file}, row ${count + 1}: ${quote(row)} is not an object`);
        for (let c = 0; c < wanted.length; c++) {
          const cell = cellOf(row, wanted[c].key, wanted[c].isOther);
          if (cell !== undefined) wanted[c].isSeen = true;
          table.pushValue(c, cell, count);
        }
        count++;
      }
    }
    for (const { name, isSeen } of wanted) if (!isSeen) refuseName(file, name, names);
    return table.finish();
  }
  return { names: distinctNames(names), read };
}

const isHeader = (row: unknown): row is string[] =>
  Array.isArray(row) && row.every((cell) => typeof cell === "string" && Number.isNaN(Number(cell)));

function openColumns(file: string, columns: [string, unknown[]][]): OpenFile {
  const names = columns.map(([name]) => name);
  checkFileLimit(file, "columns", names.length);
  async function read(table: TableBuilder): Promise<FileTable> {
    const find = placeFinder(file, names);
    const wanted = table.requests.map(([name]) => columns[find(name) ?? refuseName(file, name, names)]);
    for (const [c, [name, cells]] of wanted.entries()) {
      const [firstName, { length }] = wanted[0];
      if (cells.length !== length) {
        const lengths = `${quote(name)} has ${cells.length} rows, but ${quote(firstName)} has ${length}`;
        throw new InputError(`${file}: column ${lengths}`);
      }
      checkTableSize(file, length, wanted.length);
      for (let row = 0; row < length; row++) table.pushValue(c, cells[row], row);
    }
    return table.finish();
  }
  return { names, read };
}

/** One object: columns as arrays, rows under some key, or what pandas writes. */
function openDocument(file: string, document: Fields): OpenFile {
  const entries = Object.entries(document);
  const arrays = entries.filter((entry): entry is [string, unknown[]] => Array.isArray(entry[1]));
  const tables = arrays.filter(([, items]) => isNested(items[0]));
  const header = isHeader(document.columns) && tables.length === 1 ? document.columns : undefined;
  if (
    tables.length === 1 &&
    (header || arrays.every(([, items]) => items === tables[0][1] || items.length !== tables[0][1].length))
  ) {
    const [[, rows]] = tables;
    return openRows(file, rows.slice(0, SAMPLE_ROWS), [rows], Array.isArray(rows[0]) ? header : undefined);
  }
  if (tables.length > 1 && tables.length === arrays.length) {
    throw new InputError(`${file} holds several tables, ${quote(tables.map(([key]) => key))}; save one by itself`);
  }
  if (arrays.length > 0) return openColumns(file, arrays);
  const objects = entries.filter((entry): entry is [string, Fields] => isNested(entry[1]));
  if (objects.length === 1 && Object.values(objects[0][1]).some(Array.isArray))
    return openDocument(file, objects[0][1]);
  if (objects.length < entries.length) return openRows(file, [document], [[document]]);
  // Columns keyed by the row, or rows keyed by a label. A table is longer than it is wide.
  const inner = [...new Set(objects.flatMap(([, cells]) => Object.keys(cells)))];
  const rows = objects.map(([, row]) => row);
  if (inner.length < objects.length && !inner.every((key) => /^\d+$/.test(key)))
    return openRows(file, rows.slice(0, SAMPLE_ROWS), [rows]);
  checkTableSize(file, inner.length, objects.length);
  return openColumns(
    file,
    objects.map(([name, cells]) => [name, inner.map((key) => cells[key])]),
  );
}

/** Tells a table that is wrapped in an array from a lone row, which may have a list among its cells. */
function holdsTable(item: unknown): boolean {
  const values = isNested(item) && !Array.isArray(item) ? Object.values(item) : [];
  const arrays = values.filter(Array.isArray);
  return arrays.length > 1 || (arrays.length === 1 && (values.length === 1 || isNested(arrays[0][0])));
}

export async function openJson(file: string, pieces: AsyncIterable<string>): Promise<OpenFile> {
  const splitter = new JsonSplitter(file);
  async function* batches(): AsyncGenerator<unknown[]> {
    for await (const piece of pieces) yield splitter.push(piece);
    splitter.end();
  }
  let count = 0;
  const { head, all } = await peek(batches(), ({ length }) => {
    count += length;
    return count >= SAMPLE_ROWS;
  });
  const sample = head.flat().slice(0, SAMPLE_ROWS);
  const [first] = sample;
  if (sample.length === 1 && (!splitter.isArray || holdsTable(first))) return openDocument(file, first as Fields);
  if (!isHeader(first)) return openRows(file, sample, all);
  head.find(({ length }) => length > 0)?.shift();
  return openRows(file, sample, all, first);
}
