// From a column's cells to values of one type. What could be read in two ways is refused.
import type { DateColumn } from "../data/column.ts";
import { InputError, quote } from "../data/errors.ts";
import { type DateOrder, ordersOf, parseDate } from "./dates.ts";
import { isValue } from "./layout.ts";
import { type DecimalMark, isAmbiguous, isNumber, markShownBy, parseNumber } from "./numbers.ts";

/** A missing cell is NaN among numbers, and null otherwise. */
export type TypedColumn = Float64Array | (Date | null)[] | DateColumn | (string | null)[];

/** "quantity" is numbers or dates. "any" is a quantity if most of its cells are, and otherwise text. */
export type ColumnType = "number" | "quantity" | "text" | "any";

export interface CellOptions {
  decimal?: DecimalMark;
  dates?: DateOrder;
  /** More spellings of a missing value. */
  na?: string[];
}

export interface ColumnContext extends CellOptions {
  /** The decimal mark of a cell such as 1,234, if the rest of the file settles it. */
  likelyDecimal(cell: string): DecimalMark | undefined;
  /** The file, line and column of a row. */
  where(row: number): string;
  note(text: string): void;
}

type Cells = (string | null)[];

const MISSING = /^(|NA|[Nn]\/[Aa]|#N\/A|NaN|nan|NULL|null|<NA>|\\N)$/;
/** These could be labels, so they are missing only among numbers and dates. */
const MISSING_QUANTITY = /^(n\.?a\.?|nan|nat|null|none|nil|missing|[.?–—]|--?)$/i;
const INFINITE = /^[+−-]?(inf|infinity|∞)$/i;
const SAMPLE_CELLS = 1000;

export const isMissingCell = (cell: string): boolean => MISSING.test(cell) || MISSING_QUANTITY.test(cell);

function refuse(cells: Cells, row: number, context: ColumnContext, complaint: string): never {
  throw new InputError(`${context.where(row)}: ${quote(cells[row])} ${complaint}`);
}

function decimalMarkOf(cells: Cells, context: ColumnContext): DecimalMark {
  if (context.decimal) return context.decimal;
  for (const cell of cells) {
    const mark = cell !== null && /[.,]/.test(cell) && markShownBy(cell);
    if (mark) return mark;
  }
  const row = cells.findIndex((cell) => cell !== null && isAmbiguous(cell));
  if (row < 0) return ".";
  const cell = cells[row] as string;
  const likely = context.likelyDecimal(cell);
  if (likely) return likely;
  const [point, comma] = [parseNumber(cell, "."), parseNumber(cell, ",")];
  return refuse(cells, row, context, `could be ${point} or ${comma}; give --decimal point or --decimal comma`);
}

function toNumbers(cells: Cells, context: ColumnContext): Float64Array {
  const mark = decimalMarkOf(cells, context);
  const values = new Float64Array(cells.length);
  cells.forEach((cell, row) => {
    values[row] = cell === null ? Number.NaN : parseNumber(cell, mark);
    if (cell === null || Number.isFinite(values[row])) return;
    if (INFINITE.test(cell) || !Number.isNaN(values[row])) refuse(cells, row, context, "is not finite");
    const style = `does not fit the column's decimal ${mark === "." ? "point" : "comma"}`;
    refuse(cells, row, context, isNumber(cell) ? style : `is not a number${adviceOn(cell)}`);
  });
  const separator = mark === "." ? "," : ".";
  const row = context.decimal ? -1 : cells.findIndex((cell) => cell?.includes(separator) && isAmbiguous(cell));
  if (row >= 0)
    context.note(`${context.where(row)}: ${quote(cells[row])} was read as ${values[row]}; --decimal settles it`);
  return values;
}

function adviceOn(cell: string): string {
  if (/^\d\d?([-/.])\w{1,3}\1\d\d\b(?![-/.])/.test(cell)) return "; a date needs a year of four digits";
  if (ordersOf(cell).length > 0) return ", but a date";
  return /\d/.test(cell) && cell[0] !== "#"
    ? "; write it plainly, as in -1234.5"
    : "; if it means a missing value, name it with --na";
}

function dateOrderOf(cells: Cells, context: ColumnContext): DateOrder {
  if (context.dates) return context.dates;
  let doubtful = -1;
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (cell === null || /^\d{4}/.test(cell)) continue;
    const orders = ordersOf(cell);
    if (orders.length === 1) return orders[0];
    if (doubtful < 0 && orders.length === 2 && parseDate(cell, "dmy") !== parseDate(cell, "mdy")) doubtful = row;
  }
  if (doubtful < 0) return "dmy";
  return refuse(cells, doubtful, context, "could have the day or the month first; give --dates dmy or --dates mdy");
}

function toDates(cells: Cells, context: ColumnContext): (Date | null)[] {
  const order = dateOrderOf(cells, context);
  return cells.map((cell, row) => {
    if (cell === null) return null;
    const time = parseDate(cell, order);
    if (!Number.isNaN(time)) return new Date(time);
    const complaint = ordersOf(cell).length > 0 ? `does not fit the column's order, ${order}` : "is not a date";
    return refuse(cells, row, context, complaint);
  });
}

/** Every so many of the cells that hold something. */
function sampleOf(cells: Cells): string[] {
  const present = cells.reduce((count, cell) => count + Number(cell !== null), 0);
  const stride = Math.ceil(present / SAMPLE_CELLS);
  let seen = 0;
  return cells.filter((cell): cell is string => cell !== null && seen++ % stride === 0);
}

export function typeColumn(texts: string[], type: ColumnType, context: ColumnContext): TypedColumn {
  const { na = [] } = context;
  const without = (missing: (cell: string) => boolean): Cells =>
    texts.map((cell) => (missing(cell) || na.includes(cell) ? null : cell));
  const labels = (): Cells => without((cell) => MISSING.test(cell));
  if (type === "text") return labels();
  const cells = without(isMissingCell);
  const sample = sampleOf(cells);
  const isMostly = (test: (cell: string) => boolean): boolean => sample.filter(test).length > sample.length / 2;
  if (type === "any" && !isMostly(isValue)) return labels();
  if (type !== "number") {
    if (isMostly((cell) => ordersOf(cell).length > 0)) return toDates(cells, context);
    const isPackedDate = (cell: string): boolean =>
      /^(1[89]|2[01])/.test(cell) && !Number.isNaN(parseDate(cell, "ymd"));
    if (context.dates === "ymd" && isMostly(isPackedDate)) return toDates(cells, context);
    if (sample.length > 0 && sample.every(isPackedDate)) {
      const where = context.where(cells.indexOf(sample[0]));
      context.note(`${where}: ${sample[0]} and the rest were read as numbers; if they are dates, give --dates ymd`);
    }
  }
  const numbers = toNumbers(cells, context);
  // A code such as -999 may be spelt -999.0 in the file.
  const codes = na.map((code) => parseNumber(code, "."));
  return codes.length > 0 ? numbers.map((value) => (codes.includes(value) ? Number.NaN : value)) : numbers;
}
