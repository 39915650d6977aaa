// Whether chains have mixed: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), sections 3 and 4.
import { allLags, fourLags } from "./autocovariance.ts";
import { quantileRanks } from "./quantile.ts";
import { foldedScores, type Levels, levelAt, levelsOf, normalScores } from "./ranks.ts";

export interface Convergence {
  /** Rank-normalized split R-hat: the larger of that for location and that for spread. */
  rhat: number;
  /** The effective number of draws, in the bulk. */
  ess: number;
  /** The smaller of those for the 5% and 95% quantiles. */
  essTail: number;
}

/** Over half-chains: the mean of their variances, and the estimate of the variance that counts their means too. */
interface Spread {
  within: number;
  pooled: number;
}

/** The sum of products at a lag, over centred half-chains. Lags are asked for in rising order. */
type Lagged = (lag: number) => number;

const TAIL = 0.05;
/** Halves shorter than this have too few lags for an effective size. */
const SHORTEST_HALF = 6;
/** About this many lags cost as much as the Fourier transform that gives them all. */
const DIRECT_LAGS = 96;

/** A chain of odd length loses its middle draw. */
function splitChains(values: Float64Array, chains: number, half: number): Float64Array {
  const length = values.length / chains;
  if (length === 2 * half) return values;
  const halves = new Float64Array(2 * half * chains);
  for (let c = 0; c < chains; c++) {
    halves.set(values.subarray(c * length, c * length + half), 2 * c * half);
    halves.set(values.subarray((c + 1) * length - half, (c + 1) * length), (2 * c + 1) * half);
  }
  return halves;
}

function spreadOf(means: Float64Array, squares: number, length: number): Spread {
  const grand = means.reduce((sum, mean) => sum + mean) / means.length;
  const between = means.reduce((sum, mean) => sum + (mean - grand) ** 2, 0) / (means.length - 1);
  return { within: squares / (means.length * (length - 1)), pooled: squares / (means.length * length) + between };
}

function writeScores({ levelOf }: Levels, scores: Float64Array, series: Float64Array): Float64Array {
  for (let i = 0; i < series.length; i++) series[i] = scores[levelOf[i]];
  return series;
}

function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** Takes each half-chain's mean from it. */
function centre(series: Float64Array, length: number): Spread {
  const means = new Float64Array(series.length / length);
  let squares = 0;
  for (let c = 0; c < means.length; c++) {
    const start = c * length;
    const end = start + length;
    // Sums about the first draw leave a chain that never moved with no variance at all.
    const first = series[start];
    let sum = 0;
    for (let t = start; t < end; t++) sum += series[t] - first;
    const mean = first + sum / length;
    for (let t = start; t < end; t++) {
      const centred = series[t] - mean;
      series[t] = centred;
      squares += centred * centred;
    }
    means[c] = mean;
  }
  return spreadOf(means, squares, length);
}

function laggedProducts(centred: Float64Array, length: number): Lagged {
  const sums = new Float64Array(length + 4);
  let known = 0;
  return (lag) => {
    if (lag < known) return sums[lag];
    // Chains that have kept half their correlation this far will need the transform in any case.
    const isSlow = lag >= DIRECT_LAGS || (lag === DIRECT_LAGS / 4 && sums[lag - 1] > sums[0] / 2);
    if (isSlow && length > 2 * DIRECT_LAGS) {
      allLags(centred, length, sums);
      known = length;
    }
    for (; known <= lag; known += 4) fourLags(centred, length, known, sums);
    return sums[lag];
  };
}

/** Sums pairs of autocorrelations while they stay positive, and never lets them rise (Geyer 1992). */
function effectiveSize(lagged: Lagged, { within, pooled }: Spread, length: number, count: number): number {
  if (length < SHORTEST_HALF || !(pooled > 0)) return Number.NaN;
  const correlation = (lag: number): number => (lag === 0 ? 1 : 1 - (within - lagged(lag) / count) / pooled);
  let time = -1;
  for (let lag = 0, least = Number.POSITIVE_INFINITY; ; lag += 2) {
    const even = correlation(lag);
    const pair = even + correlation(lag + 1);
    if (!(pair > 0) || lag >= length - 5) {
      time += pair >= 0 ? even : Math.max(even, 0);
      break;
    }
    least = Math.min(least, pair);
    time += 2 * least;
  }
  // Antithetic chains beat independent draws, but the estimate of how far is unstable.
  return count / Math.max(time, 1 / Math.log10(count));
}

/** The effective size of the indicator of a few places. It costs by their number, unless the chains are slow. */
function indicatorSize(places: Int32Array, series: Float64Array, length: number): number {
  const count = series.length;
  const totals = new Float64Array(count / length);
  const room = new Int32Array(places.length);
  series.fill(0);
  for (let k = 0; k < places.length; k++) {
    const chain = (places[k] / length) | 0;
    series[places[k]] = 1;
    totals[chain]++;
    room[k] = (chain + 1) * length - places[k];
  }
  // Centring adds, at each lag, terms in the chains' means and in the draws that the lag cuts off at either end.
  const means = totals.map((total) => total / length);
  const meanSquares = means.reduce((sum, mean) => sum + mean * mean, 0);
  const cutOff = new Float64Array(length + 1);
  for (let k = 0; k < places.length; k++) {
    const mean = means[(places[k] / length) | 0];
    cutOff[room[k]] += mean;
    cutOff[length + 1 - room[k]] += mean;
  }
  for (let lag = 1; lag <= length; lag++) cutOff[lag] += cutOff[lag - 1];
  let all: Float64Array | undefined;
  const lagged = (lag: number): number => {
    if (lag * places.length > (DIRECT_LAGS / 8) * count) {
      if (!all) {
        all = new Float64Array(length);
        centre(series, length);
        allLags(series, length, all);
      }
      return all[lag];
    }
    let sum = 0;
    for (let k = 0; k < places.length; k++) if (lag < room[k]) sum += series[places[k] + lag];
    return sum + cutOff[lag] - (length + lag) * meanSquares;
  };
  return effectiveSize(lagged, spreadOf(means, places.length - length * meanSquares, length), length, count);
}

/** The places of the draws on the rarer side of a quantile. */
function tailPlaces(levels: Levels, probability: number): Int32Array {
  const { levelOf, counts } = levels;
  // Where the top value is tied past the quantile, it is the tail.
  const last = Math.min(levelAt(levels, quantileRanks(levelOf.length, probability).below), counts.length - 2);
  let below = 0;
  for (let level = 0; level <= last; level++) below += counts[level];
  const isAbove = 2 * below > levelOf.length;
  const places = new Int32Array(isAbove ? levelOf.length - below : below);
  for (let i = 0, k = 0; k < places.length; i++) if (levelOf[i] > last === isAbove) places[k++] = i;
  return places;
}

/**
 * `values` holds chains of equal length, one after another. All three figures are NaN if the values are constant or
 * not finite, or if a chain has under 4 draws; the effective sizes, if it has under 12. R-hat is infinite for chains
 * that are stuck at different values.
 */
export function convergenceOf(values: Float64Array, chains: number): Convergence {
  const none = { rhat: Number.NaN, ess: Number.NaN, essTail: Number.NaN };
  const length = Math.floor(values.length / chains / 2);
  if (!(length >= 2 && isAllFinite(values))) return none;
  const count = 2 * length * chains;
  const levels = levelsOf(splitChains(values, chains, length));
  if (levels.counts.length === 1) return none;

  const series = new Float64Array(count);
  const bulk = centre(writeScores(levels, normalScores(levels), series), length);
  const ess = effectiveSize(laggedProducts(series, length), bulk, length, count);
  const folded = centre(writeScores(levels, foldedScores(levels), series), length);
  // Two values, equally often, are all one distance from their median, and leave no spread to compare.
  const rhat = Math.sqrt(Math.max(bulk.pooled / bulk.within, folded.pooled / folded.within || 0));

  const tails = [TAIL, 1 - TAIL].map((probability) => indicatorSize(tailPlaces(levels, probability), series, length));
  return { rhat, ess, essTail: Math.min(...tails) };
}
