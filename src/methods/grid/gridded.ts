// Data that come as a grid. In line with the input means row by row, x running fastest.
import { checkLength, readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { lineWriter } from "../../math/separable.ts";
import { extent } from "../../math/vector.ts";
import type { Lines } from "../../model/grid/axis.ts";
import { binnedData } from "./binned.ts";
import { type Cells, readCells, readLine } from "./cells.ts";
import { type GridData, roughUnits } from "./grid-data.ts";

export const NO_WEIGHTS =
  "a sandwich smoother gives every cell the same weight; for weights use te() in gam, or smoothBinned";

export function readLines(name: string, given: unknown, count: number, side: string): Lines {
  const { values, dates } = readNumbers(name, given ?? new Float64Array(count).map((_, i) => i));
  if (values.length !== count)
    throw new InputError(`${name} has ${values.length} values, but the grid has ${count} ${side}; give one for each`);
  const missing = values.findIndex(Number.isNaN);
  if (missing >= 0) throw new InputError(`${name}[${missing}] is missing; each of the ${side} needs its place`);
  return { name, dates, coordinates: values };
}

export function griddedData(response: string, cells: Cells, lines: Lines[], fills: boolean): GridData {
  const { data, shape, strides, offset } = cells;
  const [height, width] = shape;
  const valueAt = (cell: number): number =>
    data[offset + Math.floor(cell / width) * strides[0] + (cell % width) * strides[1]];
  const byLines = (write: (j: number, line: Float64Array) => void): Float64Array => {
    const all = new Float64Array(width * height);
    for (let j = 0; j < height; j++) write(j, all.subarray(j * width, (j + 1) * width));
    return all;
  };
  const complete: GridData = {
    response,
    lines,
    ranges: lines.map(({ coordinates }) => extent(coordinates)),
    ...roughUnits(width * height, valueAt),
    n: width * height,
    dropped: 0,
    warnings: [],
    read(j, line) {
      const first = offset + j * strides[0];
      if (data instanceof Float64Array && strides[1] === 1) return data.subarray(first, first + width);
      readLine(cells, j, line);
      return line;
    },
    rejectCell() {
      const cell = complete.observed().findIndex((value) => !Number.isFinite(value));
      if (cell < 0) throw new InputError(`the values of ${response} are too far apart to square`);
      const name = `${response}[${Math.floor(cell / width)}][${cell % width}]`;
      if (!Number.isNaN(valueAt(cell))) throw new InputError(`${name} is ${valueAt(cell)}; ${response} must be finite`);
      throw new InputError(
        `${name} is missing, and a sandwich smoother needs every cell; missing: "fill" fills cells from their neighbours, and te() in gam leaves them out`,
      );
    },
    observed: () => byLines((j, line) => readLine(cells, j, line)),
    variable: (axis) =>
      byLines((j, line) => (axis ? line.fill(lines[1].coordinates[j]) : line.set(lines[0].coordinates))),
    fitted({ parts: { axes, coefficients, offset: level, unit } }) {
      return byLines(lineWriter([axes[0].rows, axes[1].rows], coefficients, axes[0].size, level, unit));
    },
    revised(z, weights) {
      if (weights !== undefined) throw new InputError(NO_WEIGHTS);
      const revised = readCells("y", z, true, shape);
      checkLength("y", revised.shape[0], "the grid", height);
      checkLength("a row of y", revised.shape[1], "a row of the grid", width);
      return griddedData(response, revised, lines, fills);
    },
  };
  const observed = fills ? complete.observed() : undefined;
  if (!observed?.includes(Number.NaN)) return complete;
  if (observed.includes(Infinity) || observed.includes(-Infinity)) readNumbers(response, observed);
  const cellOf = new Int32Array(observed.length).map((_, cell) => cell);
  const { ranges, variable, revised } = complete;
  const filled = binnedData({ response, lines, ranges, variable, cellOf, isOnLines: true }, observed);
  const fitted: GridData["fitted"] = (model) =>
    complete.fitted(model).map((value, cell) => (Number.isNaN(observed[cell]) ? Number.NaN : value));
  return { ...filled, revised, fitted };
}
