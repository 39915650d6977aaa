// Tells a table's data rows from what else is under its header, and says what it passed over.
import { InputError, quote } from "../data/errors.ts";
import type { TableBuilder } from "./builder.ts";
import { isMissingCell, isValue } from "./cells.ts";
import { Growing } from "./growing.ts";
import { isComment, type Layout } from "./layout.ts";
import { checkFileLimit, checkTableSize, mostRows } from "./limits.ts";
import { type RecordScanner, SPACES, type TextRecord } from "./records.ts";

const TOTALS = /^(grand )?(totals?|sum):?$/i;
/** More rows than this, at the end, are no footnotes. */
const MOST_FOOTER_ROWS = 50;

/** A first row with no value in it, over a row with values where it has words. */
function unitsLine({ header, sample: [first, second] }: Layout, places: number[]): number | undefined {
  if (!header || !second || first.cells.some(isValue)) return undefined;
  // A dash stands for a quantity with no unit.
  if (first.cells.length > 1 && first.cells.every((cell) => /^-*$/.test(cell))) return first.line;
  const isUnit = (place: number): boolean =>
    !isMissingCell(first.cells[place] ?? "") && isValue(second.cells[place] ?? "");
  return places.some(isUnit) && !first.cells.some((cell) => /^\W?\d/.test(cell)) ? first.line : undefined;
}

/** `jumps` holds pairs of a row and its line, for each row that is not on the line after the last. */
function lineLocator(jumps: Growing<Float64Array>): (row: number) => string {
  return (row) => {
    let at = jumps.length - 2;
    while (at > 0 && jumps.data[at] > row) at -= 2;
    return `line ${jumps.data[at + 1] + row - jumps.data[at]}`;
  };
}

export class RowReader {
  private count = 0;
  private nextLine = 0;
  private readonly jumps = new Growing(Float64Array);
  private readonly remarks = new Map<string, { line: number; count: number }>();
  /** Totals and footnotes, which are data after all if a row follows. */
  private footer: TextRecord[] = [];
  /** Words for totals that have turned out to be labels. */
  private readonly groups = new Set<string>();
  private readonly firstLine: number;
  private readonly unitsLine?: number;
  private readonly width: number;
  private readonly usualWidth: number;
  private readonly mostRows: number;
  private readonly firstName: string;
  private readonly labelsLookLikeComments: boolean;
  private readonly mayBeShort: boolean;

  constructor(
    private readonly layout: Layout,
    private readonly places: number[],
    private readonly table: TableBuilder,
  ) {
    const { delimiter, header, names, above, sample } = layout;
    this.firstLine = header ? header.line + header.lineCount : sample[0].line;
    this.unitsLine = unitsLine(layout, places);
    this.width = header ? header.cells.findLastIndex(Boolean) + 1 : names.length;
    this.usualWidth = Math.max(names.length, sample[0]?.cells.length ?? 0);
    this.mostRows = mostRows(places.length);
    this.firstName = header?.cells[0] ?? "";
    this.labelsLookLikeComments = sample.every(isComment);
    // Otherwise nothing says that it is the last cells that a short row lacks.
    this.mayBeShort = delimiter !== SPACES && sample.some(({ cells }) => cells.length >= this.width);
    table.locate = lineLocator(this.jumps);
    for (const { line } of above) this.remark("skipped, as it is above the table", line);
    if (!header) this.remark("read as data, since it does not look like a header", this.firstLine);
  }

  /** Whether the record may be data. */
  take(scanner: RecordScanner): boolean {
    if (scanner.line < this.firstLine) return false;
    if (!this.isPlain(scanner)) return this.examine(scanner.record());
    if (this.footer.length > 0) this.acceptFooter();
    const { places, table } = this;
    this.startRow(scanner.line);
    for (let c = 0; c < places.length; c++) table.push(c, scanner.cell(places[c]));
    return true;
  }

  end(): void {
    const { table } = this;
    for (const record of this.footer.filter(({ cells }) => cells.some(Boolean)))
      this.remark(`skipped, as ${this.isTotals(record) ? "a row of totals" : "it is below the table"}`, record.line);
    if (this.count === 0) throw new InputError(`${table.file} has a header but no rows`);
    const notes = [...this.remarks].map(
      ([what, { line, count }]) => `${this.where(line)}${count > 1 ? ` and ${count - 1} more` : ""}: ${what}`,
    );
    table.notes.unshift(...notes);
  }

  /** True of nearly every row, and only if `examine` would accept it without a word. */
  private isPlain(scanner: RecordScanner): boolean {
    const { width, lineCount, hasBrokenQuote, line } = scanner;
    if (width !== this.layout.names.length || lineCount > 1 || hasBrokenQuote || line === this.unitsLine) return false;
    const first = scanner.cell(0);
    if (first === "" || first === this.firstName) return false;
    const code = first.charCodeAt(0);
    if (code >= 45 && code <= 57) return true;
    return !/^[#`]/.test(first) && !TOTALS.test(first) && (width === 1 || scanner.cell(1) !== "");
  }

  private where(line: number): string {
    return `${this.table.file}, line ${line}`;
  }

  private remark(what: string, line: number): void {
    const entry = this.remarks.get(what) ?? { line, count: 0 };
    entry.count++;
    this.remarks.set(what, entry);
  }

  private startRow(line: number): void {
    if (line !== this.nextLine) {
      this.jumps.push(this.count);
      this.jumps.push(line);
    }
    this.nextLine = line + 1;
    if (++this.count > this.mostRows) checkTableSize(this.where(line), this.count, this.places.length);
  }

  private reasonToSkip(record: TextRecord): string | undefined {
    const { cells, line } = record;
    if (line === this.unitsLine) return "a row of units";
    if (this.layout.header?.cells.every((name, place) => name === cells[place])) return "a repeat of the header";
    return isComment(record) && !this.labelsLookLikeComments ? "a comment" : undefined;
  }

  /** Unless other rows start with the same word, which then names a group. */
  private isTotals(record: TextRecord): boolean {
    const word = record.cells.find(Boolean) ?? "";
    if (!TOTALS.test(word) || this.groups.has(word)) return false;
    const isShared = ({ cells, line }: TextRecord): boolean => line !== record.line && cells.find(Boolean) === word;
    return !this.layout.sample.some(isShared) && !this.footer.some(isShared);
  }

  /** Some words in the first cell, and nothing else. */
  private isFootnote({ cells }: TextRecord): boolean {
    const isAlone = this.width > 1 && cells.findLastIndex(Boolean) === 0;
    return isAlone && /\p{L}.* |\s\p{L}/u.test(cells[0]) && !isValue(cells[0]);
  }

  private examine(record: TextRecord): boolean {
    const { cells, line } = record;
    const reason = this.reasonToSkip(record);
    if (record.hasBrokenQuote && !reason) {
      throw new InputError(
        `${this.where(line)}: a quoted cell does not end properly; a quote inside one is written ""`,
      );
    }
    if (!cells.some(Boolean)) {
      if (this.table.options.keepEmpty) this.keepEmpty(record);
      return false;
    }
    if (reason) this.remark(`skipped, as ${reason}`, line);
    else if (this.footer.length < MOST_FOOTER_ROWS && (this.isTotals(record) || this.isFootnote(record)))
      this.footer.push(record);
    else {
      this.acceptFooter();
      this.accept(record);
    }
    return !reason;
  }

  /** A blank line is a row only in a file of one column, and there the last one is the file's end. */
  private keepEmpty(record: TextRecord): void {
    if (record.cells.length < this.width) return;
    this.acceptFooter();
    if (this.width === 1) this.footer.push(record);
    else this.accept(record);
  }

  private acceptFooter(): void {
    for (const record of this.footer) this.accept(record);
    this.footer = [];
  }

  private accept({ cells, line, lineCount }: TextRecord): void {
    const { width, places, table } = this;
    const { delimiter, header, names } = this.layout;
    const source = header ? "the header" : "the first row";
    if (cells.length > names.length && cells.slice(names.length).some(Boolean)) {
      checkFileLimit(this.where(line), "columns", cells.length);
      throw new InputError(
        `${this.where(line)}: ${cells.length} cells, but ${source} has ${names.length}; a cell that holds ${quote(delimiter)} needs quotes around it`,
      );
    }
    if (cells.length < width && !this.mayBeShort)
      throw new InputError(`${this.where(line)}: ${cells.length} cells, but ${source} has ${width}`);
    if (cells.length > this.usualWidth) this.remark(`more cells than ${source}, but the extra ones are empty`, line);
    if (cells.length < width) this.remark(`fewer cells than ${source}; the last ones were read as missing`, line);
    if (lineCount > 1 && cells.some((cell) => cell.split(delimiter).length >= width))
      this.remark("a quoted cell runs over several lines, and may have swallowed rows", line);
    const word = cells.find(Boolean) ?? "";
    if (TOTALS.test(word)) this.groups.add(word);
    this.startRow(line);
    for (let c = 0; c < places.length; c++) table.push(c, cells[places[c]] ?? "");
  }
}
