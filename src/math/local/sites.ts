// Rows as a local smoother sees them: one site for each distinct x, in rising order.
import { sortedLevels } from "../ranks.ts";

export interface Sites {
  x: Float64Array;
  /** The total weight of each site's rows. Always above 0. */
  mass: Float64Array;
}

export interface MergedRows extends Sites {
  /** Each row's site, or −1 for a row of weight 0. */
  siteOf: Int32Array;
  weights?: Float64Array;
}

/** Of finite x in any order. */
export function mergeTies(x: Float64Array, weights?: Float64Array): MergedRows {
  const { levelOf, values, counts } = sortedLevels(x);
  if (!weights) return { x: values, mass: new Float64Array(counts), siteOf: levelOf };
  const mass = new Float64Array(values.length);
  for (let row = 0; row < x.length; row++) mass[levelOf[row]] += weights[row];
  let kept = 0;
  const places = Int32Array.from(mass, (total) => (total > 0 ? kept++ : -1));
  return {
    x: values.filter((_, level) => mass[level] > 0),
    mass: mass.filter((total) => total > 0),
    siteOf: levelOf.map((level, row) => (weights[row] > 0 ? places[level] : -1)),
    weights,
  };
}

/** Site by site, the weighted sum of each column. */
export function siteSums({ x, siteOf, weights }: MergedRows, columns: readonly Float64Array[]): Float64Array {
  const width = columns.length;
  const sums = new Float64Array(x.length * width);
  for (let row = 0; row < siteOf.length; row++) {
    if (siteOf[row] < 0) continue;
    const weight = weights ? weights[row] : 1;
    for (let c = 0; c < width; c++) sums[siteOf[row] * width + c] += weight * columns[c][row];
  }
  return sums;
}
