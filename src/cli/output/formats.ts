// A subcommand's result, and its text in each format. The text comes in pieces, so a long table is never held whole.

import { figure, fineFigure } from "../../api/summary-text.ts";
import { InputError } from "../../data/errors.ts";
import { plainText } from "../../data/plain-text.ts";
import { type CsvValue, dateSpeller, delimitedLines } from "../../files/csv.ts";

export const FORMATS = ["table", "csv", "tsv", "json", "svg"] as const;
export type Format = (typeof FORMATS)[number];

export interface Sheet {
  /** All different. */
  names: string[];
  rows(): Iterable<CsvValue[]>;
}

export interface Report {
  /** Lines for a person. Without them the usual sheet stands in, and so it does for `json`. */
  summary?: string[];
  json?(): object;
  /** By the value of --rows, the usual one first. */
  sheets: Record<string, () => Sheet>;
  svg?(): Promise<string>;
}

/** Keeps the `reserved` names, and puts "x." before any other that a reader could take for one of them. */
export function apartFrom(reserved: readonly string[], names: string[]): string[] {
  const taken = new Set(reserved);
  return names.map((name) => {
    let own = name;
    while (reserved.includes(own.toLowerCase()) || taken.has(own)) own = `x.${own}`;
    taken.add(own);
    return own;
  });
}

/** JSON leaves some of the characters that drive a terminal as they are. */
export function toJson(value: unknown, indent: number = 2): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, indent).replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, escaped);
}

function* records({ names, rows }: Sheet): Generator<object> {
  const spell = dateSpeller(rows);
  for (const row of rows())
    yield Object.fromEntries(row.map((cell, c) => [names[c], cell instanceof Date ? spell(cell, c) : (cell ?? null)]));
}

export const recordsOf = (sheet: Sheet): object[] => [...records(sheet)];

function shown(cell: Exclude<CsvValue, Date>): string {
  if (typeof cell === "string") return plainText(cell);
  if (cell == null || Number.isNaN(cell)) return "";
  return Number.isSafeInteger(cell) ? String(cell) : (Math.abs(cell) < 1000 ? figure : fineFigure)(cell);
}

/** Text to the left of its column, and numbers to the right. It passes over the rows twice. */
export function* alignedLines({ names, rows }: Sheet): Generator<string> {
  const spell = dateSpeller(rows);
  const text = (cell: CsvValue, c: number): string => (cell instanceof Date ? spell(cell, c) : shown(cell));
  const widths = names.map((name) => shown(name).length);
  const isText = names.map(() => false);
  for (const row of rows()) {
    row.forEach((cell, c) => {
      widths[c] = Math.max(widths[c], text(cell, c).length);
      isText[c] ||= typeof cell === "string";
    });
  }
  const pad = (cell: CsvValue, c: number): string => text(cell, c)[isText[c] ? "padEnd" : "padStart"](widths[c]);
  const line = (row: CsvValue[]): string => row.map(pad).join("  ").trimEnd();
  yield line(names);
  for (const row of rows()) yield line(row);
}

function* jsonLines(sheet: Sheet): Generator<string> {
  yield "[";
  let separator = "";
  for (const record of records(sheet)) {
    yield `${separator}\n  ${toJson(record, 0)}`;
    separator = ",";
  }
  yield "\n]\n";
}

export function* textLines(lines: Iterable<string>): Generator<string> {
  for (const line of lines) yield `${plainText(line)}\n`;
}

/** `rows` asks for that sheet alone, in any format but SVG. */
export async function render(report: Report, format: Format, rows?: string): Promise<Iterable<string>> {
  const sheet = rows === undefined ? Object.values(report.sheets)[0] : report.sheets[rows];
  const { summary, json } = rows === undefined ? report : ({} as Partial<Report>);
  switch (format) {
    case "table":
      return textLines(summary ?? alignedLines(sheet()));
    case "json":
      return json ? [toJson(json()), "\n"] : jsonLines(sheet());
    case "svg":
      if (!report.svg) throw new InputError("this command has no plot; choose table, csv, tsv or json");
      return [await report.svg()];
    default: {
      const table = sheet();
      return delimitedLines(table.names, table.rows, format === "csv" ? "," : "\t");
    }
  }
}
