// Many series, read one at a time from wherever the user holds them, so that a batch is never copied whole.
import { reject } from "./checks.ts";
import {
  cellsOf,
  checkLength,
  DateColumn,
  isColumn,
  isFloatArray,
  isMissing,
  type NumericColumn,
  readNumbers,
} from "./column.ts";
import { InputError } from "./errors.ts";
import { checkLimit } from "./limits.ts";
import { isMatrix, readMatrix } from "./matrix.ts";

export interface SeriesColumn {
  /** Undefined if one column stands for every series. */
  count?: number;
  shared?: NumericColumn;
  dates: boolean;
  /** How the column of series i is called in messages. */
  nameOf(i: number): string;
  /** The values of series i, with NaN where one is missing. They last until the next call, and must not be changed. */
  read(i: number): Float64Array;
}

function reusable(): (length: number) => Float64Array {
  let buffer = new Float64Array(0);
  return (length) => {
    if (buffer.length < length) buffer = new Float64Array(length);
    return buffer.length === length ? buffer : buffer.subarray(0, length);
  };
}

function fromMatrix(name: string, matrix: unknown): SeriesColumn {
  const { data, shape, strides, offset } = readMatrix(name, matrix);
  checkLimit("series", shape[0]);
  checkLimit("rows", shape[1]);
  const values = new Float64Array(shape[1]);
  const [down, across] = strides;
  return {
    count: shape[0],
    dates: false,
    nameOf: (i) => `${name}[${i}]`,
    read(i) {
      for (let j = 0, at = offset + i * down; j < values.length; j++, at += across) values[j] = data[at];
      return values;
    },
  };
}

function holdsDates(column: unknown): boolean {
  if (column instanceof DateColumn) return true;
  return Array.isArray(column) && column.find((cell) => !isMissing(cell)) instanceof Date;
}

function fromArrays(name: string, arrays: unknown[], mayBeDates: boolean): SeriesColumn {
  checkLimit("series", arrays.length);
  const bufferFor = reusable();
  return {
    count: arrays.length,
    dates: mayBeDates && arrays.some(holdsDates),
    nameOf: (i) => `${name}[${i}]`,
    read(i) {
      const column = arrays[i];
      const cells = isColumn(column) && !("toArray" in column) ? column : cellsOf(`${name}[${i}]`, column);
      checkLimit("rows", cells.length);
      if (cells instanceof Float64Array) return cells;
      const values = bufferFor(cells.length);
      if (isFloatArray(cells)) values.set(cells);
      else {
        for (let j = 0; j < values.length; j++) {
          const cell = cells[j];
          if (typeof cell === "number") values[j] = cell;
          else if (cell === null || cell === undefined) values[j] = Number.NaN;
          else return readNumbers(`${name}[${i}]`, cells).values;
        }
      }
      return values;
    },
  };
}

/** One array a series, or a Matrix; or, if `readShared` is given, one column for all. */
export function readSeriesColumn(name: string, value: unknown, readShared?: typeof readNumbers): SeriesColumn {
  if (isMatrix(value)) return fromMatrix(name, value);
  if (Array.isArray(value)) {
    checkLimit(readShared && !isColumn(value[0]) ? "rows" : "series", value.length);
    // Series that are all absent are a batch that fails, and not a mistaken argument.
    const isNested =
      value.some(isColumn) || (readShared ? value.length === 0 : value.every((series) => series == null));
    if (isNested) return fromArrays(name, value, readShared !== undefined);
  }
  if (!readShared || !isColumn(value)) reject(name, value, "one array a series, or a matrix: { data, shape }");
  const shared = readShared(name, value);
  return { shared, dates: shared.dates, nameOf: () => name, read: () => shared.values };
}

export interface Series {
  x: Float64Array;
  y: Float64Array;
  weights?: Float64Array;
}

export function isComplete({ x, y, weights }: Series, row: number): boolean {
  return !(Number.isNaN(x[row]) || Number.isNaN(y[row]) || (weights !== undefined && Number.isNaN(weights[row])));
}

export class SeriesSet {
  readonly count: number;

  constructor(
    readonly x: SeriesColumn,
    readonly y: SeriesColumn,
    readonly weights?: SeriesColumn,
  ) {
    this.count = y.count as number;
    for (const [name, column] of Object.entries({ x, weights })) {
      if (column?.count === undefined || column.count === this.count) continue;
      throw new InputError(`${name} has ${column.count} series but ys has ${this.count}; they must have as many`);
    }
    if (x.shared && weights?.shared) checkLength("weights", weights.shared.values.length, "x", x.shared.values.length);
  }

  read(i: number): Series {
    const series = { x: this.x.read(i), y: this.y.read(i), weights: this.weights?.read(i) };
    const { length } = series.x;
    if (series.y.length === length && (series.weights?.length ?? length) === length) return series;
    checkLength(this.y.nameOf(i), series.y.length, this.x.nameOf(i), length);
    checkLength(this.weights?.nameOf(i) ?? "", series.weights?.length ?? 0, this.x.nameOf(i), length);
    return series;
  }
}
