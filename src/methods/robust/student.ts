// The likelihood of Student's t with scale σ, in terms of squares z² = (r/σ)². An infinite df is the normal.
import { clamp } from "../../math/minimize.ts";
import { digamma, trigamma } from "../../math/polygamma.ts";
import { logGamma } from "../../math/special.ts";

/** The range of an estimated df. At the top, t is as good as normal. */
export const DF_RANGE = { least: 0.5, most: 1000 } as const;

/** The weight that a row earns: the mean of its precision, given its square. */
export const earnedWeight = (square: number, df: number): number => (1 + 1 / df) / (1 + square / df);

/** Fisher's information in one row, about its mean in units of σ, and about log σ². */
export const meanInformation = (df: number): number => (1 + 1 / df) / (1 + 3 / df);
export const scaleInformation = (df: number): number => 0.5 / (1 + 3 / df);

const crossInformation = (df: number): number => -1 / ((df + 1) * (df + 3));
const gammaCurvature = (df: number): number => (trigamma(df / 2) - trigamma((df + 1) / 2)) / 4;

/** About df, with σ unknown. */
const dfInformation = (df: number): number =>
  gammaCurvature(df) - (df + 5) / (2 * df * (df + 1) * (df + 3)) - crossInformation(df) ** 2 / scaleInformation(df);

/** What estimating df adds to the variance of log σ², times n. */
export const scaleVarianceFromDf = (df: number): number =>
  (crossInformation(df) / scaleInformation(df)) ** 2 / dfInformation(df);

export function deviance(squares: Float64Array, df: number): number {
  let total = 0;
  for (let i = 0; i < squares.length; i++)
    total += df === Infinity ? squares[i] : (df + 1) * Math.log1p(squares[i] / df);
  return total;
}

/**
 * The variance of the curve by Huber's sandwich, over that by Fisher's information, if that is above 1. They agree when
 * the errors are t. Gross outliers among normal errors are not, and would make the bands too narrow.
 */
export function varianceInflation(squares: Float64Array, edf: number, df: number): number {
  if (df === Infinity) return 1;
  const n = squares.length;
  const left = Math.max(n - edf, 1) / n;
  // The curve gives way to each row by this times its pull, which flattens the pull as a function of the row's error.
  const give = (1 - left) / left / meanInformation(df);
  let pulls = 0;
  let slopes = 0;
  for (const square of squares) {
    const weight = earnedWeight(square, df);
    const slope = weight * ((2 * df) / (df + square) - 1);
    pulls += weight * weight * square;
    slopes += slope / Math.max(1 + give * slope, 0.5);
  }
  return clamp((meanInformation(df) * left * n * pulls) / slopes ** 2 || 1, 1, 100);
}

/** The log density at 0, for σ = 1. */
export const logPeak = (df: number): number =>
  df > 1e7 ? -Math.log(2 * Math.PI) / 2 : logGamma((df + 1) / 2) - logGamma(df / 2) - Math.log(df * Math.PI) / 2;

/** Σ log density, less n·log σ, with the level of σ at its best. That is what `smooth` reports, so AICs can be compared. */
export function profiledLogLik(squares: Float64Array, df: number): number {
  let scaled = squares;
  let total = 0;
  for (let step = 0, shift = 1; step < 20 && Math.abs(shift) > 1e-4; step++) {
    shift = Math.max(noiseStep(scaled, 0, df, false).shift, -LONGEST_STEP);
    const shrink = Math.exp(-shift);
    scaled = scaled.map((square) => square * shrink);
    total += shift;
  }
  return squares.length * (logPeak(df) - total / 2) - deviance(scaled, df) / 2;
}

/** In log σ². */
const LONGEST_STEP = 4;

/**
 * A Newton step in log σ², and in 1/df if that is open, on the likelihood with the curve integrated out. That takes
 * edf/2 times the log of the information about the mean from it, as REML does.
 */
export function noiseStep(
  squares: Float64Array,
  edf: number,
  df: number,
  estimatesDf: boolean,
): { df: number; shift: number } {
  const n = squares.length;
  const left = Math.max(n - edf, 1e-9);
  if (df === Infinity) return { df, shift: Math.log(deviance(squares, df) / left) };
  let shares = 0;
  let spreads = 0;
  for (let i = 0; i < n; i++) {
    const inverse = 1 / (df + squares[i]);
    const share = squares[i] * inverse;
    shares += share;
    spreads += share * df * inverse;
  }
  const slope = ((df + 1) * shares - left) / 2;
  const curvature = Math.max(((df + 1) * spreads) / 2, 1e-300);
  const shiftFor = (pull: number): number => clamp(pull / curvature, -LONGEST_STEP, LONGEST_STEP);
  if (!estimatesDf) return { df, shift: shiftFor(slope) };

  const logs = deviance(squares, df) / (df + 1);
  const dfSlope =
    (n * (digamma((df + 1) / 2) - digamma(df / 2) - 1 / df) - logs + (1 + 1 / df) * shares) / 2 +
    edf * crossInformation(df);
  const dfCurvature =
    n * (gammaCurvature(df) - 0.5 / df ** 2) + ((1 + 1 / df) * spreads - (1 - 1 / df) * shares) / (2 * df);
  // From here on in 1/df, in which the likelihood is nearly a parabola right down to 0.
  const cross = (df * df * (shares - (1 + 1 / df) * spreads)) / 2;
  const observed = df ** 4 * dfCurvature - 2 * df ** 3 * dfSlope - (cross * cross) / curvature;
  const step =
    (-df * df * dfSlope - (cross * slope) / curvature) / Math.max(observed, (n * df ** 4 * dfInformation(df)) / 2);
  const bold = Math.min(step, 0.1 + 0.5 / df);
  const next = 1 / clamp(1 / df + Math.max(bold, -0.05 - 0.5 / df), 1 / DF_RANGE.most, 1 / DF_RANGE.least);
  return { df: next, shift: shiftFor(slope - cross * (1 / next - 1 / df)) };
}
