// Percentile intervals for one number, from its value in each draw.
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { quantile, standardDeviation } from "../math/quantile.ts";

/** A percentile interval, from the draws in which the quantity exists. With fewer than 2 of those it is NaN. */
export interface Interval<T = number> {
  /** In the fit itself. NaN if it does not exist there. */
  estimate: T;
  /** The standard deviation over the draws. */
  se: number;
  lower: T;
  upper: T;
  level: number;
  /** Draw by draw, with NaN where the quantity is absent or the draw failed. */
  values: Float64Array;
  /** The draws behind the interval. */
  used: number;
  /** The draws that were fitted, but in which the quantity does not exist. */
  absent: number;
  warnings: string[];
}

/** An interval for a value of the covariate. If that holds Dates so does this, and `se` and `values` are in days. */
export type Place = Interval<number | Date>;

/** One quantity in the fit and in each draw. */
export interface Measured {
  estimate: number;
  values: Float64Array;
}

/** `lack` says what is wrong with a curve in which the quantity is absent, as in "no crossing". */
export function intervalOf({ estimate, values }: Measured, failed: number, level: number, lack: string): Interval {
  const present = values.filter(Number.isFinite);
  const used = present.length;
  const absent = values.length - failed - used;
  const warnings: string[] = [];
  if (Number.isNaN(estimate)) warnings.push(`the fit has ${lack}`);
  if (absent > 0) warnings.push(`${absent} of ${used + absent} draws have ${lack}, and the interval leaves them out`);
  if (failed > 0) warnings.push(`${failed} of ${values.length} draws could not be fitted`);
  const [se, lower, upper] =
    used < 2
      ? [Number.NaN, Number.NaN, Number.NaN]
      : [standardDeviation(present), quantile(present, (1 - level) / 2), quantile(present, (1 + level) / 2)];
  return { estimate, se, lower, upper, level, values, used, absent, warnings };
}

export function asPlace(interval: Interval, dates: boolean): Place {
  if (!dates) return interval;
  const { estimate, lower, upper } = interval;
  const date = (days: number): Date => new Date(Math.round(days * MILLISECONDS_A_DAY));
  return { ...interval, estimate: date(estimate), lower: date(lower), upper: date(upper) };
}
