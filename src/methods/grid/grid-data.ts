// What a sandwich smoother needs of its data, whether they came as a grid or as scattered points.
import type { CellMeans } from "../../math/cell-means.ts";
import type { Lines } from "../../model/grid/axis.ts";
import type { GridModel } from "../../model/grid/grid-model.ts";

export interface GridData {
  response: string;
  /** Across x, and across y. */
  lines: Lines[];
  /** Of the observations along each. */
  ranges: [number, number][];
  /** Near the middle and the spread of the response. The fit works on (z − offset)/unit. */
  offset: number;
  unit: number;
  /** The observations that count, and those with a missing value. */
  n: number;
  dropped: number;
  warnings: string[];
  /** The cells along line j of y. It may use `line` for them. */
  read(j: number, line: Float64Array): Float64Array;
  /** Names a cell that is not finite. */
  rejectCell(): never;
  /** Absent if every cell is one observation, and all weigh the same. */
  means?: CellMeans;
  /** These are in line with the input. A row that does not count has the cell −1, and a dropped one NaN. */
  cellOf?: Int32Array;
  weights?: Float64Array;
  observed(): Float64Array;
  variable(axis: number): Float64Array;
  fitted(model: GridModel): Float64Array;
  /** The same points with another response or other weights. */
  revised(z: unknown, weights: unknown): GridData;
}

/** From up to about a thousand values, which need not be typical. */
export function roughUnits(count: number, valueAt: (index: number) => number): Pick<GridData, "offset" | "unit"> {
  const length = Math.min(count, 1009);
  const sample = Array.from({ length }, (_, i) => valueAt(Math.floor((i * count) / length))).filter(Number.isFinite);
  const offset = sample.sort((a, b) => a - b)[sample.length >> 1] ?? 0;
  const spread = Math.max(0, ...sample.map((value) => Math.abs(value - offset)));
  return { offset, unit: spread || Math.abs(offset) || 1 };
}
