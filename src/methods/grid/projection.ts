// All that any λ needs of the data: C = U_y' B_y' Y B_x U_x, and what no coefficients could fit.
import type { Run } from "../../engine/run.ts";
import type { CellMeans } from "../../math/cell-means.ts";
import { clamp } from "../../math/minimize.ts";
import { RandomStream } from "../../math/random.ts";
import { addAt } from "../../math/runs.ts";
import { lineReducer, lineWriter, spreadLine } from "../../math/separable.ts";
import { dot, sum } from "../../math/vector.ts";
import { type Axis, outer } from "../../model/grid/axis.ts";
import { cellsToModes, drawMeans, fromModes, toModes } from "../../model/grid/covariance.ts";
import type { GridData } from "./grid-data.ts";

/** On the scale of (z − offset)/unit. */
export interface Projection {
  axes: Axis[];
  modes: Float64Array;
  leastRss: number;
  cells: number;
  /** For observations of variance 1: the variance in each mode, and the sum of the cells' variances. */
  noise: Float64Array;
  totalNoise: number;
}

/** ‖Y‖² − ‖C‖² keeps 12 digits down to this share of ‖Y‖². Below it, a second pass takes the residuals. */
const LEAST_DIFFERENCE = 1e-3;
/** Past this many modes times cells, the modes' variances are estimated from draws. Only their sums matter. */
const MOST_EXACT_WORK = 1e7;

async function noiseInModes(run: Run, axes: Axis[], means: CellMeans): Promise<Float64Array> {
  const [x, y] = axes;
  const noise = new Float64Array(x.size * y.size);
  if (noise.length * means.weights.length <= MOST_EXACT_WORK) {
    const valuesOf = ({ values, rows: { count } }: Axis, j: number): Float64Array =>
      values.subarray(j * count, (j + 1) * count);
    await run.loop(noise.length, (at) => {
      noise[at] = means.passBack(outer([valuesOf(x, at % x.size), valuesOf(y, Math.floor(at / x.size))]));
    });
    return noise;
  }
  const project = cellsToModes(axes);
  const draws = clamp(Math.ceil(1e6 / means.weights.length), 8, 64);
  await run.loop(draws, (draw) => {
    project(drawMeans(means, new RandomStream().select(0, draw, 0))).forEach((value, at) => {
      noise[at] += (value * value) / draws;
    });
  });
  return noise;
}

/** One pass over the grid: the modes of (z − offset)/unit less a surface, its sum of squares, and its total. */
async function reduce(run: Run, { read, offset, unit }: GridData, axes: Axis[], less?: Float64Array) {
  const [x, y] = axes;
  const reduceLine = lineReducer(x.rows);
  const write = less && lineWriter([x.rows, y.rows], less, x.size, 0, 1);
  const [line, left, reduced] = [x.rows.count, x.rows.count, x.size].map((length) => new Float64Array(length));
  const modes = new Float64Array(x.size * y.size);
  const scale = 1 / unit;
  let squares = 0;
  await run.loop(y.rows.count, (j) => {
    const values = read(j, line);
    if (write) subtractFrom(values, offset, scale, write(j, left));
    squares += write ? reduceLine(left, reduced, 0, 1) : reduceLine(values, reduced, offset, scale);
    spreadLine(y.rows, j, reduced, modes);
  });
  // B-splines add up to 1, so B'YB adds up to the total of Y.
  const total = sum(modes);
  toModes(axes, modes).fill(0, y.seen * x.size);
  for (let j = 0; j < y.seen; j++) modes.fill(0, j * x.size + x.seen, (j + 1) * x.size);
  return { modes, squares, total };
}

function subtractFrom(values: Float64Array, offset: number, scale: number, fitted: Float64Array): void {
  for (let i = 0; i < fitted.length; i++) fitted[i] = (values[i] - offset) * scale - fitted[i];
}

/** `spread` is the sum of squares about the mean. */
export async function project(run: Run, data: GridData, axes: Axis[]): Promise<Projection & { spread: number }> {
  const [x, y] = axes;
  const { means } = data;
  const cells = x.rows.count * y.rows.count;
  const { modes, squares, total } = await run.part(0.6, () => reduce(run, data, axes));
  if (!Number.isFinite(squares)) data.rejectCell();
  let leastRss = squares - dot(modes, modes);
  if (leastRss < LEAST_DIFFERENCE * squares) {
    const rest = await run.part(0.5, () => reduce(run, data, axes, fromModes(axes, modes.slice())));
    addAt(modes, 0, 1, rest.modes, 0, modes.length);
    leastRss = x.seen * y.seen === cells ? 0 : Math.max(rest.squares - dot(rest.modes, rest.modes), 0);
  }
  const spread = Math.max(squares - (total * total) / cells, 0);
  const noise = means ? await noiseInModes(run, axes, means) : new Float64Array(modes.length).fill(1);
  return { axes, modes, leastRss, cells, spread, noise, totalNoise: means ? sum(means.shares) : cells };
}

/** A, for the share of each mode that these λ keep. */
export function solve({ axes, modes }: Projection, lambda: ArrayLike<number>): Float64Array {
  const kept = outer(axes.map((axis, a) => axis.kept(lambda[a])));
  for (let at = 0; at < kept.length; at++) kept[at] *= modes[at];
  return fromModes(axes, kept);
}
