// Who is at risk at each failure time, as plain data. A row is at risk at t if start < t ≤ stop.
import { InputError } from "../../data/errors.ts";

export const TIES = ["efron", "breslow"] as const;
export type Ties = (typeof TIES)[number];

/** One value for each complete row. */
export interface FollowUp {
  /** Absent without late entry. */
  start?: Float64Array;
  stop: Float64Array;
  /** 1 for a failure, and 0 for a censored row. */
  event: Float64Array;
  /** The number of each row's stratum. Absent if there is only one. */
  stratum?: Float64Array;
  weights?: Float64Array;
}

/**
 * Time runs backwards here, so that without late entry a risk set only grows. To walk a stratum, start from no rows, and
 * at each of its times f: take out `leavers[leaves[f] … leaves[f + 1])`, put in the places `joins[f] … joins[f + 1]`,
 * and what is held is the risk set. The last `failures[f]` of those that joined fail at f.
 */
export interface RiskSets {
  ties: Ties;
  /** The row at each place. Rows of weight 0, and rows that are at risk at no failure time, have none. */
  rows: Uint32Array;
  /** The distinct failure times: stratum by stratum, and the latest first. */
  times: Float64Array;
  /** Stratum s has the times `strata[s] … strata[s + 1]`, which are none if it has no failure. */
  strata: Uint32Array;
  joins: Uint32Array;
  failures: Uint32Array;
  /** For each place, the first time after its joining at which it is not at risk, or else the end of its stratum. */
  until: Uint32Array;
  /** The places that leave before their stratum ends. Empty without late entry. */
  leavers: Uint32Array;
  leaves: Uint32Array;
}

/** The first of the falling times from `low` up to `high` that is at most `time`, or else `high`. */
function firstAtMost(times: number[], low: number, high: number, time: number): number {
  let [from, to] = [low, high];
  while (from < to) {
    const middle = (from + to) >>> 1;
    if (times[middle] > time) from = middle + 1;
    else to = middle;
  }
  return from;
}

/** Where each key's run begins once they are sorted, and the end of the last. */
function runStarts(keys: number[], count: number): Uint32Array {
  const starts = new Uint32Array(count + 1);
  for (const key of keys) starts[key + 1]++;
  for (let key = 0; key < count; key++) starts[key + 1] += starts[key];
  return starts;
}

export function findRiskSets({ start, stop, event, stratum, weights }: FollowUp, ties: Ties): RiskSets {
  const stratumOf = (row: number): number => (stratum ? stratum[row] : 0);
  const order = Array.from(stop.keys())
    .filter((row) => !weights || weights[row] > 0)
    .sort((a, b) => stratumOf(a) - stratumOf(b) || stop[b] - stop[a] || event[a] - event[b]);
  const [times, owners, failures]: number[][] = [[], [], []];
  for (const row of order) {
    if (event[row] === 0) continue;
    if (times.at(-1) === stop[row] && owners.at(-1) === stratumOf(row)) failures[failures.length - 1]++;
    else {
      times.push(stop[row]);
      owners.push(stratumOf(row));
      failures.push(1);
    }
  }
  if (times.length === 0) {
    throw new InputError(
      `there are no events: every row${weights ? " with a weight above 0" : ""} is censored, and a Cox model learns only from failures`,
    );
  }
  const strata = runStarts(owners, 1 + (stratum?.reduce((a, b) => Math.max(a, b)) ?? 0));
  const [rows, joined, until, leavers]: number[][] = [[], [], [], []];
  for (const row of order) {
    const end = strata[stratumOf(row) + 1];
    const first = firstAtMost(times, strata[stratumOf(row)], end, stop[row]);
    const last = start ? firstAtMost(times, first, end, start[row]) : end;
    if (first === last) continue;
    if (last < end) leavers.push(rows.length);
    rows.push(row);
    joined.push(first);
    until.push(last);
  }
  return {
    ties,
    rows: Uint32Array.from(rows),
    times: Float64Array.from(times),
    strata,
    joins: runStarts(joined, times.length),
    failures: Uint32Array.from(failures),
    until: Uint32Array.from(until),
    leavers: Uint32Array.from(leavers.sort((a, b) => until[a] - until[b])),
    leaves: runStarts(
      leavers.map((place) => until[place]),
      times.length,
    ),
  };
}
