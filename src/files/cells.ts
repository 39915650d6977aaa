// What a cell may hold, and what a column needs to know about its file.
import { type DateOrder, isDate } from "./dates.ts";
import { type DecimalMark, isNumber } from "./numbers.ts";

/** Text as it was written, or a number from a format that has them. A missing cell is "". */
export type Cell = string | number;

/** How a message tells its reader to set each option. */
export const FLAG_ADVICE = {
  decimal: "give --decimal point or --decimal comma",
  dayOrMonth: "give --dates dmy or --dates mdy",
  anyOrder: "give --dates dmy, mdy or ymd",
  yearFirst: "give --dates ymd",
  na: "name it with --na",
};

export type Advice = typeof FLAG_ADVICE;

export interface CellOptions {
  decimal?: DecimalMark;
  dates?: DateOrder;
  /** More spellings of a missing value. */
  na?: string[];
  /** @default the command's flags */
  advice?: Advice;
}

export interface ColumnContext extends CellOptions {
  name: string;
  advice: Advice;
  /** The file, line and column of a row. */
  where(row: number): string;
  note(text: string): void;
}

const MISSING = /^(|NA|[Nn]\/[Aa]|#N\/A|NaN|nan|NULL|null|<NA>|\\N)$/;
/** These could be labels, so they are missing only among numbers and dates. */
const MISSING_QUANTITY = /^(n\.?a\.?|n\/a|-?nan|nat|null|none|nil|missing|[?–—]|\.{1,3}|-{1,3})$/i;

export const isMissingLabel = (cell: string): boolean => MISSING.test(cell);

export const isMissingCell = (cell: string): boolean => MISSING.test(cell) || MISSING_QUANTITY.test(cell);

export const isValue = (cell: string): boolean => isNumber(cell) || isDate(cell);

/** A slice of a string keeps the whole string alive. */
export const detached = (cell: string): string => ` ${cell}`.slice(1);
