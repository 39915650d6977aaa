// Sorts series into groups that can share a job.
import type { Basis } from "../../basis/basis.ts";
import { buildBasis } from "../../basis/kinds.ts";
import { FIRST_K, hasFixedSize, spanFor, specFor, startingTerm, type Term } from "../../basis/options.ts";
import { InputError } from "../../data/errors.ts";
import { countDistinct, type Observations } from "../../data/observations.ts";
import { isComplete, type SeriesSet } from "../../data/series.ts";
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { checkPenaltyUnits } from "../curve-fit.ts";
import { DISTINCT_ENOUGH } from "../growth.ts";
import type { ManyTask } from "./group-job.ts";
import { checkSeries, type Group } from "./loader.ts";

export interface Grouping {
  /** Those that may be fitted. The others have their status already. */
  candidates: number[];
  /** The distinct x of a series, counted at least up to `enough`. */
  distinct(series: number, enough: number): number;
  /** With a k, every series gets that many functions; without, what it would start from. */
  split(members: number[], k?: number): Group[];
}

type Layout = Pick<Observations, "x" | "range">;

/** A shared x places the knots of every series, whatever rows that series lacks. Undefined if x is not shared. */
export function sharedLayout({ set, names }: ManyTask, term: Term): Layout | undefined {
  if (!set.x.shared) return undefined;
  const { values, low, high } = set.x.shared;
  const { name } = names.covariate;
  if (!(low < high)) throw new InputError(`${name} has fewer than 2 distinct values; a curve needs at least 2`);
  spanFor(term, name, [low, high], values);
  return { x: values.filter((value) => !Number.isNaN(value)), range: [low, high] };
}

/** Counting distinct x is slow, and most series never ask whether there are more than this. */
const FIRST_COUNT = 4 * FIRST_K;

/** What must be known of each series before it can be given a basis. */
class Survey {
  readonly ranges: Float64Array;
  readonly distinct: Uint16Array;
  readonly rows: Uint32Array;
  private counted = new Float64Array(0);

  constructor(count: number) {
    this.ranges = new Float64Array(2 * count);
    this.distinct = new Uint16Array(count);
    this.rows = new Uint32Array(count);
  }

  /** False if the series has too few distinct x. */
  add(set: SeriesSet, index: number, term: Term, enough: number): boolean {
    const series = set.read(index);
    const { x, weights } = series;
    if (this.counted.length < x.length) this.counted = new Float64Array(x.length);
    const { counted } = this;
    let rows = 0;
    let count = 0;
    let low = Infinity;
    let high = -Infinity;
    for (let row = 0; row < x.length; row++) {
      if (!isComplete(series, row)) continue;
      rows++;
      if (x[row] < low) low = x[row];
      if (x[row] > high) high = x[row];
      if (!weights || weights[row] > 0) counted[count++] = x[row];
    }
    const distinct = countDistinct(counted.subarray(0, count), undefined, enough);
    // The loader finds the other faults.
    if (distinct < 2 || !Number.isFinite(high - low)) checkSeries(set, index, series);
    if (distinct < 2) return false;
    this.ranges.set(spanFor(term, set.x.nameOf(index), [low, high], x), 2 * index);
    this.rows[index] = rows;
    this.distinct[index] = distinct;
    return true;
  }
}

/** Apart from the grouping, so that the results do not keep the user's rows alive. */
const rangeReader =
  (ranges: Float64Array) =>
  (series: number): [number, number] => [ranges[2 * series], ranges[2 * series + 1]];

/** Rows are padded to a size that depends on the series alone, and wastes at most a third. */
function paddedRows(rows: number): number {
  const grain = 1 << Math.max(3, 30 - Math.clz32(rows));
  return grain * Math.ceil(rows / grain);
}

/**
 * Undefined if each series needs a basis of its own. Evenly spaced P-splines are the same on any range, so one
 * basis on [0, 1] serves series with their own x.
 */
export async function groupSeries(run: Run, task: ManyTask, term: Term): Promise<Grouping | undefined> {
  const { set, results, names } = task;
  const layout = sharedLayout(task, term);
  if (!layout && !(term.type === "pspline" && term.knots === "uniform")) return undefined;
  const isFixed = hasFixedSize(term);
  const survey = layout && isFixed ? undefined : new Survey(set.count);
  const candidates: number[] = [];
  await run.loop(set.count, (series) => {
    try {
      if (survey?.add(set, series, term, isFixed ? 2 : FIRST_COUNT) ?? true) candidates.push(series);
      else results.fail(series, Status.tooFewPoints);
    } catch (error) {
      results.refuse(series, error);
    }
  });
  function distinct(series: number, enough: number): number {
    if (enough > FIRST_COUNT && survey?.distinct[series] === FIRST_COUNT)
      survey.add(set, series, term, DISTINCT_ENOUGH);
    return survey?.distinct[series] ?? enough;
  }
  const { name } = names.covariate;
  const bases = new Map<number | undefined, Basis>();
  function basisFor(sized: Term): Basis {
    const { x, range }: Layout = layout ?? { x: new Float64Array(0), range: [0, 1] };
    const basis = bases.get(sized.k) ?? buildBasis(specFor(layout ? sized : { ...sized, range }, name, x, range));
    checkPenaltyUnits(basis, name);
    bases.set(sized.k, basis);
    return basis;
  }
  const common = {
    rangeOf: layout || !survey ? undefined : rangeReader(survey.ranges),
    distinct: isFixed ? undefined : survey?.distinct,
  };
  return {
    candidates,
    distinct,
    split(members, k) {
      const groups = new Map<number, { term: Term; rows: number; members: number[] }>();
      for (const series of members) {
        const size = isFixed ? 0 : (k ?? Math.min(distinct(series, FIRST_K), FIRST_K));
        const rows = layout?.x.length ?? paddedRows(survey?.rows[series] ?? 0);
        const key = rows * (DISTINCT_ENOUGH + 1) + size;
        const group = groups.get(key);
        if (group) group.members.push(series);
        else
          groups.set(key, {
            term: size > FIRST_K ? { ...term, k } : startingTerm(term, size),
            rows,
            members: [series],
          });
      }
      return Array.from(groups.values(), (group) => ({
        ...common,
        basis: basisFor(group.term),
        members: new Uint32Array(group.members),
        rows: group.rows,
      }));
    },
  };
}
