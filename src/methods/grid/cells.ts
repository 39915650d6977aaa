// A grid of numbers in any typed array, or in an array of rows.
import { reject } from "../../data/checks.ts";
import { type Column, checkLength, isColumn, readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { isMatrix, type Matrix, readLayout } from "../../data/matrix.ts";

export type NumberArray =
  Matrix["data"] | Uint8Array | Uint8ClampedArray | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array;

/** A `Matrix` that may hold whole numbers too. Its shape is [rows, columns]: y, and then x. */
export interface GridMatrix extends Omit<Matrix, "data"> {
  data: NumberArray;
}

export type Grid = GridMatrix | readonly Column[];
export type Cells = Required<GridMatrix>;

export function readGridMatrix(name: string, matrix: GridMatrix): Cells {
  const { data } = matrix;
  if (!ArrayBuffer.isView(data) || !("length" in data) || typeof data[0] === "bigint")
    reject(`${name}.data`, data, "a typed array of numbers");
  return { data, ...readLayout(name, matrix) };
}

export function readLine({ data, strides, offset }: Cells, j: number, line: NumberArray): void {
  const first = offset + j * strides[0];
  const [, stride] = strides;
  if (stride === 1) line.set(data.subarray(first, first + line.length));
  else for (let i = 0, at = first; i < line.length; i++, at += stride) line[i] = data[at];
}

const packed = (data: NumberArray, shape: Cells["shape"]): Cells => ({
  data,
  shape,
  strides: [shape[1], 1],
  offset: 0,
});

/** The cells alone, as wide as they came: a channel of an image takes a byte a pixel. */
function copyOf(cells: Cells): Cells {
  const [height, width] = cells.shape;
  const { constructor: Kind } = cells.data instanceof Uint8Array ? new Uint8Array() : cells.data;
  const data = new (Kind as new (length: number) => NumberArray)(height * width);
  for (let j = 0; j < height; j++) readLine(cells, j, data.subarray(j * width, (j + 1) * width));
  return packed(data, cells.shape);
}

function checkShape(name: string, [height, width]: number[]): void {
  if (height < 2 || width < 2)
    throw new InputError(`${name} is ${height} by ${width}; a grid needs at least 2 rows and 2 columns`);
  checkLimit("rows", height * width);
}

/** With a `shape`, a flat array of that many numbers will do too. */
export function readCells(name: string, grid: unknown, copy: boolean, shape?: Cells["shape"]): Cells {
  if (isMatrix(grid)) {
    const cells = readGridMatrix(name, grid);
    checkShape(name, cells.shape);
    return copy ? copyOf(cells) : cells;
  }
  if (Array.isArray(grid) && isColumn(grid[0])) {
    const width = grid[0].length;
    checkShape(name, [grid.length, width]);
    const data = new Float64Array(grid.length * width);
    for (const [j, row] of grid.entries()) {
      const { values } = readNumbers(`${name}[${j}]`, row);
      checkLength(`${name}[${j}]`, values.length, `${name}[0]`, width);
      data.set(values, j * width);
    }
    return packed(data, [grid.length, width]);
  }
  if (!shape || !isColumn(grid)) reject(name, grid, "an array of rows, or a matrix: { data, shape: [rows, columns] }");
  checkLength(name, grid.length, "the grid", shape[0] * shape[1]);
  return packed(readNumbers(name, grid).values, shape);
}
