// Sorting draws, and turning their ranks into normal scores.

/** Values in rising order, and where each came from. */
export interface Ranking {
  sorted: Float64Array;
  places: Int32Array;
}

/** Insertion puts a bucket of this size in order faster than dealing it again would. */
const SMALL_BUCKET = 32;
const VALUES_A_BUCKET = 2;

/** Deals `values` into buckets of equal width, and crowded buckets again, so that each lands near its sorted place. */
function deal(values: Float64Array, from: Int32Array | undefined, sorted: Float64Array, places: Int32Array): void {
  const { length } = values;
  let low = values[0];
  let high = low;
  for (let i = 1; i < length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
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

/** Sorts finite values into `out`, in time that is linear for any smooth distribution. */
export function rank(values: Float64Array, out: Ranking): void {
  const { sorted, places } = out;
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
}

/** Ranks the distances from `centre`, by merging the values below it with those above. */
export function rankDistances({ sorted, places }: Ranking, centre: number, out: Ranking): void {
  const { length } = sorted;
  const { sorted: distances, places: origins } = out;
  // From the two ends inwards, so that neither side can run out.
  for (let k = length - 1, left = 0, right = k; k >= 0; k--) {
    const isLeft = +(centre - sorted[left] > sorted[right] - centre);
    const from = right + (left - right) * isLeft;
    distances[k] = Math.abs(sorted[from] - centre);
    origins[k] = places[from];
    left += isLeft;
    right -= 1 - isLeft;
  }
}

/** Acklam's rational approximation, with a relative error of 1e-9. */
function normalQuantile(p: number): number {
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

/** Blom's (1958) score of a rank that counts from 0. */
function normalScore(position: number, count: number): number {
  return normalQuantile((position + 5 / 8) / (count + 1 / 4));
}

/** The scores of `count` values without ties, in rising order. */
export function normalScores(count: number): Float64Array {
  const scores = new Float64Array(count);
  for (let k = 0; k < count / 2; k++) {
    scores[k] = normalScore(k, count);
    scores[count - 1 - k] = -scores[k];
  }
  return scores;
}

/** Writes each value's normal score in the place it came from. Ties share their mean rank. */
export function writeScores({ sorted, places }: Ranking, untied: Float64Array, out: Float64Array): void {
  const { length } = sorted;
  for (let k = 0; k < length; ) {
    let end = k + 1;
    while (end < length && sorted[end] === sorted[k]) end++;
    const score = (end - k) & 1 ? untied[(k + end) >> 1] : normalScore((k + end - 1) / 2, length);
    for (; k < end; k++) out[places[k]] = score;
  }
}
