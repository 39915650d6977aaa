// From a column's cells, one at a time, to values of one type.
import { DateColumn, MILLISECONDS_A_DAY } from "../data/column.ts";
import { quote } from "../data/errors.ts";
import { type Cell, type ColumnContext, detached, isMissingCell, isMissingLabel, isValue } from "./cells.ts";
import { isDate, parseDate } from "./dates.ts";
import { Growing } from "./growing.ts";
import { FILE_LIMITS, pastLimit } from "./limits.ts";
import { type DecimalMark, splitSign } from "./numbers.ts";
import { Dates, Numbers } from "./quantities.ts";

/** A missing cell is NaN among numbers, and null otherwise. */
export type TypedColumn = Float64Array | (Date | null)[] | DateColumn | (string | null)[];

/**
 * "quantity" is numbers or dates. "any" is a quantity if most of its cells are, and otherwise text. "verbatim" is for a
 * column that is only passed on: text in which nothing but a blank is missing.
 */
export type ColumnType = "number" | "quantity" | "text" | "verbatim" | "any";

export const isTextType = (type: ColumnType): boolean => type === "text" || type === "verbatim";

/** A column's type is settled at its end, or once it has this many distinct cells. */
const MOST_UNTYPED_CELLS = 5000;
const SAMPLE_CELLS = 1000;

const isPackedDate = (cell: string): boolean =>
  /^(1[89]|2[01])\d{6}$/.test(cell) && !Number.isNaN(parseDate(cell, "ymd"));

/** A spreadsheet's count of days, from 1954 to 2064. Only the column's name tells it from any other number. */
const SERIAL_DATE = /^[2-5]\d{4}([.,]\d+)?$/;
const DATE_NAME = /(?<!\p{L})(date|day|datum|fecha|timestamp)(?!\p{L})/iu;

/** As 3 kg, 20°C, USD 5 and <0.5 are. Labels such as 2a and T1 are not. */
const MEASURE =
  /^(?:[<>≤≥~≈]=? ?|[A-Z]{3} |[A-Z]{1,2}\$ ?)?[-−]?\d[\d.,]*(?: ?[°‰%].?| [\p{L}/²³]{1,6}|[kmcµμn]?[gm]|m[sLl])?$/u;
const isMeasure = (cell: string): boolean => MEASURE.test(cell);

/** Overwrites `times`, which are in milliseconds. */
export function asDates(times: Float64Array, isPacked: boolean): TypedColumn {
  if (!isPacked) return Array.from(times, (time) => (Number.isNaN(time) ? null : new Date(time)));
  for (let row = 0; row < times.length; row++) times[row] /= MILLISECONDS_A_DAY;
  return new DateColumn(times);
}

/** Holds a code for each row and each distinct cell once, until the cells prove to be numbers or dates. */
export class ColumnBuilder {
  private codes = new Growing(Uint32Array);
  private distinct: Cell[] = [];
  private readonly codeOf = new Map<Cell, number>();
  private quantities?: Numbers | Dates;

  constructor(
    private type: ColumnType,
    private readonly context: ColumnContext,
  ) {
    if (type === "number") this.quantities = new Numbers(context);
  }

  push(cell: Cell): void {
    if (this.quantities) {
      this.quantities.push(cell);
      return;
    }
    let code = this.codeOf.get(cell);
    if (code === undefined) {
      code = this.distinct.length;
      if (code >= FILE_LIMITS["labels in a column"])
        throw pastLimit(this.context.where(this.codes.length), "labels in a column");
      this.distinct.push(typeof cell === "string" ? detached(cell) : cell);
      this.codeOf.set(this.distinct[code], code);
    }
    this.codes.push(code);
    if (code === MOST_UNTYPED_CELLS) this.settleType();
  }

  /** Every so many of the rows that hold something. */
  private sampleRows(): number[] {
    const { na = [] } = this.context;
    const isPresent = this.distinct.map((cell) => !isMissingCell(String(cell)) && !na.includes(String(cell)));
    const codes = this.codes.values();
    let present = 0;
    for (let row = 0; row < codes.length; row++) if (isPresent[codes[row]]) present++;
    const stride = Math.ceil(present / SAMPLE_CELLS);
    const rows: number[] = [];
    for (let row = 0, seen = 0; row < codes.length; row++)
      if (isPresent[codes[row]] && seen++ % stride === 0) rows.push(row);
    return rows;
  }

  settleType(): void {
    if (this.quantities || isTextType(this.type)) return;
    const { context, distinct } = this;
    const codes = this.codes.values();
    const rows = this.sampleRows();
    const sample = rows.map((row) => String(distinct[codes[row]]));
    const isMostly = (test: (cell: string) => boolean): boolean => sample.filter(test).length > sample.length / 2;
    if (this.type === "any" && !isMostly((cell) => isValue(cell) || splitSign(cell) !== undefined)) {
      this.type = "text";
      if (isMostly(isMeasure)) {
        const advice = "if they are numbers, save them without units or signs";
        context.note(`${context.where(rows[0])}: ${quote(sample[0])} and the rest were read as labels; ${advice}`);
      }
      return;
    }
    const areDates = isMostly(isDate) || (context.dates === "ymd" && isMostly(isPackedDate));
    if (!areDates && sample.length > 0) {
      const doubt = (advice: string): void =>
        context.note(
          `${context.where(rows[0])}: ${sample[0]} and the rest were read as numbers; if they are dates, ${advice}`,
        );
      if (sample.every(isPackedDate)) doubt(context.advice.yearFirst);
      else if (DATE_NAME.test(context.name) && sample.every((cell) => SERIAL_DATE.test(cell)))
        doubt("format them as dates in the spreadsheet");
    }
    const quantities = areDates ? new Dates(context) : new Numbers(context);
    for (let row = 0; row < codes.length; row++) quantities.push(distinct[codes[row]]);
    this.quantities = quantities;
    // A short column keeps its text, for `labels`.
    if (distinct.length <= MOST_UNTYPED_CELLS) return;
    this.codes = new Growing(Uint32Array);
    this.distinct = [];
    this.codeOf.clear();
  }

  /** The decimal mark that the column's own cells have shown. */
  get mark(): DecimalMark | undefined {
    return this.quantities instanceof Numbers ? this.quantities.convention : undefined;
  }

  /** The cells as text, unless there were too many to keep. */
  labels(): (string | null)[] | undefined {
    const { na = [] } = this.context;
    if (!isTextType(this.type) && this.distinct.length === 0) return undefined;
    // macOS writes ü as two characters, and it must be the level that it is elsewhere.
    const asLabel = (cell: string): string | null =>
      isMissingLabel(cell) || na.includes(cell) ? null : cell.normalize();
    const labels = this.distinct.map(String).map((cell) => (this.type === "verbatim" ? cell || null : asLabel(cell)));
    const { data, length } = this.codes;
    const column = new Array<string | null>(length);
    for (let row = 0; row < length; row++) column[row] = labels[data[row]];
    return column;
  }

  /** Call `settleType` first. */
  finish(likelyMark: (cell: string) => DecimalMark | undefined, packDates: boolean): TypedColumn {
    const { quantities } = this;
    if (quantities instanceof Dates) return asDates(quantities.finish(), packDates);
    return quantities ? quantities.finish(likelyMark) : (this.labels() ?? []);
  }
}
