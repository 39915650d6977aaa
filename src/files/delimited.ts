// Reads CSV and its kin: the layout from the first lines, and then the rows as they come.
import { InputError } from "../data/errors.ts";
import type { FileTable, MarkRule, OpenFile, TableBuilder } from "./builder.ts";
import { findLayout, type Layout } from "./layout.ts";
import { checkFileLimit } from "./limits.ts";
import { distinctNames, placeFinder, refuseName } from "./names.ts";
import { type DecimalMark, isAmbiguous, markShownBy } from "./numbers.ts";
import { RecordScanner } from "./records.ts";
import { RowReader } from "./rows.ts";
import { peek } from "./source.ts";

const SAMPLE_LINES = 500;
/** A wide table makes do with fewer lines. */
const [SAMPLE_CHARACTERS, FEWEST_LINES] = [250_000, 10];

async function firstLines(
  file: string,
  pieces: AsyncGenerator<string>,
): Promise<{ start: string; all: AsyncGenerator<string> }> {
  let [lines, seen, lineStart] = [0, 0, 0];
  let isEnough = false;
  const checkLine = (end: number): void =>
    checkFileLimit(`${file}, line ${lines + 1}`, "characters in a row", end - lineStart);
  const { head, all } = await peek(pieces, (piece) => {
    for (let at = piece.indexOf("\n"); at >= 0 && !isEnough; at = piece.indexOf("\n", at + 1)) {
      checkLine(seen + at);
      lineStart = seen + at + 1;
      isEnough = ++lines >= (lineStart < SAMPLE_CHARACTERS ? SAMPLE_LINES : FEWEST_LINES);
    }
    seen += piece.length;
    if (!isEnough) checkLine(seen);
    return isEnough;
  });
  return { start: head.join("").slice(0, isEnough ? lineStart : seen), all };
}

/** Other numbers in the file settle it. Failing that, 1.234 has a decimal point, except between semicolons. */
function likelyMark(delimiter: string, cell: string, marks: Set<DecimalMark>): DecimalMark | undefined {
  const [mark] = marks;
  // Between commas, one cell such as "1,5" is too little to turn another column's points into separators.
  if (marks.size === 1) return mark === "," && delimiter === "," && cell.includes(".") ? undefined : mark;
  return cell.includes(".") && delimiter !== ";" ? "." : undefined;
}

async function readRows(pieces: AsyncIterable<string>, layout: Layout, table: TableBuilder): Promise<FileTable> {
  const { file, requests, options } = table;
  const { delimiter, header, names, sample } = layout;
  const find = placeFinder(`${file}, line ${header?.line}`, names);
  const places = requests.map(([name]) => find(name) ?? refuseName(file, name, names, header !== undefined));

  const marks = new Set<DecimalMark>();
  const noteMark = (cell: string): void => {
    const mark = /[.,]/.test(cell) && markShownBy(cell);
    if (mark) marks.add(mark);
  };
  for (const { cells } of sample) cells.forEach(noteMark);
  // Only then is it worth looking at the columns that are not in use, past the first lines.
  const needsMark =
    !options.decimal &&
    marks.size === 0 &&
    sample.some(({ cells }) =>
      places.some((place) => isAmbiguous(cells[place] ?? "") && !likelyMark(delimiter, cells[place], marks)),
    );

  const rows = new RowReader(layout, places, table);
  const scanner = new RecordScanner(file, delimiter, () => {
    if (rows.take(scanner) && needsMark && marks.size === 0) scanner.record().cells.forEach(noteMark);
  });
  for await (const piece of pieces) scanner.push(piece);
  scanner.end();
  rows.end();
  const rule: MarkRule = (cell, shown) => likelyMark(delimiter, cell, new Set([...marks, ...shown]));
  return table.finish(rule);
}

export async function openDelimited(
  file: string,
  pieces: AsyncGenerator<string>,
  delimiter?: string,
): Promise<OpenFile> {
  const { start, all } = await firstLines(file, pieces);
  const layout = findLayout(file, start, [], delimiter);
  const { names, header, sample } = layout;
  if (names.length === 0) throw new InputError(`${file} is empty`);
  return {
    names: distinctNames(names).filter((_, place) => header?.cells[place] || sample.some(({ cells }) => cells[place])),
    read(table) {
      const wanted = table.requests.map(([name]) => name);
      // The names that are asked for tell the header from a title better than anything else does.
      return readRows(all, table.isLenient ? layout : findLayout(file, start, wanted, delimiter), table);
    },
  };
}
