// The bins and the support of a density. Bins are even, except that they keep to the steps of rounded data, and widen
// towards far outliers.
import { InputError } from "../../data/errors.ts";
import { clamp } from "../../math/minimize.ts";
import { dot, evenlySpaced, extent, sum } from "../../math/vector.ts";

export interface Binning {
  edges: Float64Array;
  /** Places this many knots, spaced as the bins are. Absent if that is evenly. */
  knots?(count: number): number[];
}

const DEFAULT_BINS = 400;
/** An end that is not stated lies this share of the range beyond the data. */
const MARGIN = 0.15;
/** In widths of the middle 90% of the data: where the bins start to widen, and past what they need to. */
const CORE = 0.25;
const FAR = 3;
/** Finer steps than this share of a bin do not show in the counts. */
const FINEST_STEP = 1e-3;

interface Warp {
  to(x: number): number;
  from(t: number): number;
  /** The width of the part that is left as it is. */
  bulk: number;
}

/** The identity on the bulk of the data, and a logarithm outside it. */
function warpFor(sorted: Float64Array, [low, high]: [number, number]): Warp | undefined {
  const [first, last] = [0.05, 0.95].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const width = last - first;
  if (width === 0 || (low >= first - FAR * width && high <= last + FAR * width)) return undefined;
  const unit = CORE * width;
  const through = (bend: (distance: number) => number) => (x: number) => {
    const near = clamp(x, first - unit, last + unit);
    return near + Math.sign(x - near) * unit * bend(Math.abs(x - near) / unit);
  };
  return { to: through(Math.log1p), from: through(Math.expm1), bulk: width + 2 * unit };
}

/** The step that tied data are rounded to, if every value is on it. */
function stepOf(sorted: Float64Array): number | undefined {
  // Values that differ only by the rounding of arithmetic are ties.
  const gaps = sorted
    .subarray(1)
    .map((value, i) => (value - sorted[i] > 1e-15 * Math.abs(value) ? value - sorted[i] : 0));
  if (!gaps.includes(0)) return undefined;
  const least = gaps.reduce((smallest, gap) => (gap > 0 ? Math.min(smallest, gap) : smallest), Infinity);
  const steps = gaps.reduce((count, gap) => count + Math.round(gap / least), 0);
  const step = (sorted[sorted.length - 1] - sorted[0]) / steps;
  const isOnStep = (value: number): boolean => Math.abs((((value - sorted[0]) / step + 0.5) % 1) - 0.5) < 0.05;
  return sorted.every(isOnStep) ? step : undefined;
}

/** An infinite end of `stated` is left to the data. A given count of bins makes them all equal. */
export function placeBins(
  name: string,
  x: Float64Array,
  stated: [number, number],
  { bins, isCyclic }: { bins?: number; isCyclic: boolean },
): Binning {
  const sorted = x.slice().sort();
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  if (!(least < most)) throw new InputError(`${name} has only one distinct value; a density needs at least 2`);
  const [isLowOpen, isHighOpen] = stated.map((end) => !Number.isFinite(end));
  const ends: [number, number] = [isLowOpen ? least : stated[0], isHighOpen ? most : stated[1]];
  const warp = bins === undefined && !isCyclic ? warpFor(sorted, ends) : undefined;
  const { to, from } = warp ?? { to: Number, from: Number };
  // Few observations say little about where the tails end.
  const margin = Math.max(MARGIN, 1 / Math.sqrt(x.length)) * (warp?.bulk ?? most - least);
  const [start, end] = [to(ends[0]) - +isLowOpen * margin, to(ends[1]) + +isHighOpen * margin];
  if (!Number.isFinite(from(end) - from(start)))
    throw new InputError(`${name} runs from ${least} to ${most}, which is too wide`);
  const found = bins === undefined ? stepOf(sorted) : undefined;
  const step = found && found > (FINEST_STEP * (end - start)) / DEFAULT_BINS ? found : undefined;
  // The nudge sends an edge that falls on a step the same way in any units.
  const between = (edge: number): number =>
    step ? least + step * (Math.floor((edge - least) / step + 1e-5) + 0.5) : edge;
  const even = Array.from(evenlySpaced(start, end, (bins ?? DEFAULT_BINS) + 1), (t) => between(from(t)));
  const [low, high] = [isLowOpen ? even[0] : stated[0], isHighOpen ? even[even.length - 1] : stated[1]];
  const sliver = (step ?? 0) / 20;
  const inner = even.slice(1, -1).filter((edge) => edge > low + sliver && edge < high - sliver);
  const edges = Float64Array.from(new Set([low, ...inner, high]));
  const knots = (count: number): number[] => [
    low,
    ...evenlySpaced(to(low), to(high), count).subarray(1, -1).map(from),
    high,
  ];
  return { edges, knots: warp && knots };
}

/** Whole weights are counts. Others are relative, and are scaled to their effective sample size (Kish 1965). */
export function asCounts(weights: Float64Array): Float64Array {
  if (weights.every(Number.isInteger)) return weights;
  const [, largest] = extent(weights);
  const shares = weights.map((weight) => weight / largest);
  const factor = sum(shares) / dot(shares, shares);
  return shares.map((share) => share * factor);
}

export function tally(bin: Uint32Array, counts: Float64Array, totals: Float64Array): Float64Array {
  totals.fill(0);
  for (let i = 0; i < bin.length; i++) totals[bin[i]] += counts[i];
  return totals;
}
