// Tells a table's data rows from what else is under its header, and says what it passed over.
import { InputError, quote } from "../data/errors.ts";
import { isMissingCell } from "./columns.ts";
import { isComment, isValue, type Layout } from "./layout.ts";
import { eachRecord, SPACES, type TextRecord } from "./records.ts";

export interface Rows {
  /** The cells of each column that was asked for. */
  cells: string[][];
  /** The line that each row starts on. */
  lines: number[];
  notes: string[];
}

/** Each cell in use is held as a string for a while, and many more would exhaust Node's heap. */
const MAX_CELLS = 20_000_000;

/** A first row with no value in it, over a row with values where it has words. */
function unitsLine({ header, sample: [first, second] }: Layout, places: number[]): number | undefined {
  if (!header || !second || first.cells.some(isValue)) return undefined;
  const isUnit = (place: number): boolean =>
    !isMissingCell(first.cells[place] ?? "") && isValue(second.cells[place] ?? "");
  return places.some(isUnit) && !first.cells.some((cell) => /^\W?\d/.test(cell)) ? first.line : undefined;
}

export function readRows(file: string, text: string, layout: Layout, places: number[]): Rows {
  const { delimiter, header, names, above, sample } = layout;
  const rows: Rows = { cells: places.map(() => []), lines: [], notes: [] };
  const remarks = new Map<string, { line: number; count: number }>();
  const remark = (what: string, line: number): void => {
    const entry = remarks.get(what) ?? { line, count: 0 };
    entry.count++;
    remarks.set(what, entry);
  };
  const firstLine = header ? header.line + header.lineCount : sample[0].line;
  const units = unitsLine(layout, places);
  const width = header ? header.cells.findLastIndex(Boolean) + 1 : names.length;
  const usualWidth = Math.max(names.length, sample[0]?.cells.length ?? 0);
  const source = header ? "the header" : "the first row";
  const labelsLookLikeComments = sample.every(isComment);
  // Otherwise nothing says that it is the last cells that a short row lacks.
  const mayBeShort = delimiter !== SPACES && sample.some(({ cells }) => cells.length >= width);

  const reasonToSkip = (record: TextRecord): string | undefined => {
    const { cells, line } = record;
    if (line === units) return "a row of units";
    if (header?.cells.every((name, place) => name === cells[place])) return "a repeat of the header";
    if (isComment(record) && !labelsLookLikeComments) return "a comment";
    return undefined;
  };

  for (const { line } of above) remark("skipped, as it is above the table", line);
  if (!header) remark("read as data, since it does not look like a header", firstLine);
  let last: TextRecord | undefined;
  eachRecord(text, delimiter, (record) => {
    const { cells, line, lineCount } = record;
    if (record.hasBrokenQuote) {
      throw new InputError(
        `${file}, line ${line}: a quoted cell does not end properly; a quote inside one is written ""`,
      );
    }
    if (line < firstLine) return;
    const reason = reasonToSkip(record);
    if (reason) return remark(`skipped, as ${reason}`, line);
    if (cells.length > names.length && cells.slice(names.length).some(Boolean)) {
      throw new InputError(
        `${file}, line ${line}: ${cells.length} cells, but ${source} has ${names.length}; a cell that holds ${quote(delimiter)} needs quotes around it`,
      );
    }
    if (cells.length < width && !mayBeShort) {
      throw new InputError(`${file}, line ${line}: ${cells.length} cells, but ${source} has ${width}`);
    }
    if (cells.length > usualWidth) remark(`more cells than ${source}, but the extra ones are empty`, line);
    if (cells.length < width) remark(`fewer cells than ${source}; the last ones were read as missing`, line);
    if (lineCount > 1 && cells.some((cell) => cell.split(delimiter).length >= width)) {
      remark("a quoted cell runs over several lines, and may have swallowed rows", line);
    }
    if (rows.lines.length * places.length >= MAX_CELLS) {
      throw new InputError(
        `${file}, line ${line}: the columns in use are past the limit of ${MAX_CELLS / 1e6} million cells`,
      );
    }
    for (let c = 0; c < places.length; c++) rows.cells[c].push(cells[places[c]] ?? "");
    rows.lines.push(line);
    last = record;
  });
  if (last && /^(grand )?(totals?|sum):?$/i.test(last.cells.find(Boolean) ?? "") && !isLabel(last, sample)) {
    for (const column of [rows.lines, ...rows.cells]) column.pop();
    remark("skipped, as a row of totals", last.line);
  }
  rows.notes = [...remarks].map(
    ([what, { line, count }]) => `${file}, line ${line}${count > 1 ? ` and ${count - 1} more` : ""}: ${what}`,
  );
  return rows;
}

/** Whether other rows start with the same word, which then names a group. */
function isLabel(record: TextRecord, sample: TextRecord[]): boolean {
  return sample.some(({ cells, line }) => line !== record.line && cells.find(Boolean) === record.cells.find(Boolean));
}
