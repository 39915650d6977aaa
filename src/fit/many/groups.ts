// Sorts series into groups that can share a job.
import { buildBasis } from "../../basis/kinds.ts";
import { specFor, startingTerm, type Term } from "../../basis/options.ts";
import { InputError } from "../../data/errors.ts";
import { countDistinct } from "../../data/observations.ts";
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { extent, gather } from "../../math/vector.ts";
import { DISTINCT_ENOUGH } from "../growth.ts";
import { rowsWhere } from "../rows.ts";
import type { ManyTask } from "./group-job.ts";
import { checkSeries, type Group, isComplete } from "./loader.ts";

export interface Grouping {
  /** Those that may be fitted. The others have their status already. */
  candidates: number[];
  /** Up to the most that matters. */
  distinct(series: number): number;
  /** With a k, every series gets that many functions; without, what it would start from. */
  split(members: number[], k?: number): Group[];
}

const everyone = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

/** With a shared x there is one basis, on all of x, whatever a series lacks. */
function groupShared({ set, names }: ManyTask, term: Term, all: Float64Array): Grouping {
  const x = all.filter((value) => !Number.isNaN(value));
  const distinct = countDistinct(x, undefined, DISTINCT_ENOUGH);
  if (distinct < 2) throw new InputError(`x has ${distinct} distinct values; a curve needs at least 2`);
  const first = startingTerm(term, distinct);
  return {
    candidates: everyone(set.count),
    distinct: () => distinct,
    split(members, k = first.k) {
      const basis = buildBasis(specFor({ ...first, k }, names.covariate.name, x, extent(x)));
      return [{ basis, members: Uint32Array.from(members), rows: x.length }];
    },
  };
}

/** Evenly spaced P-splines are the same on any range, so one basis on [0, 1] serves series with their own x. */
async function groupOwn(run: Run, { set, results }: ManyTask, term: Term): Promise<Grouping> {
  const ranges = new Float64Array(2 * set.count);
  const distinct = new Uint16Array(set.count);
  const rows = new Uint32Array(set.count);
  const candidates: number[] = [];
  await run.loop(set.count, (i) => {
    try {
      const series = set.read(i);
      checkSeries(set, i, series);
      const complete = rowsWhere(series.x.length, (row) => isComplete(series, row));
      const x = gather(series.x, complete);
      rows[i] = x.length;
      distinct[i] = countDistinct(x, series.weights && gather(series.weights, complete), term.k ? 2 : DISTINCT_ENOUGH);
      if (distinct[i] < 2) return results.fail(i, Status.tooFewPoints);
      const { breaks } = specFor({ ...term, k: term.degree + 1 }, set.x.nameOf(i), x, extent(x));
      ranges.set(breaks, 2 * i);
      candidates.push(i);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      results.noteFault(i, error.message);
      results.fail(i, Status.invalidInput);
    }
  });
  const rangeOf = (series: number): [number, number] => [ranges[2 * series], ranges[2 * series + 1]];
  return {
    candidates,
    distinct: (series) => distinct[series],
    split(members, k) {
      const groups = new Map<string, { term: Term; rows: number; members: number[] }>();
      for (const series of members) {
        const own = k === undefined ? startingTerm(term, distinct[series]) : { ...term, k };
        // Rows are padded to a size that depends on the series alone, and wastes at most a third.
        const grain = 2 ** Math.max(3, Math.floor(Math.log2(rows[series])) - 1);
        const padded = grain * Math.ceil(rows[series] / grain);
        const key = `${own.k} ${padded}`;
        if (!groups.has(key)) groups.set(key, { term: own, rows: padded, members: [] });
        groups.get(key)?.members.push(series);
      }
      return Array.from(groups.values(), (group) => ({
        basis: buildBasis(specFor({ ...group.term, range: undefined }, "x", new Float64Array(0), [0, 1])),
        members: Uint32Array.from(group.members),
        rows: group.rows,
        rangeOf,
      }));
    },
  };
}

/** Undefined if each series needs a basis of its own. */
export async function groupSeries(run: Run, task: ManyTask, term: Term): Promise<Grouping | undefined> {
  const { shared } = task.set.x;
  if (shared) return groupShared(task, term, shared.values);
  return term.type === "pspline" && term.knots === "uniform" ? groupOwn(run, task, term) : undefined;
}
