// What a smoother keeps on the device: tables that the host works out once in float64, and room to work in.
import { type Basis, basisRows, rangeOf } from "../basis/basis.ts";
import { latticeSize } from "../fit/lambda-range.ts";
import { penaltyBlocks } from "../fit/solving.ts";
import { SCORE_COUNT } from "../kernels/merger.ts";
import { systemLength } from "../kernels/system.ts";
import { criticalValue } from "../math/special.ts";
import { concatenate, evenlySpaced } from "../math/vector.ts";
import { penaltiesOf } from "../model/penalties.ts";
import type { Settings } from "./options.ts";

/** The sort has at most this many blocks, of this many lanes. */
export const BLOCK = 64;
/** Rows that a lane rotates, if the intervals are evenly filled; and the most of an interval that the pilot sees. */
export const RUN = 64;
/** Runs that a lane folds into one. */
export const FAN_IN = 16;
/** Steps in the table of critical values. */
export const CRITICAL = 128;
/** Points of the lattice over λ, a decade. */
export const DENSITY = 3;
const CENSUS_WORDS = 10;

export const TABLES = [
  "pieces",
  "edges",
  "roots",
  "null_space",
  "trusted",
  "saturation",
  "landmarks",
  "critical",
  "grid",
] as const;
export const COUNTERS = ["flags", "row_starts", "sample_starts", "block_counts", "lane_counts", "order"] as const;
export const SCRATCH = [
  "census",
  "system",
  "tension",
  "trend",
  "pilot",
  "moved",
  "values",
  "log_lambda",
  "scores",
  "least",
  "factor",
  "departure",
  "covariance",
  "spread",
  "partial",
] as const;

type TableName = (typeof TABLES)[number];
type WorkName = (typeof COUNTERS)[number] | (typeof SCRATCH)[number];

export interface Blocks {
  tables: Float32Array<ArrayBuffer>;
  workWords: number;
  /** In words: the tables', then the counters', then the scratch blocks'. */
  offsets: number[];
  /** Where the second half of `partial` starts. Folds go back and forth between the two. */
  partialHalf: number;
}

export const chunksFor = (count: number): number => Math.max(1, Math.min(BLOCK * BLOCK, Math.ceil(count / RUN)));
export const runsFor = (count: number, { intervals }: Basis): number => Math.max(1, Math.ceil(count / intervals / RUN));

/** A step function jumps at a knot, so an interval starts at the first float32 that is in it. */
function float32AtLeast(value: number): number {
  const near = Math.fround(value);
  return near >= value ? near : Math.fround(near + Math.abs(near) * 0.51 * 2 ** -23);
}

function edgeTable({ spec: { breaks } }: Basis): number[] {
  return breaks.flatMap((edge, i) => {
    if (i === breaks.length - 1) return [edge];
    // At the ends it is the nearest, so that an x of 0.1 stored as a float32 is in a range that ends at 0.1.
    const start = i === 0 ? Math.fround(edge) : float32AtLeast(edge);
    const width = breaks[i + 1] - edge;
    return [start, (start - edge) / width - 0.5, 1 / width];
  });
}

function gridTable(basis: Basis, points: number): Float64Array {
  const { span } = basis;
  const at = evenlySpaced(...rangeOf(basis.spec), points).map(Math.fround);
  const { columns, values } = basisRows(basis, at);
  return concatenate(Array.from(at, (x, i) => [x, columns[i * span], ...values.subarray(i * span, (i + 1) * span)]));
}

function tablesFor({ basis, points, level }: Settings): Record<TableName, ArrayLike<number>> {
  const penalties = penaltiesOf(basis);
  const { roots, null_space, trusted, saturation } = penaltyBlocks(penalties);
  return {
    pieces: basis.pieces,
    edges: edgeTable(basis),
    roots: roots.view,
    null_space: null_space.view,
    trusted: trusted.view,
    saturation: saturation.view,
    landmarks: penalties.landmarks.flatMap(({ bottom, top }, p) => [bottom, top, Math.log(basis.penalties[p].unit)]),
    critical: Array.from({ length: CRITICAL + 1 }, (_, i) => Math.log(criticalValue(level, CRITICAL / i))),
    grid: gridTable(basis, points),
  };
}

function startsOf(lengths: number[]): number[] {
  const starts = [0];
  for (const length of lengths) starts.push(starts[starts.length - 1] + length);
  return starts;
}

export function layOutBlocks(settings: Settings, rows: number): Blocks {
  const { basis, choice } = settings;
  const { intervals, span } = basis;
  const { k, W, P } = penaltiesOf(basis).shape;
  // With two λ this is still more than the finer lattice over one of them.
  const [pointsU, pointsV] = latticeSize(basis, choice, DENSITY);
  const partialWords = (runs: number): number => intervals * runs * (span * (span + 1) + 2);
  const runs = runsFor(rows, basis);
  const lengths: Record<WorkName, number> = {
    flags: 2,
    row_starts: intervals + 1,
    sample_starts: intervals + 1,
    block_counts: intervals * BLOCK,
    lane_counts: intervals * chunksFor(rows),
    order: rows,
    census: CENSUS_WORDS * (1 + BLOCK + chunksFor(rows)),
    system: 2 * systemLength({ k, W }),
    tension: 2 * P * k,
    trend: 4,
    pilot: k,
    moved: k,
    values: pointsU * pointsV,
    log_lambda: 2,
    scores: SCORE_COUNT,
    least: 1,
    factor: k * (W + 1),
    departure: k,
    covariance: k * W * W,
    spread: 1,
    partial: partialWords(runs) + partialWords(Math.ceil(runs / FAN_IN)),
  };
  const byName = tablesFor(settings);
  const tables = TABLES.map((name) => byName[name]);
  const work = startsOf([...COUNTERS, ...SCRATCH].map((name) => lengths[name]));
  return {
    tables: Float32Array.from(concatenate(tables)),
    workWords: work[work.length - 1],
    offsets: [...startsOf(tables.map(({ length }) => length)).slice(0, -1), ...work.slice(0, -1)],
    partialHalf: partialWords(runs),
  };
}
