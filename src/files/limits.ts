// The largest file of each kind. docs/files.md lists them.
import { InputError } from "../data/errors.ts";

export const FILE_LIMITS = {
  "characters in a row": 2_000_000,
  columns: 50_000,
  rows: 100_000_000,
  "cells in the columns in use": 200_000_000,
  "labels in a column": 10_000_000,
  "characters in a JSON object": 250_000_000,
  "bytes of Arrow data": 2_000_000_000,
} as const;

export type FileLimit = keyof typeof FILE_LIMITS;

export function pastLimit(where: string, kind: FileLimit, advice?: string): InputError {
  const limit = FILE_LIMITS[kind].toLocaleString("en-US");
  return new InputError(`${where} is past the limit of ${limit} ${kind}${advice ? `; ${advice}` : ""}`);
}

export function checkFileLimit(where: string, kind: FileLimit, size: number, advice?: string): void {
  if (size > FILE_LIMITS[kind]) throw pastLimit(where, kind, advice);
}

export const mostRows = (columns: number): number =>
  Math.min(FILE_LIMITS.rows, Math.floor(FILE_LIMITS["cells in the columns in use"] / columns));

export function checkTableSize(where: string, rows: number, columns: number): void {
  checkFileLimit(where, "rows", rows);
  checkFileLimit(where, "cells in the columns in use", rows * columns);
}
