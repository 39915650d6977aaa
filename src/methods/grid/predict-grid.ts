import { type Fit, insideOf } from "../../api/fit.ts";
import { basisRows, rangeOf } from "../../basis/basis.ts";
import { checkOptionNames, reject } from "../../data/checks.ts";
import type { Column } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { isMatrix, type Matrix, overlapsItself } from "../../data/matrix.ts";
import { lineWriter } from "../../math/separable.ts";
import { readPoints } from "../../model/curve-model.ts";
import { GridModel, readOrders } from "../../model/grid/grid-model.ts";
import { type GridMatrix, readGridMatrix } from "./cells.ts";

export interface PredictGridOptions {
  /** The places of the columns, and of the rows. @default those of the fit's own cells */
  x?: Column;
  y?: Column;
  /** By the covariates' names, as in `{ x: 1, y: 1 }`. */
  derivative?: Readonly<Record<string, number>>;
}

/** The surface at every pair of x and y, with a row for each y. With `into`, fills that matrix and returns it. */
export function predictGrid<M extends GridMatrix>(fit: Fit, options: PredictGridOptions & { into: M }): M;
export function predictGrid(fit: Fit, options?: PredictGridOptions): Matrix;
export function predictGrid(fit: Fit, options: PredictGridOptions & { into?: GridMatrix } = {}): GridMatrix {
  return named("predictGrid", () => {
    const { model } = insideOf(fit);
    if (!(model instanceof GridModel))
      throw new InputError("the fit is not from smoothGrid or smoothBinned; use its predict");
    checkOptionNames(options, ["x", "y", "derivative", "into"]);
    const { axes, coefficients, offset: level, unit } = model.parts;
    const orders = readOrders(options.derivative, axes);
    const rows = axes.map(({ lines, basis }, a) => {
      const option = a === 0 ? "x" : "y";
      const points = readPoints(option, options[option] ?? lines.coordinates, lines, rangeOf(basis.spec));
      return basisRows(basis, points, orders[a]);
    });
    const [width, height] = rows.map(({ count }) => count);
    checkLimit("numbers in one result", width * height);
    const result = options.into ?? { data: new Float64Array(width * height), shape: [height, width] };
    if (!isMatrix(result)) reject("into", result, "a matrix: { data, shape }");
    const into = readGridMatrix("into", result);
    const { data, shape, strides, offset } = into;
    if (shape[0] !== height || shape[1] !== width) reject("into.shape", shape, `[${height}, ${width}]`);
    if (overlapsItself(into)) reject("into.strides", strides, "such that no two entries share a cell");
    const write = lineWriter(rows, coefficients, axes[0].size, orders.some(Boolean) ? 0 : level, unit);
    const store = storedAs(data);
    const line = new Float64Array(width);
    for (let j = 0; j < height; j++) {
      const first = offset + j * strides[0];
      store(write(j, line));
      if (strides[1] === 1) data.set(line, first);
      else for (let i = 0; i < width; i++) data[first + i * strides[1]] = line[i];
    }
    return result;
  });
}

/** Left to itself, an array of whole numbers would cut a fraction off, and wrap an overshoot round from white to black. */
function storedAs({ constructor: { name }, BYTES_PER_ELEMENT }: GridMatrix["data"]): (line: Float64Array) => void {
  if (name.startsWith("Float")) return () => {};
  const levels = 256 ** BYTES_PER_ELEMENT;
  const low = name.startsWith("Int") ? -levels / 2 : 0;
  return (line) => {
    for (let i = 0; i < line.length; i++) line[i] = Math.min(Math.max(Math.round(line[i]), low), low + levels - 1);
  };
}
