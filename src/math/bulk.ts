import { quantile } from "./quantile.ts";

/** The distance between the 5% and the 95% quantile, which a few far values cannot stretch. */
export function bulkWidth(values: Float64Array): number {
  const copy = values.slice();
  return quantile(copy, 0.95) - quantile(copy, 0.05);
}
