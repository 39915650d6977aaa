// Gathers the columns that were asked for, from a file of any format.
import { DateColumn } from "../data/column.ts";
import { InputError, quote } from "../data/errors.ts";
import { type Cell, type CellOptions, FLAG_ADVICE } from "./cells.ts";
import { ColumnBuilder, type ColumnType, type TypedColumn } from "./columns.ts";
import type { DecimalMark } from "./numbers.ts";

export type ColumnRequest = readonly [name: string, type: ColumnType];

export interface FileTable {
  /** Under the names that they were asked for by. The library takes this as a table. */
  columns: Record<string, TypedColumn>;
  /** The file, line and column of a cell, for a message. */
  where(name: string, row: number): string;
  /** What was skipped or assumed. */
  notes: string[];
}

export interface BuildOptions extends CellOptions {
  /** Gives dates as a DateColumn, which is small but cannot be posted to a worker, in place of an array of Dates. */
  packDates?: boolean;
  /** Keeps rows and columns with no values, so that results can stay in line with the file. */
  keepEmpty?: boolean;
}

/** A file whose header has been read. */
export interface OpenFile {
  names: string[];
  read(table: TableBuilder): Promise<FileTable>;
}

/** The decimal mark of a cell such as 1,234, given the marks that other columns have shown. */
export type MarkRule = (cell: string, shown: DecimalMark[]) => DecimalMark | undefined;

const pointUnlessShown: MarkRule = (cell, shown) =>
  new Set(shown).size === 1 ? shown[0] : cell.includes(".") ? "." : undefined;

const byNumber = (row: number): string => `row ${row + 1}`;

/** As text, an identifier keeps every digit. */
const integerCell = (value: bigint): Cell => (Number.isSafeInteger(Number(value)) ? Number(value) : `${value}`);

/** Arrow's lists are typed arrays, and may hold 64-bit integers. */
const asJson = (value: unknown): string =>
  JSON.stringify(value, (_, part) =>
    typeof part === "bigint" ? integerCell(part) : ArrayBuffer.isView(part) ? Array.from(part as Uint8Array) : part,
  );

function isEmpty(column: TypedColumn): boolean {
  const cells: ArrayLike<unknown> = column instanceof DateColumn ? column.days : column;
  return Array.prototype.every.call(cells, (cell) => cell === null || Number.isNaN(cell));
}

export class TableBuilder {
  readonly notes: string[] = [];
  /** A row as a message names it. */
  locate: (row: number) => string = byNumber;
  private readonly builders: ColumnBuilder[];
  private readonly faults: (InputError | undefined)[] = [];
  /** The columns whose fault came before their last row. */
  private readonly abandoned: boolean[] = [];
  private readonly ready: (TypedColumn | undefined)[] = [];

  /** If `isLenient`, a fault in a column makes text of it or leaves it out, with a note. */
  constructor(
    readonly file: string,
    readonly requests: readonly ColumnRequest[],
    readonly options: BuildOptions,
    readonly isLenient: boolean,
  ) {
    const note = (text: string): void => void this.notes.push(text);
    const { decimal, dates, na, advice = FLAG_ADVICE } = options;
    this.builders = requests.map(
      ([name, type]) =>
        new ColumnBuilder(type, { name, decimal, dates, na, advice, note, where: (row) => this.where(name, row) }),
    );
  }

  where(name: string, row: number): string {
    return whereIn(this.file, this.locate)(name, row);
  }

  private fail(column: number, error: unknown): void {
    if (!this.isLenient || !(error instanceof InputError)) throw error;
    this.faults[column] ??= error;
    this.abandoned[column] = true;
  }

  push(column: number, cell: Cell): void {
    if (this.isLenient && this.abandoned[column]) return;
    try {
      this.builders[column].push(cell);
    } catch (error) {
      this.fail(column, error);
    }
  }

  /** A value from JSON or Arrow. */
  pushValue(column: number, value: unknown, row: number): void {
    const [name, type] = this.requests[column];
    if (typeof value === "number") this.push(column, Number.isNaN(value) ? "" : value);
    else if (typeof value === "string") this.push(column, value.trim());
    else if (value == null) this.push(column, "");
    else if (typeof value === "boolean") this.push(column, type === "number" ? Number(value) : String(value));
    else if (typeof value === "bigint") this.push(column, integerCell(value));
    else if (type === "verbatim") this.push(column, asJson(value));
    else this.fail(column, new InputError(`${this.where(name, row)}: ${quote(value)} is not a single value`));
  }

  /** A whole column that came with its type. */
  set(column: number, values: TypedColumn): void {
    this.ready[column] = values;
  }

  finish(markRule: MarkRule = pointUnlessShown): FileTable {
    const { builders, faults, notes, file } = this;
    const attempt = <T>(column: number, action: () => T): T | undefined => {
      try {
        return faults[column] ? undefined : action();
      } catch (error) {
        if (!this.isLenient || !(error instanceof InputError)) throw error;
        faults[column] = error;
        return undefined;
      }
    };
    for (const [c, builder] of builders.entries()) attempt(c, () => builder.settleType());
    const shown = builders.flatMap(({ mark }) => mark ?? []);
    const likelyMark = (cell: string): DecimalMark | undefined => markRule(cell, shown);
    const columns = this.requests.flatMap(([name], c) => {
      const typed = this.ready[c] ?? attempt(c, () => builders[c].finish(likelyMark, this.options.packDates ?? false));
      const column = typed ?? (this.abandoned[c] ? undefined : builders[c].labels());
      if (faults[c]) notes.push(`${faults[c].message}. The column was ${column ? "read as text" : "left out"}`);
      if (column && (this.options.keepEmpty || !isEmpty(column))) return [[name, column] as const];
      if (!this.isLenient) throw new InputError(`${file}: column ${quote(name)} has no values`);
      return [];
    });
    return { columns: Object.fromEntries(columns), notes, where: whereIn(file, this.locate) };
  }
}

/** Apart from the builder, so that the table does not keep it alive. */
function whereIn(file: string, locate: (row: number) => string): FileTable["where"] {
  return (name, row) => `${file}, ${locate(row)}, column ${quote(name)}`;
}
