// Writes CSV and TSV in which a user's text stays text when a spreadsheet opens it.

import Papa from "papaparse";
import { plainText } from "../data/plain-text.ts";
import { dateText, hasTimeOfDay } from "./dates.ts";

/** A missing value is an empty cell, and a date is ISO 8601. */
export type CsvValue = string | number | Date | null | undefined;

/** It may be called more than once. */
export type Rows = () => Iterable<readonly CsvValue[]>;

/**
 * Where a formula could start. A spreadsheet that expects another separator ignores the quotes, and starts a cell after
 * a semicolon, a tab or a line break. A negative number is no formula.
 */
const FORMULA_START = /(?<=^|[\n\t;])(?=(?:[^\S\n\t]|")*(?!-[\d.,]+(?:[eE][+-]?\d+)?$)[=+\-@])/g;
/** All but line breaks, tabs, and the marks that Hebrew and Arabic text needs. */
const TO_CLEAN = /[^\n\t\u061c\u200e\u200f]+/g;
/** Most cells, which need no second look. */
const PLAIN = /^\w[\w.:/-]*$/;

function textCell(text: string): string {
  if (PLAIN.test(text)) return text;
  const clean = text.replace(/\r\n?/g, "\n").replace(TO_CLEAN, plainText);
  const guarded = clean.replace(FORMULA_START, "'");
  return Papa.unparse([[guarded]], { quotes: guarded !== clean || /[\t;]/.test(clean) });
}

/** Gives a date a time if any in its column has one. It looks through the rows only as far as it must. */
export function dateSpeller(rows: Rows): (date: Date, column: number) => string {
  const isTimed = (cell: CsvValue): boolean => cell instanceof Date && hasTimeOfDay(cell.getTime());
  function hasTimes(column: number): boolean {
    for (const row of rows()) if (isTimed(row[column])) return true;
    return false;
  }
  const timed: boolean[] = [];
  return (date, column) => {
    timed[column] ??= hasTimes(column);
    return dateText(date, timed[column]);
  };
}

/** Between tabs a cell is kept to one line with no tab, since such files are often cut up with no regard for quotes. */
export function* delimitedLines(names: readonly string[], rows: Rows, separator: "," | "\t"): Generator<string> {
  const spell = dateSpeller(rows);
  function cell(value: CsvValue, column: number): string {
    if (typeof value === "string") return textCell(separator === "," ? value : value.replace(/[\t\n\r]/g, " "));
    if (value instanceof Date) return spell(value, column);
    return value == null || Number.isNaN(value) ? "" : String(value);
  }
  const line = (row: readonly CsvValue[]): string => `${row.map(cell).join(separator)}\n`;
  yield line(names);
  for (const row of rows()) yield line(row);
}

export const toCsv = (names: readonly string[], rows: readonly (readonly CsvValue[])[]): string =>
  [...delimitedLines(names, () => rows, ",")].join("");
