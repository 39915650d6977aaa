// Finds a table's separator and header, and the place of each column that is asked for.
import { suggestion } from "../data/checks.ts";
import { InputError, quote } from "../data/errors.ts";
import { ordersOf } from "./dates.ts";
import { isNumber } from "./numbers.ts";
import { eachRecord, SPACES, type TextRecord } from "./records.ts";

export interface Layout {
  delimiter: string;
  /** Absent if the file starts with data. */
  header?: TextRecord;
  /** V1, V2, … where the file gives no name. */
  names: string[];
  /** The records before the table, such as a title. */
  above: TextRecord[];
  /** The table's first records. */
  sample: TextRecord[];
}

/** At a tie the first wins: commas and spaces turn up inside cells, and the others seldom do. */
const DELIMITERS = ["\t", ";", "|", ",", SPACES];
const SAMPLE_LINES = 500;

export const isValue = (cell: string): boolean => isNumber(cell) || ordersOf(cell).length > 0;

export const isComment = ({ cells }: TextRecord): boolean => /^(```|#+ |#$)/.test(cells[0]);

/** Upper case, since it is there that ß and ss meet. NumPy puts a # before the first name. */
const fold = (name: string): string =>
  name.normalize("NFKC").replace(/^#/, "").replace(/\s+/g, " ").trim().toUpperCase();

function firstLines(text: string): string {
  let end = 0;
  for (let i = 0; i < SAMPLE_LINES && end >= 0; i++) end = text.indexOf("\n", end + 1);
  return end < 0 ? text : text.slice(0, end);
}

function commonestWidth(records: TextRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [1, 0];
  return { width, count };
}

/** Whether a row has its numbers and dates where the next row has them. */
function isLike({ cells }: TextRecord, next?: TextRecord): boolean {
  return cells.some(isValue) && cells.every((cell, place) => isValue(cell) === isValue(next?.cells[place] ?? ""));
}

/** NumPy may put a lone # before the names, and R leaves the column of row numbers without one. */
function alignHeader(header: TextRecord, sample: TextRecord[], delimiter: string): TextRecord {
  const surplus = (count: number): boolean =>
    sample.length > 0 && sample.every(({ cells }) => cells.length === header.cells.length + count);
  if (header.cells[0] === "#" && surplus(-1)) return { ...header, cells: header.cells.slice(1) };
  const isNumbered = sample.every(({ cells }, row) => cells[0] === String(row + 1) && cells.at(-1) !== "");
  // Between commas, the extra cell could as well come from a decimal comma.
  return delimiter !== "," && isNumbered && surplus(1) ? { ...header, cells: ["", ...header.cells] } : header;
}

/** The header is the first row that holds the most of the wanted names, or else the first full one. */
function tryDelimiter(text: string, delimiter: string, wanted: string[]): Layout & { score: number } {
  const records: TextRecord[] = [];
  eachRecord(text, delimiter, (record) => records.push(record));
  const { width, count } = commonestWidth(records.filter((record) => !isComment(record)));
  const isData = ({ cells }: TextRecord): boolean =>
    cells.every((cell) => cell === "" || /^na$/i.test(cell) || isValue(cell));
  const matches = records.map((record) => {
    const names = record.cells.map(fold);
    const found = wanted.filter((name) => names.includes(fold(name))).length;
    return found > 0 && !isData(record) ? found : 0;
  });
  const most = Math.max(0, ...matches);
  const isFull = (record: TextRecord): boolean => !isComment(record) && record.cells.filter(Boolean).length > width / 2;
  const start = Math.max(0, most > 0 ? matches.indexOf(most) : records.findIndex(isFull));
  const first = records[start];
  const hasHeader = first !== undefined && (most > 0 || !(isData(first) || isLike(first, records[start + 1])));
  const sample = records.slice(hasHeader ? start + 1 : start);
  const header = hasHeader ? alignHeader(first, sample, delimiter) : undefined;
  const names = ((header ?? first)?.cells ?? []).map((cell, place) => (header && cell) || `V${place + 1}`);
  // Spaces split dates and labels as regularly as any separator splits cells, so they need a clear lead.
  const regularity = (count / (records.length + 1)) * (delimiter === SPACES ? 0.5 : 1);
  return { delimiter, header, names, above: records.slice(0, start), sample, score: most + regularity };
}

export function findLayout(text: string, wanted: string[], delimiter?: string): Layout {
  const start = firstLines(text);
  const given = delimiter ?? /^"?sep=([^"\n])/i.exec(start)?.[1];
  const layouts = (given ? [given] : DELIMITERS).map((candidate) => tryDelimiter(start, candidate, wanted));
  return layouts.reduce((best, layout) => (layout.score > best.score ? layout : best));
}

/** By its exact name, then by its name in any case, then by its place: V3 is the third. */
export function placeOf(file: string, { names, header }: Layout, name: string): number {
  const tests: ((candidate: string, place: number) => boolean)[] = [
    (candidate) => candidate === name,
    (candidate) => fold(candidate) === fold(name),
    (_, place) => name === `V${place + 1}`,
  ];
  for (const test of tests) {
    const places = names.flatMap((candidate, place) => (test(candidate, place) ? [place] : []));
    if (places.length === 1) return places[0];
    if (places.length === 0) continue;
    const choices = places.map((place) => `V${place + 1}`).join(" or ");
    throw new InputError(
      `${file}, line ${header?.line}: ${places.length} columns are named ${quote(name)}; ask for one by its place, as ${choices}`,
    );
  }
  const lack = header ? "no column" : "no header line, and so no column";
  throw new InputError(`${file} has ${lack} ${quote(name)}${suggestion(name, names)}`);
}
