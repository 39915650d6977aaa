// From a fit's residuals to what the residual, wild, parametric and block methods draw their errors from.
import { InputError } from "../data/errors.ts";
import { clamp } from "../math/minimize.ts";
import { dot, meanOf } from "../math/vector.ts";
import type { BootstrapPlan } from "./problem.ts";
import type { ResampledRows } from "./resampling.ts";

/** All at weight 1. For the parametric method, `pool` and `effects` hold only a standard deviation. */
export interface ErrorSource {
  pool: Float64Array;
  /** What the rows of a cluster share, which the pool then lacks. */
  effects?: Float64Array;
  /** The share of each error that the next row takes over, which the pool then lacks. */
  correlation?: number;
  blockLength?: number;
}

type Inflation = (leverage: number) => number;

/** A residual is smaller than its error by about √(1 − h), where h is its leverage. */
export const toError: Inflation = (leverage) => 1 / Math.sqrt(Math.max(1 - leverage, 0.01));

/** To the residual of a fit without the row (HC3). Wild errors need the margin, since few rows judge each variance. */
export const toHeldOut: Inflation = (leverage) => 1 / Math.max(1 - leverage, 0.1);

function centred(values: Float64Array): Float64Array {
  const centre = meanOf(values);
  return values.map((value) => value - centre);
}

const rootMeanSquare = (values: Float64Array): number => Math.sqrt(dot(values, values) / values.length);

function withVariance(values: Float64Array, variance: number): Float64Array {
  const factor = Math.sqrt(variance) / rootMeanSquare(values);
  return values.map((value) => (Number.isFinite(factor) ? factor * value : 0));
}

function clusterMeans(values: Float64Array, { unit, units }: ResampledRows): Record<"sizes" | "means", Float64Array> {
  const sizes = new Float64Array(units);
  const means = new Float64Array(units);
  for (const cluster of unit) sizes[cluster]++;
  unit.forEach((cluster, i) => {
    means[cluster] += values[i] / sizes[cluster];
  });
  return { sizes, means };
}

/** The fit follows a cluster's mean more closely than any one of its rows, so the mean gets its own inflation. */
function inflated(residuals: Float64Array, rows: ResampledRows, inflation: Inflation): Float64Array {
  const { unit, units } = rows;
  const byRow = rows.leverages().map((leverage, i) => residuals[i] * inflation(leverage));
  const leverages = units < unit.length ? rows.groupLeverages?.(unit, units) : undefined;
  if (!leverages) return byRow;
  const lacking = residuals.map((value, i) => value * inflation(leverages[unit[i]]) - byRow[i]);
  const { means } = clusterMeans(lacking, rows);
  return byRow.map((value, i) => value + means[unit[i]]);
}

/** Splits errors into cluster effects and the rest, each with the variance that a one-way analysis gives it. */
function splitByCluster(errors: Float64Array, rows: ResampledRows): { pool: Float64Array; effects: Float64Array } {
  const { unit, units } = rows;
  const { sizes, means } = clusterMeans(errors, rows);
  const within = errors.map((value, i) => value - means[unit[i]]);
  const between = centred(means);
  const withinVariance = dot(within, within) / Math.max(1, unit.length - units);
  const chance = withinVariance * meanOf(sizes.map((size) => 1 / size));
  // The leverage of a cluster already makes up for the centring.
  const betweenVariance = Math.max(0, dot(between, between) / (rows.groupLeverages ? units : units - 1) - chance);
  return { pool: withVariance(within, withinVariance), effects: withVariance(between, betweenVariance) };
}

/** Grows as n^⅓, the rate that is best for a variance (Hall, Horowitz and Jing 1995). */
export const defaultBlockLength = (n: number): number => Math.min(Math.round(2 * Math.cbrt(n)), Math.ceil(n / 2));

/** Keeps the variance of a long sum finite. */
const MOST_CORRELATION = 0.97;

/**
 * Each seam between blocks cuts the dependence. So an AR(1) is taken out first and put back after resampling
 * ("post-blackening"), and the blocks carry only what that misses.
 */
function whitenedBlocks(residuals: Float64Array, rows: ResampledRows, given: number | undefined): ErrorSource {
  const n = residuals.length;
  const blockLength = given ?? defaultBlockLength(n);
  if (blockLength >= n) throw new InputError(`blockLength is ${blockLength}; it must be below the ${n} rows`);
  const series = centred(residuals);
  const leverage = meanOf(rows.leverages());
  const observed = dot(series.subarray(1), series) / dot(series, series) || 0;
  // Smoothing lowers the residuals' autocorrelation by about (1 + ρ)·edf/n.
  const correlation = clamp(observed + leverage * (1 + observed), -MOST_CORRELATION, MOST_CORRELATION);
  const whitened = series.map((value, i) =>
    i === 0 ? value * Math.sqrt(1 - correlation ** 2) : value - correlation * series[i - 1],
  );
  // The sum of a block is what moves the curve, and what the fit has most taken out of the residuals.
  const block = Uint32Array.from(series, (_, i) => Math.floor(i / blockLength));
  const leverages = rows.groupLeverages?.(block, block[n - 1] + 1);
  const factor = toError(leverages ? meanOf(leverages) : leverage);
  return { pool: centred(whitened).map((value) => factor * value), correlation, blockLength };
}

export function errorSource(rows: ResampledRows, { method, cluster, blockLength }: BootstrapPlan): ErrorSource {
  if (method === "parametric" && cluster === undefined) return { pool: Float64Array.of(rows.sd) };
  const residuals = rows.residuals.map((value, i) => value * Math.sqrt(rows.weights[i]));
  if (method === "block") return whitenedBlocks(residuals, rows, blockLength);
  if (method === "wild") return { pool: inflated(residuals, rows, toHeldOut) };
  const errors = inflated(residuals, rows, toError);
  if (cluster === undefined) return { pool: centred(errors) };
  const { pool, effects } = splitByCluster(errors, rows);
  if (method === "residual") return { pool, effects };
  return { pool: Float64Array.of(rootMeanSquare(pool)), effects: Float64Array.of(rootMeanSquare(effects)) };
}
