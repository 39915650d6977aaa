// The even grid of a Whittaker smoother.
import { InputError } from "../data/errors.ts";

export const MOST_WHITTAKER_ORDER = 8;

/** The distinct values, increasing. Missing ones are left out, and `ends` are put in. */
export function distinctValues(x: Float64Array, ends: readonly number[] = []): Float64Array {
  const sorted = new Float64Array(x.length + ends.length);
  sorted.set(x);
  sorted.set(ends, x.length);
  sorted.sort();
  let count = 0;
  for (let i = 0; i < sorted.length; i++)
    if (count === 0 ? !Number.isNaN(sorted[i]) : sorted[i] > sorted[count - 1]) sorted[count++] = sorted[i];
  return sorted.subarray(0, count);
}

/** A value this share of a step from a grid point is on it, so that rounded times still make a grid. */
const OFF_GRID = 1e-3;
/** The step is the smallest gap over a whole number up to this, which finds the days under calendar months. */
const MOST_PARTS = 31;
const MOST_POINTS_A_VALUE = 1000;

/** The number of points in the coarsest even grid that holds all of these distinct values. */
export function gridSize(values: Float64Array, name: string): number {
  const [low, span] = [values[0], values[values.length - 1] - values[0]];
  const rounding = 8 * Number.EPSILON * (Math.abs(low) + span);
  let least = span;
  for (let i = 1; i < values.length; i++) {
    const gap = values[i] - values[i - 1];
    if (gap > rounding && gap < least) least = gap;
  }
  for (let parts = 1; parts <= MOST_PARTS; parts++) {
    let steps = 0;
    for (let i = 1; i < values.length; i++) steps += Math.round(((values[i] - values[i - 1]) * parts) / least);
    if (steps > MOST_POINTS_A_VALUE * values.length) break;
    const isOn = (value: number): boolean => {
      const place = ((value - low) / span) * steps;
      return Math.abs(place - Math.round(place)) <= OFF_GRID;
    };
    if (values.every(isOn)) return steps + 1;
  }
  throw new InputError(
    `basis "whittaker" needs ${name} on an even grid, which may have gaps; for uneven ${name} give k, the number of grid points, or use basis "natural" with knots "all"`,
  );
}
