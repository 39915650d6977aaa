// Where a sparse curve bends: its differences that are not 0, each at the middle of the B-splines that it compares.
import { type BasisSpec, rangeOf } from "../../basis/basis.ts";
import { BASES } from "../../basis/kinds.ts";
import { MILLISECONDS_A_DAY } from "../../data/column.ts";
import { sum } from "../../math/vector.ts";

export interface ChangePoint {
  term: string;
  at: number | Date;
  /** Of the level under order 1, of the slope under order 2, and so on, in the units of x and y. */
  change: number;
}

/** The differences of one term that are not 0. */
export interface Kinks {
  label: string;
  dates: boolean;
  /** Each one's number among the differences. */
  index: number[];
  at: number[];
  change: number[];
}

export function kinksOf(label: string, dates: boolean, spec: BasisSpec, differences: Float64Array): Kinks {
  const { degree, orders, breaks } = spec;
  const knots = BASES.pspline.knots(spec);
  const [low, high] = rangeOf(spec);
  const index = [...differences.keys()].filter((i) => differences[i] !== 0);
  const middle = (place: number): number => (knots[Math.floor(place)] + knots[Math.ceil(place)]) / 2;
  return {
    label,
    dates,
    index,
    at: index.map((i) => middle(i + (orders[0] + degree + 1) / 2)),
    change: index.map((i) => differences[i] / ((high - low) / (breaks.length - 1)) ** (orders[0] - 1)),
  };
}

/** In knots. A run of one sign whose standard deviation is wider is a curve, and not one break. */
const WIDEST_MERGED = 1.2;

/** A bend between two knots is shared out between them, and their weighted mean puts it back. */
export function changePointsOf(
  { label, dates, index, at, change }: Kinks,
  cutoff: number,
  merge: boolean,
): ChangePoint[] {
  const all = index.map((_, i) => ({ at: at[i], change: change[i] }));
  const continues = (i: number): boolean => index[i - 1] === index[i] - 1 && change[i - 1] > 0 === change[i] > 0;
  const firsts = [...index.keys()].filter((i) => !(merge && continues(i)));
  const runs = firsts.flatMap((first, r) => {
    const run = all.slice(first, firsts[r + 1]);
    const total = sum(run.map((own) => own.change));
    const meanOf = (value: (i: number) => number): number => sum(run.map((own, i) => value(i) * (own.change / total)));
    const isNarrow = meanOf((i) => i * i) - meanOf((i) => i) ** 2 <= WIDEST_MERGED ** 2;
    return isNarrow ? [{ at: meanOf((i) => run[i].at), change: total }] : run;
  });
  const largest = runs.reduce((most, run) => Math.max(most, Math.abs(run.change)), 0);
  return runs
    .filter((run) => Math.abs(run.change) >= cutoff * largest)
    .map((run) => ({
      term: label,
      at: dates ? new Date(Math.round(run.at * MILLISECONDS_A_DAY)) : run.at,
      change: run.change,
    }));
}
