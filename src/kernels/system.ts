// A least-squares problem reduced to k rows: R and z by rows, then the least-squares RSS, then n.
import type { Band } from "../math/band.ts";

export interface SystemShape {
  k: number;
  W: number;
}

/** With y scaled to about 1, a smaller mean square is rounding. The floor keeps the criteria finite. */
const LEAST_MEAN_SQUARE = 1e-26;

export const systemLength = ({ k, W }: SystemShape): number => k * (W + 1) + 2;
export const leastRss = (system: Float64Array): number => system[system.length - 2];
export const rowCount = (system: Float64Array): number => system[system.length - 1];

export function closeSystem(system: Float64Array, rss: number, n: number): void {
  system[system.length - 2] = Math.max(rss, n * LEAST_MEAN_SQUARE);
  system[system.length - 1] = n;
}

export function rootOf(system: Float64Array, { k, W }: SystemShape): Band {
  return { size: k, width: W, stride: W + 1, values: system };
}

/** Writes z into `out`. */
export function rightSide(
  { size, width, stride, values }: Band,
  out: Float64Array = new Float64Array(size),
): Float64Array {
  for (let j = 0; j < size; j++) out[j] = values[j * stride + width];
  return out;
}
