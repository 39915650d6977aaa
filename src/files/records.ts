// From pieces of text to rows of cells, each with the line it starts on. A cell becomes a string only when it is asked for.
import { FILE_LIMITS, pastLimit } from "./limits.ts";

export interface TextRecord {
  /** Without padding or quotes. */
  cells: string[];
  /** Counted from 1. */
  line: number;
  /** More than 1 if a quoted cell holds line breaks. */
  lineCount: number;
  hasBrokenQuote: boolean;
}

/** Stands for any run of spaces. */
export const SPACES = " ";

const [TAB, NEWLINE, SPACE, QUOTE] = [9, 10, 32, 34];
const LONGEST = FILE_LIMITS["characters in a row"];

/** While `visit` runs, the scanner stands for the record that it has just passed. */
export class RecordScanner {
  line = 1;
  lineCount = 1;
  hasBrokenQuote = false;
  width = 0;
  private text = "";
  /** The start and the end of each cell, inside any quotes. */
  private readonly bounds: number[] = [];
  /** Nothing can end the record until another quote comes. */
  private isInQuote = false;
  private hasDoubledQuote = false;
  private readonly separator: number;
  /** Kept, so that lines without one do not each search the rest of the text. */
  private nextSeparator = -1;

  constructor(
    private readonly file: string,
    private readonly delimiter: string,
    private readonly visit: (scanner: RecordScanner) => void,
  ) {
    this.separator = delimiter.charCodeAt(0);
  }

  cell(place: number): string {
    const { text, bounds } = this;
    const start = bounds[2 * place];
    const end = bounds[2 * place + 1];
    const cell = text.slice(start, end);
    const first = text.charCodeAt(start);
    const last = text.charCodeAt(end > start ? end - 1 : start);
    const trimmed = first > SPACE && first < 127 && last > SPACE && last < 127 ? cell : cell.trim();
    return this.hasDoubledQuote && text[start - 1] === '"' ? trimmed.replaceAll('""', '"') : trimmed;
  }

  record(): TextRecord {
    const { line, lineCount, hasBrokenQuote } = this;
    const cells: string[] = [];
    for (let place = 0; place < this.width; place++) cells.push(this.cell(place));
    return { cells, line, lineCount, hasBrokenQuote };
  }

  push(piece: string): void {
    // Joined so that it is flat: a string made with + is slower to index.
    this.text = [this.text, piece].join("");
    if (piece.includes('"')) this.isInQuote = false;
    if (piece.includes("\n") && !this.isInQuote) this.scanLines();
    if (this.text.length > LONGEST) this.refuseLength();
  }

  end(): void {
    this.push("\n");
    if (this.text === "") return;
    this.hasBrokenQuote = true;
    this.width = 0;
    this.visit(this);
  }

  private refuseLength(): never {
    const advice = this.text.includes("\n") && this.lineCount > 1 ? "a quote may have been left open" : undefined;
    throw pastLimit(`${this.file}, line ${this.line}`, "characters in a row", advice);
  }

  private scanLines(): void {
    const end = this.text.lastIndexOf("\n") + 1;
    let start = 0;
    this.nextSeparator = -1;
    while (start < end) {
      const next = this.scanRecord(start, end);
      this.isInQuote = next < 0 && !this.text.includes('"', end);
      if (next < 0) break;
      if (next - start > LONGEST + 1) this.refuseLength();
      this.visit(this);
      this.line += this.lineCount;
      start = next;
    }
    this.text = this.text.slice(start);
  }

  private closingQuote(from: number, end: number): number {
    const { text } = this;
    for (let at = from; at < end; at++) {
      const code = text.charCodeAt(at);
      if (code === NEWLINE) this.lineCount++;
      if (code !== QUOTE) continue;
      if (text.charCodeAt(at + 1) !== QUOTE) return at;
      this.hasDoubledQuote = true;
      at++;
    }
    return -1;
  }

  private separatorFrom(from: number, end: number): number {
    const { text } = this;
    if (this.nextSeparator >= from) return this.nextSeparator;
    let at = from;
    if (this.separator !== SPACE) at = text.indexOf(this.delimiter, from);
    else while (at < end && text.charCodeAt(at) !== SPACE && text.charCodeAt(at) !== TAB) at++;
    this.nextSeparator = at < 0 ? end : at;
    return this.nextSeparator;
  }

  /** Where the next record starts, or −1 if a quote is still open at `end`, which follows a line break. */
  private scanRecord(from: number, end: number): number {
    const { text, bounds, separator } = this;
    const isSpaced = separator === SPACE;
    const otherPadding = separator === TAB ? SPACE : TAB;
    this.lineCount = 1;
    this.hasBrokenQuote = this.hasDoubledQuote = false;
    let count = 0;
    let lineEnd = -1;
    for (let at = from; ; at++) {
      let code = text.charCodeAt(at);
      while (code === SPACE || code === otherPadding) code = text.charCodeAt(++at);
      const start = at;
      const close = code === QUOTE ? this.closingQuote(at + 1, end) : 0;
      if (close < 0) return -1;
      if (close > 0) at = close;
      if (lineEnd < at) lineEnd = text.indexOf("\n", at);
      at = Math.min(lineEnd, this.separatorFrom(at, end));
      if (close > 0 && at > close + 1 && text.slice(close + 1, at).trim() !== "") this.hasBrokenQuote = true;
      if (at > start || !isSpaced) {
        bounds[count++] = close > 0 ? start + 1 : start;
        bounds[count++] = close > 0 ? close : at;
      }
      if (at < lineEnd) continue;
      this.width = count / 2;
      return at + 1;
    }
  }
}

/** The records that hold anything. */
export function recordsOf(file: string, text: string, delimiter: string): TextRecord[] {
  const records: TextRecord[] = [];
  const scanner = new RecordScanner(file, delimiter, () => records.push(scanner.record()));
  scanner.push(text);
  scanner.end();
  return records.filter(({ cells }) => cells.some(Boolean));
}
