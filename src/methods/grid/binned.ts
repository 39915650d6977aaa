// Scattered data on a grid: a cell holds the mean of its observations, and an empty one that of the nearest.
import { checkLength, type NumericColumn, readNumbers, readWeights } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { CellMeans } from "../../math/cell-means.ts";
import { clamp } from "../../math/minimize.ts";
import { extent, meanOf, sum } from "../../math/vector.ts";
import type { Lines } from "../../model/grid/axis.ts";
import { type GridData, roughUnits } from "./grid-data.ts";

/** Where the rows lie. A row with no place has the cell −1. */
export interface Placement extends Pick<GridData, "response" | "lines" | "ranges" | "variable"> {
  cellOf: Int32Array;
  /** Whether every row lies exactly where its cell's lines cross. */
  isOnLines: boolean;
}

/** Filling takes about 80 bytes a cell. */
export const MOST_BINS = 2 ** 22;
const MOST_DEFAULT_BINS = 200;
/** Points are taken for a grid with holes if they could fill this share of it. */
const LEAST_FILLED = 0.5;
/** In cells, from an empty one to the nearest data. */
const WIDE_GAP = 4;
const MOST_LOSS = 5;

function distinctValues(values: Float64Array, most: number): Float64Array | undefined {
  const seen = new Set<number>();
  for (let i = 0; i < values.length && seen.size <= most; i++) if (!Number.isNaN(values[i])) seen.add(values[i]);
  return seen.size <= most ? Float64Array.from(seen).sort() : undefined;
}

/** The distinct values of each axis that is to have a line at each. */
function linesAtValues(columns: NumericColumn[], bins: (number | undefined)[], usual: number) {
  const mostCells = columns[0].values.length / LEAST_FILLED;
  const upTo = (axis: number, most: number): Float64Array | undefined =>
    bins[axis] ? undefined : distinctValues(columns[axis].values, most);
  // The shorter side of a grid shows early, and spares scattered points a count of all their values.
  const few = [0, 1].map((axis) => upTo(axis, Math.max(usual, Math.sqrt(mostCells))));
  const sides = few.map((own, axis) => own ?? upTo(axis, mostCells / (few[1 - axis]?.length ?? Infinity)));
  const isGrid = sides.reduce((cells, own) => cells * (own?.length ?? Infinity), 1) <= mostCells;
  return sides.map((own) => (own && (isGrid || own.length <= usual) ? own : undefined));
}

/** By default an axis with few values, or one of a grid, has a line at each value. Otherwise its bins are equal. */
export function placeRows(
  response: string,
  names: string[],
  columns: NumericColumn[],
  bins: (number | undefined)[],
  spans: ([number, number] | undefined)[],
): Placement {
  const count = columns[0].values.length;
  const usual = clamp(Math.round(Math.sqrt(count / 2)), 4, MOST_DEFAULT_BINS);
  const exact = linesAtValues(columns, bins, usual);
  const ranges = columns.map(({ values }) => extent(values));
  const axes = columns.map(({ dates }, a) => {
    const [name, own] = [names[a], exact[a]];
    if (!(ranges[a][0] < ranges[a][1])) throw new InputError(`${name} needs at least 2 distinct values`);
    if (own) {
      const places = new Map(Array.from(own, (value, i) => [value, i]));
      return { lines: { name, dates, coordinates: own }, placeOf: (value: number) => places.get(value) as number };
    }
    const [low, high] = spans[a] ?? ranges[a];
    const total = bins[a] ?? usual;
    const coordinates = new Float64Array(total).map((_, i) => low + ((high - low) * (i + 0.5)) / total);
    // The slack keeps a value on an edge in the same bin, whatever its units.
    const placeOf = (value: number): number =>
      clamp(Math.floor(((value - low) / (high - low)) * total + 1e-9), 0, total - 1);
    return { lines: { name, dates, coordinates } satisfies Lines, placeOf };
  });
  const [width, height] = axes.map(({ lines }) => lines.coordinates.length);
  checkLimit("rows", width * height);
  const [x, y] = columns.map(({ values }) => values);
  const cellOf = new Int32Array(count).map((_, row) =>
    Number.isNaN(x[row] + y[row]) ? -1 : axes[1].placeOf(y[row]) * width + axes[0].placeOf(x[row]),
  );
  const lines = axes.map((axis) => axis.lines);
  return { response, lines, ranges, cellOf, variable: (axis) => columns[axis].values, isOnLines: exact.every(Boolean) };
}

function fillWarnings({ empty, reach }: CellMeans, isOnLines: boolean): string[] {
  const [, farthest] = extent(reach);
  const filled = `${empty.length} of the ${reach.length} cells are empty, and were filled from their neighbours`;
  if (farthest > WIDE_GAP) {
    return [
      `${filled}, up to ${farthest} cells away; filling so wide a gap leaves creases, which make the whole fit rougher, so te() in gam may serve better`,
    ];
  }
  return empty.length > (isOnLines ? 0 : reach.length / 2) ? [filled] : [];
}

/** Cells count equally, whatever their weights. That multiplies the variance of their mean by about this. */
function weightWarnings(totals: Float64Array): string[] {
  const held = totals.filter((total) => total > 0);
  const loss = meanOf(held) * (sum(held.map((total) => 1 / total)) / held.length);
  return loss > MOST_LOSS
    ? [
        "the cells differ widely in weight but count equally, so the lightest add much noise; te() in gam weighs each row",
      ]
    : [];
}

export function binnedData(placement: Placement, z: Float64Array, weights?: Float64Array): GridData {
  const { response, lines, ranges, variable, isOnLines } = placement;
  const [width, height] = lines.map(({ coordinates }) => coordinates.length);
  const [observed, cellOf] = [z.slice(), placement.cellOf.slice()];
  let [n, dropped] = [0, 0];
  for (let row = 0; row < z.length; row++) {
    const weight = weights ? weights[row] : 1;
    const isDropped = cellOf[row] < 0 || Number.isNaN(z[row] + weight);
    if (isDropped) observed[row] = Number.NaN;
    if (isDropped || weight === 0) cellOf[row] = -1;
    else n++;
    dropped += +isDropped;
  }
  if (n < 5) throw new InputError(`${n} rows have every value and a weight above 0; a surface needs at least 5`);
  const { offset, unit } = roughUnits(z.length, (row) => (cellOf[row] < 0 ? Number.NaN : z[row]));
  const [totals, sums] = [new Float64Array(width * height), new Float64Array(width * height)];
  for (let row = 0; row < z.length; row++) {
    if (cellOf[row] < 0) continue;
    const weight = weights?.[row] ?? 1;
    totals[cellOf[row]] += weight;
    sums[cellOf[row]] += weight * (z[row] - offset);
  }
  const isComplete = isOnLines && n === totals.length && totals.every((total) => total === 1);
  if (!isComplete && totals.length > MOST_BINS)
    throw new InputError(`${width} by ${height} cells are past the limit of 4,194,304 that can be binned or filled`);
  const means = isComplete ? undefined : new CellMeans(totals, width);
  const cells = (means?.fromSums(sums) ?? sums).map((mean) => mean + offset);
  return {
    ...{ response, lines, ranges, variable, offset, unit, n, dropped, means, cellOf, weights },
    warnings: [...(means ? fillWarnings(means, isOnLines) : []), ...(weights ? weightWarnings(totals) : [])],
    read: (j) => cells.subarray(j * width, (j + 1) * width),
    rejectCell() {
      throw new InputError(`the values of ${response} are too far apart to square`);
    },
    observed: () => observed.slice(),
    fitted(model) {
      const fitted = model.valuesAt([variable(0), variable(1)]);
      for (let row = 0; row < z.length; row++) if (Number.isNaN(observed[row])) fitted[row] = Number.NaN;
      return fitted;
    },
    revised(newZ, newWeights) {
      const values = newZ === undefined ? z : readNumbers("y", newZ).values;
      const own = newWeights === undefined ? weights : readWeights("weights", newWeights).values;
      checkLength("y", values.length, "the data", z.length);
      checkLength("weights", own?.length ?? z.length, "the data", z.length);
      return binnedData(placement, values, own);
    },
  };
}
