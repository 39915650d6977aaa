// Ranking draws, and turning their ranks into normal scores.
import { extent } from "./vector.ts";

/** Draws grouped by value. The levels rise, and some may be empty. */
export interface Levels {
  levelOf: Int32Array;
  values: Float64Array;
  counts: Int32Array;
}

/** From this many draws on, bins of equal width may stand for levels, which saves the sort. */
const FEWEST_BINNED = 2 ** 15;
const BINS = 2 ** 14;
/** The largest share of the draws in one bin. Ties so small move a score's variance by about 1e-6. */
const FULLEST_BIN = 0.002;

/** Insertion puts a bucket of this size in order faster than dealing it again would. */
const SMALL_BUCKET = 32;
const VALUES_A_BUCKET = 2;

/** Deals `values` into buckets of equal width, and crowded buckets again, so that each lands near its sorted place. */
function deal(values: Float64Array, from: Int32Array | undefined, sorted: Float64Array, places: Int32Array): void {
  const { length } = values;
  const [low, high] = extent(values);
  const buckets = Math.ceil(length / VALUES_A_BUCKET);
  const scale = Math.min(buckets / (high - low), Number.MAX_VALUE);
  const ends = new Int32Array(buckets + 2);
  for (let i = 0; i < length; i++) ends[(((values[i] - low) * scale) | 0) + 1]++;
  for (let b = 1; b <= buckets; b++) ends[b] += ends[b - 1];
  for (let i = 0; i < length; i++) {
    const to = ends[((values[i] - low) * scale) | 0]++;
    sorted[to] = values[i];
    places[to] = from ? from[i] : i;
  }
  for (let b = 0, start = 0; b <= buckets; start = ends[b++]) {
    const end = ends[b];
    if (end - start <= SMALL_BUCKET || end - start === length) continue;
    deal(sorted.slice(start, end), places.slice(start, end), sorted.subarray(start, end), places.subarray(start, end));
  }
}

/** In time that is linear for any smooth distribution. */
export function sortedLevels(values: Float64Array): Levels {
  const sorted = new Float64Array(values.length);
  const places = new Int32Array(values.length);
  deal(values, undefined, sorted, places);
  for (let i = 1; i < sorted.length; i++) {
    const value = sorted[i];
    if (value >= sorted[i - 1]) continue;
    const place = places[i];
    let j = i;
    for (; j > 0 && sorted[j - 1] > value; j--) {
      sorted[j] = sorted[j - 1];
      places[j] = places[j - 1];
    }
    sorted[j] = value;
    places[j] = place;
  }
  const levelOf = new Int32Array(values.length);
  const counts = new Int32Array(values.length);
  let last = 0;
  for (let k = 0; k < sorted.length; k++) {
    if (sorted[k] !== sorted[last]) sorted[++last] = sorted[k];
    levelOf[places[k]] = last;
    counts[last]++;
  }
  return { levelOf, values: sorted.subarray(0, last + 1), counts: counts.subarray(0, last + 1) };
}

function binnedLevels(values: Float64Array): Levels | undefined {
  const [low, high] = extent(values);
  const scale = (BINS - 1) / (high - low);
  const levelOf = new Int32Array(values.length);
  const counts = new Int32Array(BINS);
  for (let i = 0; i < values.length; i++) {
    const bin = ((values[i] - low) * scale + 0.5) | 0;
    levelOf[i] = bin;
    counts[bin]++;
  }
  const places = new Float64Array(BINS);
  for (let bin = 0; bin < BINS; bin++) {
    if (counts[bin] > FULLEST_BIN * values.length) return undefined;
    places[bin] = low + bin / scale;
  }
  return { levelOf, values: places, counts };
}

/** Of finite values. Only equal ones share a level, unless there are very many, and then only very close ones. */
export function levelsOf(values: Float64Array): Levels {
  return (values.length >= FEWEST_BINNED ? binnedLevels(values) : undefined) ?? sortedLevels(values);
}

/** The level of the draw whose rank, counted from 0, is given. */
export function levelAt({ counts }: Levels, rank: number): number {
  let level = 0;
  for (let through = counts[0]; through <= rank; through += counts[level]) level++;
  return level;
}

/** Acklam's rational approximation, with a relative error of 1e-9. */
export function normalQuantile(p: number): number {
  const tail = Math.min(p, 1 - p);
  if (tail > 0.02425) {
    const r = (p - 0.5) ** 2;
    const a = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.357751867269;
    const b = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972;
    return ((p - 0.5) * ((a * r - 30.66479806614716) * r + 2.506628277459239)) / ((b * r - 13.28068155288572) * r + 1);
  }
  const q = Math.sqrt(-2 * Math.log(tail));
  const c = ((-7.784894002430293e-3 * q - 0.3223964580411365) * q - 2.400758277161838) * q - 2.549732539343734;
  const d = ((7.784695709041462e-3 * q + 0.3224671290700398) * q + 2.445134137142996) * q + 3.754408661907416;
  return (Math.sign(0.5 - p) * ((c * q + 4.374664141464968) * q + 2.938163982698783)) / (d * q + 1);
}

/** Blom's (1958) score for `ties` draws that share their mean rank, with `below` of the `count` under them. */
function normalScore(below: number, ties: number, count: number): number {
  return ties > 0 ? normalQuantile((below + ties / 2 + 1 / 8) / (count + 1 / 4)) : 0;
}

/** Level by level. */
export function normalScores({ levelOf, counts }: Levels): Float64Array {
  const scores = new Float64Array(counts.length);
  for (let level = 0, below = 0; level < counts.length; below += counts[level++])
    scores[level] = normalScore(below, counts[level], levelOf.length);
  return scores;
}

/** Those of the distances from the median. The levels on its two sides are merged from the far ends. */
export function foldedScores(levels: Levels): Float64Array {
  const { levelOf, values, counts } = levels;
  const count = levelOf.length;
  const median = (values[levelAt(levels, (count - 1) >> 1)] + values[levelAt(levels, count >> 1)]) / 2;
  const scores = new Float64Array(counts.length);
  for (let left = 0, right = counts.length - 1, below = count; left <= right; ) {
    const lead = median - values[left] - (values[right] - median);
    const takesRight = !(lead > 0) && left < right;
    const takesLeft = !(lead < 0) || left === right;
    const ties = (takesLeft ? counts[left] : 0) + (takesRight ? counts[right] : 0);
    below -= ties;
    const score = normalScore(below, ties, count);
    if (takesLeft) scores[left++] = score;
    if (takesRight) scores[right--] = score;
  }
  return scores;
}
