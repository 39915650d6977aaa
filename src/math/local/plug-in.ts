// The direct plug-in bandwidth of a local line (Ruppert, Sheather and Wand 1995). Quartics in blocks give rough values
// of the noise and the curve's derivatives. Those set the bandwidths of two Gaussian fits that estimate them properly.
import { absorbRow, backSolve, createBand } from "../band.ts";
import { clamp } from "../minimize.ts";
import { evenlySpaced, meanOf, sum } from "../vector.ts";
import { canonicalBandwidth, LOCAL_KERNELS, type LocalKernel } from "./kernels.ts";
import { type MergedRows, mergeTies, type Sites, siteSums } from "./sites.ts";
import { smoothLocally } from "./smoother.ts";
import { pointWeights } from "./window.ts";

/** The share of the rows left out at each end, and of the range in which curvature is not measured. */
const TRIMMED = 0.01;
const MARGIN = 0.05;
const MOST_BLOCKS = 5;
const ROWS_A_BLOCK = 20;
const QUARTIC = 5;
const BINS = 401;
const ROOT_PI = Math.sqrt(Math.PI);

/** `mass` counts rows, and `scatter` is the mean square of y about a site's mean. */
interface Sample extends Sites {
  mean: Float64Array;
  scatter: Float64Array;
}

function sampleOf(rows: MergedRows, y: Float64Array): Sample {
  const { x, mass, siteOf } = rows;
  const mean = siteSums(rows, [y]).map((total, s) => total / mass[s]);
  const squares = y.map((value, row) => (value - mean[siteOf[row]]) ** 2);
  return { x, mass, mean, scatter: siteSums(rows, [squares]).map((total, s) => total / mass[s]) };
}

/** The rows from one rank to another. A cut through tied rows takes a share of each, so their order cannot matter. */
function between({ x, mass, mean, scatter }: Sample, from: number, to: number): Sample {
  let [start, below] = [0, 0];
  while (below + mass[start] <= from) below += mass[start++];
  let [end, through] = [start, below];
  while (through < to) through += mass[end++];
  const kept = mass.slice(start, end);
  kept[0] -= from - below;
  kept[kept.length - 1] -= through - to;
  const part = (values: Float64Array): Float64Array => values.subarray(start, end);
  return { x: part(x), mass: kept, mean: part(mean), scatter: part(scatter) };
}

/** The residual sum of squares, and the sum of m″m⁗ over the rows. */
function fitQuartic({ x, mass, mean, scatter }: Sample): { rss: number; product: number } {
  if (x.length < QUARTIC) return { rss: Number.NaN, product: Number.NaN };
  const half = (x[x.length - 1] - x[0]) / 2;
  const root = createBand(QUARTIC, QUARTIC, QUARTIC + 1);
  const row = new Float64Array(QUARTIC + 1);
  let [rss, product] = [0, 0];
  for (let s = 0; s < x.length; s++) {
    row[0] = Math.sqrt(mass[s]);
    for (let j = 1; j < QUARTIC; j++) row[j] = row[j - 1] * ((x[s] - x[0]) / half - 1);
    row[QUARTIC] = row[0] * mean[s];
    rss += absorbRow(root, 0, row) ** 2 + mass[s] * scatter[s];
  }
  const b = Float64Array.from({ length: QUARTIC }, (_, j) => root.values[j * root.stride + QUARTIC]);
  backSolve(root, b);
  for (let s = 0; s < x.length; s++) {
    const v = (x[s] - x[0]) / half - 1;
    product += mass[s] * (2 * b[2] + 6 * b[3] * v + 12 * b[4] * v * v) * 24 * b[4];
  }
  return { rss, product: product / half ** 6 };
}

/** From the number of blocks with the least Mallows' Cp. */
function blockedQuartics(sample: Sample, n: number): { variance: number; product: number } | undefined {
  const fits = Array.from({ length: clamp(Math.floor(n / ROWS_A_BLOCK), 1, MOST_BLOCKS) }, (_, index) => {
    const size = Math.floor(n / (index + 1));
    const blocks = Array.from({ length: index + 1 }, (_, b) =>
      fitQuartic(between(sample, b * size, b === index ? n : (b + 1) * size)),
    );
    const rss = sum(blocks.map((block) => block.rss));
    const df = n - QUARTIC * blocks.length;
    return { rss, df, variance: rss / df, product: sum(blocks.map((block) => block.product)) / n };
  }).filter(({ variance }) => Number.isFinite(variance));
  const cp = ({ rss, df }: (typeof fits)[number]): number => rss / fits[fits.length - 1].variance - 2 * df;
  return fits.reduce((best, fit) => (cp(fit) < cp(best) ? fit : best), fits[0]);
}

/** Linear binning of x in [0, 1]. `spread` is the sum of squares of y about the means of the bins. */
function binned({ x, mass, mean, scatter }: Sample): { bins: Sites; sums: Float64Array; spread: number } {
  const [counts, totals] = [new Float64Array(BINS), new Float64Array(BINS)];
  let squares = 0;
  for (let s = 0; s < x.length; s++) {
    const bin = Math.min(Math.floor(x[s] * (BINS - 1)), BINS - 2);
    const right = mass[s] * (x[s] * (BINS - 1) - bin);
    counts[bin] += mass[s] - right;
    counts[bin + 1] += right;
    totals[bin] += (mass[s] - right) * mean[s];
    totals[bin + 1] += right * mean[s];
    squares += mass[s] * (mean[s] ** 2 + scatter[s]);
  }
  const filled = (values: Float64Array): Float64Array => values.filter((_, bin) => counts[bin] > 1e-9);
  const bins = { x: filled(evenlySpaced(0, 1, BINS)), mass: filled(counts) };
  const sums = filled(totals);
  return { bins, sums, spread: squares - sum(sums.map((total, bin) => total ** 2 / bins.mass[bin])) };
}

function noiseVariance({ bins, sums, spread }: ReturnType<typeof binned>, bandwidth: number): number {
  let [rss, df] = [spread, 0];
  bins.x.forEach((point, bin) => {
    const { start, values, own } = pointWeights(bins, { kernel: LOCAL_KERNELS.gaussian, degree: 1, bandwidth }, point);
    let [fitted, squares] = [0, 0];
    for (let s = 0; s < values.length; s++) {
      fitted += values[s] * sums[start + s];
      squares += values[s] ** 2 * bins.mass[start + s];
    }
    rss += bins.mass[bin] * (sums[bin] / bins.mass[bin] - fitted) ** 2;
    df += bins.mass[bin] * (1 - 2 * own + squares);
  });
  return rss / df;
}

/** For a Gaussian kernel and x in [0, 1]. NaN if the data cannot tell. */
function unitBandwidth(sample: Sample, n: number): number {
  const rough = blockedQuartics(sample, n);
  const data = binned(sample);
  const { bins, sums } = data;
  if (!rough || !(rough.variance > 1e-24) || bins.x.length < QUARTIC) return Number.NaN;
  const constant = rough.product < 0 ? 3 / (8 * ROOT_PI) : 15 / (16 * ROOT_PI);
  const pilot = Math.min(((constant * rough.variance) / (Math.abs(rough.product) * n)) ** (1 / 7), 1e3);
  const rule = { kernel: LOCAL_KERNELS.gaussian, degree: 3, derivative: 2, bandwidth: pilot };
  const isInner = (bin: number): boolean => Math.abs(bins.x[bin] - 0.5) < 0.5 - MARGIN + 1e-9;
  const bends = smoothLocally(bins, sums, rule).values;
  const curvature = sum(bends.map((bend, bin) => (isInner(bin) ? bins.mass[bin] * bend ** 2 : 0)));
  const factor = (4 * (0.5 + 2 * Math.SQRT2 - (4 / 3) * Math.sqrt(3))) / Math.sqrt(2 * Math.PI);
  const variance = noiseVariance(data, Math.min((factor * (rough.variance / curvature) ** 2) ** (1 / 9), 1e3));
  return (variance / (2 * ROOT_PI * curvature)) ** 0.2;
}

/**
 * For rows of equal weight in any order. It is at most the range of x. Undefined if the data cannot tell: with fewer
 * than 5 distinct x, or no noise.
 */
export function plugInBandwidth(x: Float64Array, y: Float64Array, kernel: LocalKernel): number | undefined {
  const centre = meanOf(y);
  const unit = y.reduce((most, value) => Math.max(most, Math.abs(value - centre)), 0) || 1;
  const standard = y.map((value) => (value - centre) / unit);
  const cut = Math.floor(TRIMMED * x.length);
  const sample = between(sampleOf(mergeTies(x), standard), cut, x.length - cut);
  if (sample.x.length < QUARTIC) return undefined;
  const [low, range] = [sample.x[0], sample.x[sample.x.length - 1] - sample.x[0]];
  const gaussian = unitBandwidth({ ...sample, x: sample.x.map((value) => (value - low) / range) }, x.length - 2 * cut);
  const bandwidth = (gaussian * canonicalBandwidth(kernel)) / canonicalBandwidth(LOCAL_KERNELS.gaussian);
  return bandwidth > 0 ? range * Math.min(bandwidth, 1) : undefined;
}
