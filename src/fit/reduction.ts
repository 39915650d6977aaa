// The one pass over a curve's rows. What follows it costs nothing in n.
import { areEven, type Basis, locate } from "../basis/basis.ts";
import type { Observations } from "../data/observations.ts";
import { MOMENT_COUNT, Moments } from "../kernels/moments.ts";
import { reduceShape, rotateRows } from "../kernels/reduce.ts";
import { rightSide, rootOf, rowCount, systemLength } from "../kernels/system.ts";
import { multiply, multiplyTransposed } from "../math/band.ts";
import { concatenate } from "../math/vector.ts";
import { type Penalties, penaltiesOf } from "../model/penalties.ts";
import { type Centring, centre } from "./centring.ts";
import { columnMeansAt, type SortedRows, sortRows, type Units } from "./rows.ts";

export interface Reduction {
  penalties: Penalties;
  units: Units;
  system: Float64Array;
  centring: Centring;
}

/** With fewer rows, rotations take too little time to be worth avoiding. */
const ROWS_WORTH_MOMENTS = 5000;
const BLOCK_ROWS = 4096;

function addMoments(
  moments: Moments,
  { y, weights }: Observations,
  { offset, unit, meanWeight }: Units,
  first: number,
  count: number,
  interval: Uint32Array,
  position: Float64Array,
): void {
  const { sums } = moments;
  const perUnit = 1 / unit;
  let squares = 0;
  for (let i = 0; i < count; i++) {
    const w = weights ? weights[first + i] / meanWeight : 1;
    if (w === 0) continue;
    const value = (y[first + i] - offset) * perUnit;
    const t = position[i];
    const at = interval[i] * MOMENT_COUNT;
    const w1 = w * t;
    const w2 = w1 * t;
    const w3 = w2 * t;
    const cube = t * t * t;
    sums[at] += w;
    sums[at + 1] += w1;
    sums[at + 2] += w2;
    sums[at + 3] += w3;
    sums[at + 4] += w1 * cube;
    sums[at + 5] += w2 * cube;
    sums[at + 6] += w3 * cube;
    sums[at + 7] += w * value;
    sums[at + 8] += w1 * value;
    sums[at + 9] += w2 * value;
    sums[at + 10] += w3 * value;
    squares += w * value * value;
  }
  moments.squares += squares;
}

/** The same for rows of weight 1 between even knots, where a row's place is one multiplication. */
function addEvenMoments(moments: Moments, x: Float64Array, y: Float64Array, breaks: number[], units: Units): void {
  const { sums } = moments;
  const last = breaks.length - 2;
  const low = +breaks[0];
  const density = (last + 1) / (breaks[last + 1] - low);
  const offset = +units.offset;
  const perUnit = 1 / units.unit;
  const stride = MOMENT_COUNT | 0;
  let squares = 0;
  for (let i = 0, { length } = x; i < length; i++) {
    const place = (x[i] - low) * density;
    const interval = Math.min(place | 0, last);
    const at = interval * stride;
    const value = (y[i] - offset) * perUnit;
    const t = place - interval - 0.5;
    const square = t * t;
    const cube = square * t;
    sums[at] += 1;
    sums[at + 1] += t;
    sums[at + 2] += square;
    sums[at + 3] += cube;
    sums[at + 4] += t * cube;
    sums[at + 5] += square * cube;
    sums[at + 6] += cube * cube;
    sums[at + 7] += value;
    sums[at + 8] += t * value;
    sums[at + 9] += square * value;
    sums[at + 10] += cube * value;
    squares += value * value;
  }
  moments.squares += squares;
}

function isEvenOver(breaks: number[], [low, high]: [number, number]): boolean {
  return areEven(breaks) && low >= breaks[0] && high <= breaks[breaks.length - 1];
}

/** Streams unsorted rows through moments. Undefined where those are not accurate enough. */
function systemByMoments(basis: Basis, data: Observations, units: Units): Float64Array | undefined {
  const shape = reduceShape(basis, 0);
  const moments = new Moments(shape);
  const places = { interval: new Uint32Array(BLOCK_ROWS), position: new Float64Array(BLOCK_ROWS) };
  const { breaks } = basis.spec;
  const isEven = !data.weights && isEvenOver(breaks, data.range);
  moments.squares = 0;
  moments.count = units.n;
  for (let first = 0; first < data.x.length; first += BLOCK_ROWS) {
    const x = data.x.subarray(first, first + BLOCK_ROWS);
    if (isEven) addEvenMoments(moments, x, data.y.subarray(first, first + BLOCK_ROWS), breaks, units);
    else {
      locate(breaks, x, places);
      addMoments(moments, data, units, first, x.length, places.interval, places.position);
    }
  }
  const system = new Float64Array(systemLength(shape));
  return moments.factor(basis.pieces, system) ? system : undefined;
}

export function systemByRotations(basis: Basis, rows: SortedRows): Float64Array {
  const shape = reduceShape(basis, 0);
  const system = new Float64Array(systemLength(shape));
  rotateRows({ ...rows, pieces: basis.pieces, system }, shape);
  return system;
}

/** Without weights, the column sums of X are X'X times the coefficients of 1. */
export function columnMeansOf({ basis, shape }: Penalties, system: Float64Array): Float64Array {
  const root = rootOf(system, shape);
  return multiplyTransposed(root, multiply(root, basis.constant)).map((sum) => sum / rowCount(system));
}

/** `centring` may come from an earlier fit to the same x. */
export function reduceCurve(basis: Basis, data: Observations, units: Units, centring?: Centring): Reduction {
  const penalties = penaltiesOf(basis);
  const streams = data.x.length > ROWS_WORTH_MOMENTS && basis.span === 4 && basis.width === 4;
  const system =
    (streams ? systemByMoments(basis, data, units) : undefined) ??
    systemByRotations(basis, sortRows(basis, data, units));
  if (centring) return { penalties, units, system, centring };
  const means = data.weights
    ? columnMeansAt(basis, locate(basis.spec.breaks, data.x))
    : columnMeansOf(penalties, system);
  return { penalties, units, system, centring: centre(penalties, means) };
}

/** The right-hand sides of the penalty rows, for coefficients that are departures from these. */
export function tensionAt({ basis }: Penalties, coefficients: Float64Array): Float64Array {
  return concatenate(basis.penalties.map(({ root }) => multiply(root, coefficients))).map((pull) => -pull);
}

/** The same system, for coefficients that are departures from these. */
export function systemAround({ shape }: Penalties, system: Float64Array, coefficients: Float64Array): Float64Array {
  const root = rootOf(system, shape);
  const explained = multiply(root, coefficients);
  const moved = system.slice();
  rightSide(root).forEach((z, j) => {
    moved[j * root.stride + root.width] = z - explained[j];
  });
  return moved;
}
