// The multiplier of a simultaneous band by the tube formula (Hotelling 1939; Naiman 1986), which needs no simulation.
import { addRows, type SparseRows, scaleRows } from "../../math/sparse-rows.ts";
import { chiSquaredTail, criticalValue, fTail } from "../../math/special.ts";
import type { Covariance } from "../../model/model.ts";

/** The length of the path that the standardized estimates trace on the unit sphere, by the frequentist covariance. */
function pathLength(rows: SparseRows, covariance: Covariance): number {
  const { count, width } = rows;
  const variances = covariance.variances(rows, true);
  const units = scaleRows(
    rows,
    variances.map((variance) => (variance > 0 ? 1 / Math.sqrt(variance) : 0)),
  );
  const from = (first: number): SparseRows => ({
    count: count - 1,
    width,
    columns: units.columns.subarray(first * width, (first + count - 1) * width),
    values: units.values.subarray(first * width, (first + count - 1) * width),
  });
  const chords = covariance.variances(addRows(from(0), from(1), -1), true);
  return chords.reduce((length, square) => length + 2 * Math.asin(Math.min(1, Math.sqrt(Math.max(0, square)) / 2)), 0);
}

/** The chance that any of the estimates is this many standard errors out is at most 1 − level. */
export function tubeMultiplier(rows: SparseRows, covariance: Covariance, level: number, df: number): number {
  const length = pathLength(rows, covariance);
  const chance = (square: number): number =>
    df === Infinity
      ? chiSquaredTail(square, 1) + (length / Math.PI) * Math.exp(-square / 2)
      : fTail(square, 1, df) + (length / Math.PI) * (1 + square / df) ** (-df / 2);
  // Bonferroni's bound is the tighter one where the points are few.
  let [low, high] = [criticalValue(level, df), criticalValue(1 - (1 - level) / rows.count, df)];
  for (let step = 0; step < 50; step++) {
    const middle = (low + high) / 2;
    if (chance(middle * middle) > 1 - level) low = middle;
    else high = middle;
  }
  return high;
}
