// Writes CSV in which a user's text stays text when a spreadsheet opens it.
import Papa from "papaparse";
import { plainText } from "../plot/labels.ts";

/** A spreadsheet would run a cell that starts like a formula, and some split cells at semicolons. */
export function textCell(text: string): string {
  return Papa.unparse([[plainText(text)]], {
    escapeFormulae: /^\s*(?!-[\d.,]+([eE][+-]?\d+)?$)[=+\-@]/,
    quotes: text.includes(";"),
  });
}

/** A missing value is an empty cell, and a date is ISO 8601. */
export type CsvValue = string | number | Date | null | undefined;

function cell(value: CsvValue): string {
  if (typeof value === "string") return textCell(value);
  if (value instanceof Date) return value.toISOString().replace("T00:00:00.000Z", "");
  return value == null || Number.isNaN(value) ? "" : String(value);
}

export const csvLine = (values: readonly CsvValue[]): string => `${values.map(cell).join(",")}\n`;

export function toCsv(header: readonly string[], rows: Iterable<readonly CsvValue[]>): string {
  return csvLine(header) + Array.from(rows, csvLine).join("");
}
