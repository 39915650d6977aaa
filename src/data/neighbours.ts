import { RandomStream } from "../math/random.ts";
import type { Observations } from "./observations.ts";

/**
 * Puts `rows` in order of x, for methods that read the noise from a run of neighbours. Tied rows are shuffled, the same
 * way whatever order they came in: left as they were, those of a table sorted by y would seem to have no noise.
 */
export function sortAsNeighbours(
  { x, y, weights }: Pick<Observations, "x" | "y" | "weights">,
  rows: Uint32Array,
): Uint32Array {
  if (rows.every((row, i) => i === 0 || x[rows[i - 1]] < x[row])) return rows;
  rows.sort((a, b) => x[a] - x[b] || y[a] - y[b] || (weights ? weights[a] - weights[b] : 0));
  const random = new RandomStream().select(1, 0, 0);
  for (let i = 1, first = 0; i < rows.length; i++) {
    if (x[rows[i]] > x[rows[first]]) first = i;
    else {
      const other = first + random.index(i, i - first + 1);
      [rows[i], rows[other]] = [rows[other], rows[i]];
    }
  }
  return rows;
}
