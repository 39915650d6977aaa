// Columns of numbers and of dates. Either can be written by two conventions: 1,234 and 03/04/2021 have a reading under
// each. Both readings are kept until some cell, however late, fits only one convention.
import { InputError, quote } from "../data/errors.ts";
import { type Cell, type ColumnContext, isMissingCell } from "./cells.ts";
import { type DateOrder, dateParser, hasShortYear, isDate, parseIsoDate } from "./dates.ts";
import { Growing } from "./growing.ts";
import { type DecimalMark, isAmbiguous, isNumber, parseNumber, splitSign } from "./numbers.ts";

interface Sighting {
  row: number;
  cell: string;
}

abstract class Quantities<Convention extends string> {
  protected readonly values = new Growing(Float64Array);
  /** Pairs of a row and its value by the second convention, where that differs from the first. */
  private doubts = new Growing(Float64Array);
  protected firstDoubt?: Sighting;

  constructor(
    protected readonly context: ColumnContext,
    private readonly conventions: readonly [Convention, Convention],
    public convention: Convention | undefined,
  ) {}

  /** NaN if the cell is no value by this convention. */
  protected abstract parse(cell: string, convention: Convention): number;
  protected abstract complaintAbout(cell: string): string;
  /** The value of a cell that plainly has just one, and otherwise NaN. */
  protected abstract parseNeutral(cell: string): number;

  protected refuse(row: number, cell: Cell, complaint: string): never {
    throw new InputError(`${this.context.where(row)}: ${quote(cell)} ${complaint}`);
  }

  protected settle(convention: Convention): void {
    this.convention = convention;
    const { data, length } = this.doubts;
    if (convention === this.conventions[1]) for (let i = 0; i < length; i += 2) this.values.data[data[i]] = data[i + 1];
    this.doubts = new Growing(Float64Array);
  }

  private parseUnsettled(cell: string): number {
    const neutral = this.parseNeutral(cell);
    if (!Number.isNaN(neutral)) return neutral;
    const first = this.parse(cell, this.conventions[0]);
    const second = this.parse(cell, this.conventions[1]);
    if (Number.isNaN(first) !== Number.isNaN(second)) {
      this.settle(this.conventions[Number.isNaN(first) ? 1 : 0]);
      return Number.isNaN(first) ? second : first;
    }
    if (Math.abs(first - second) > 0) {
      this.firstDoubt ??= { row: this.values.length, cell };
      this.doubts.push(this.values.length);
      this.doubts.push(second);
    }
    return first;
  }

  protected pushText(cell: string): void {
    const { convention, context, values } = this;
    let value = Number.NaN;
    if (cell !== "" && !context.na?.includes(cell)) {
      value = convention ? this.parse(cell, convention) : this.parseUnsettled(cell);
      if (!Number.isFinite(value) && !isMissingCell(cell)) this.refuse(values.length, cell, this.complaintAbout(cell));
    }
    values.push(value);
  }
}

const isDigit = (code: number): boolean => code >= 48 && code <= 57;

/** A quick look, which spares nearly every cell the pattern. */
const mayBeSigned = (cell: string): boolean =>
  !isDigit(cell.charCodeAt(cell[0] === "-" ? 1 : 0)) || !isDigit(cell.charCodeAt(cell.length - 1));

export class Numbers extends Quantities<DecimalMark> {
  private firstGrouped?: Sighting;
  private firstLedger?: Sighting;
  private firstSigned?: Sighting & { sign: string };
  /** Of those that are not 0, which is the same in any unit. */
  private firstUnsigned?: Sighting;

  constructor(context: ColumnContext) {
    super(context, [".", ","], context.decimal);
  }

  push(cell: Cell): void {
    const row = this.values.length;
    const signed = typeof cell === "string" && mayBeSigned(cell) && !this.context.na?.includes(cell) && splitSign(cell);
    if (signed) {
      this.firstSigned ??= { row, cell, sign: signed.sign };
      if (signed.sign !== this.firstSigned.sign)
        this.refuse(row, cell, `is not in the unit of ${quote(this.firstSigned.cell)}, above it`);
      this.pushText(signed.number);
      return;
    }
    if (typeof cell === "string") this.pushText(cell);
    else if (Math.abs(cell) === Infinity) this.refuse(row, cell, "is not finite");
    else this.values.push(cell);
    if (!this.firstUnsigned && this.values.data[row]) this.firstUnsigned = { row, cell: String(cell) };
  }

  protected parse(cell: string, mark: DecimalMark): number {
    const value = parseNumber(cell, mark);
    // A whole number in a column of fractions may be a slip, as 1,234 among 1.5 and 2.25 is.
    const mayBeGrouped = cell.length > 4 && cell[cell.length - 4] === (mark === "." ? "," : ".");
    if (mayBeGrouped && !this.firstGrouped && this.convention && isAmbiguous(cell))
      this.firstGrouped = { row: this.values.length, cell };
    const last = cell[cell.length - 1];
    if (value < 0 && (last === ")" || last === "-")) this.firstLedger ??= { row: this.values.length, cell };
    return value;
  }

  protected parseNeutral(cell: string): number {
    return cell.includes(".") || cell.includes(",") ? Number.NaN : this.parse(cell, ".");
  }

  protected complaintAbout(cell: string): string {
    const mark = this.convention ?? ".";
    if (/^[+−-]?(inf|infinity|∞)$/i.test(cell) || !Number.isNaN(parseNumber(cell, mark))) return "is not finite";
    if (isNumber(cell)) return `does not fit the column's decimal ${mark === "." ? "point" : "comma"}`;
    if (isDate(cell)) return "is not a number, but a date";
    const isNumeric = /\d/.test(cell) && cell[0] !== "#";
    return `is not a number; ${isNumeric ? "write it plainly, as in -1234.5" : `if it means a missing value, ${this.context.advice.na}`}`;
  }

  /** `likelyMark` is the decimal mark of a cell such as 1,234, if the rest of the file settles it. */
  finish(likelyMark: (cell: string) => DecimalMark | undefined): Float64Array {
    const { firstDoubt, firstSigned, firstUnsigned, context } = this;
    if (firstSigned?.sign === "%" && firstUnsigned) {
      const complaint = `could be a share or a percentage, since ${quote(firstSigned.cell)} has a sign; write them all alike`;
      this.refuse(firstUnsigned.row, firstUnsigned.cell, complaint);
    }
    if (firstDoubt && !this.convention) {
      const { row, cell } = firstDoubt;
      const readings = `${parseNumber(cell, ".")} or ${parseNumber(cell, ",")}`;
      this.settle(likelyMark(cell) ?? this.refuse(row, cell, `could be ${readings}; ${context.advice.decimal}`));
    }
    const values = this.values.values();
    const grouped = firstDoubt && !firstDoubt.cell.includes(this.convention ?? "") ? firstDoubt : this.firstGrouped;
    const reading = ({ row, cell }: Sighting): string =>
      `${context.where(row)}: ${quote(cell)} was read as ${values[row]}`;
    if (grouped && !context.decimal) context.note(`${reading(grouped)}; to settle it, ${context.advice.decimal}`);
    if (this.firstLedger) context.note(reading(this.firstLedger));
    if (firstSigned) context.note(`${reading(firstSigned)}, and the rest likewise without the ${firstSigned.sign}`);
    // A code such as -999 may be spelt -999.0 in the file.
    for (const code of (context.na ?? []).map((text) => parseNumber(text, "."))) {
      for (let row = values.indexOf(code); row >= 0; row = values.indexOf(code, row)) values[row] = Number.NaN;
    }
    return values;
  }
}

export class Dates extends Quantities<DateOrder> {
  private readonly parsers: Record<string, (cell: string) => number> = {};

  constructor(context: ColumnContext) {
    super(context, ["dmy", "mdy"], context.dates);
  }

  push(cell: Cell): void {
    this.pushText(String(cell));
  }

  protected parse(cell: string, order: DateOrder): number {
    this.parsers[order] ??= dateParser(order, this.context.dates !== undefined);
    return this.parsers[order](cell);
  }

  protected parseNeutral(cell: string): number {
    return parseIsoDate(cell);
  }

  protected complaintAbout(cell: string): string {
    if (!isDate(cell)) return "is not a date";
    return hasShortYear(cell) && !this.context.dates
      ? `has a year of two digits; ${this.context.advice.anyOrder} to read it as one from 1969 to 2068`
      : `does not fit the column's order, ${this.convention}`;
  }

  /** In milliseconds since 1970. */
  finish(): Float64Array {
    const { firstDoubt } = this;
    if (firstDoubt && !this.convention) {
      const complaint = `could have the day or the month first; ${this.context.advice.dayOrMonth}`;
      this.refuse(firstDoubt.row, firstDoubt.cell, complaint);
    }
    return this.values.values();
  }
}
