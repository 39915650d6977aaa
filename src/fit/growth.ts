// When k is left open it doubles until the data ask for no more.
import { type Basis, locate, type Places } from "../basis/basis.ts";
import { FEW_VALUES, FIRST_K } from "../basis/options.ts";
import { sum } from "../math/vector.ts";
import { type Covariate, labelOf } from "../model/curve-model.ts";
import type { Choice } from "./options.ts";

const LARGEST_DEFAULT_K = 640;
/** Past this share of k, the basis and not the penalty is doing the smoothing. */
const CROWDED = 0.6;
const BINS_AN_INTERVAL = 4;
export const SIGNIFICANT = 4;
/** Two bins to each cycle of the fastest wiggle that the largest k can follow. */
const FINE_BINS = LARGEST_DEFAULT_K;
/** Fine bins must explain this share of the residuals. Less is more likely to be mild autocorrelation. */
const STRONG = 0.25;
/** With more than this share of the rows in two intervals, x is bunched. */
const MOST = 0.95;

export interface Residuals extends Places {
  residuals: Float64Array;
  weights?: Float64Array;
  /** Not Gaussian, and scaled to a variance of 1 / weight. A bin of rare events is often all zeros, which agree by chance. */
  isSkewed?: boolean;
}

/** The χ² of the residuals' means over bins: in standard deviations above chance, and as a share of its most. */
function binnedPattern(
  intervals: number,
  binsAnInterval: number,
  { interval, position, residuals, weights, isSkewed }: Residuals,
): { significance: number; strength: number } {
  const totals = new Float64Array(2 * intervals * binsAnInterval);
  const modelled = isSkewed ? new Float64Array(totals.length / 2) : undefined;
  let rows = 0;
  for (let i = 0; i < residuals.length; i++) {
    const w = weights ? weights[i] : 1;
    if (!(w > 0)) continue;
    // The nudge keeps a point on the edge of a bin on the same side in any units.
    const within = Math.min(Math.floor((position[i] + 0.500001) * binsAnInterval), binsAnInterval - 1);
    const at = 2 * (interval[i] * binsAnInterval + within);
    const weighted = w * residuals[i];
    totals[at] += weighted;
    totals[at + 1] += weighted * weighted;
    if (modelled) modelled[at / 2] += w;
    rows++;
  }
  let occupied = 0;
  let excess = 0;
  for (let at = 0; at < totals.length; at += 2) {
    if (!(totals[at + 1] > 1e-20)) continue;
    occupied++;
    excess += (totals[at] * totals[at]) / Math.max(totals[at + 1], modelled?.[at / 2] ?? 0) - 1;
  }
  return { significance: excess / Math.sqrt(2 * occupied) || 0, strength: excess / (rows - occupied) || 0 };
}

/**
 * A basis far too small for a fast wiggle sees only noise, and its edf gives no sign. But the residuals of neighbours
 * then agree. This is the χ² of their means over short bins, in standard deviations above chance. Whole cycles
 * cancel in a bin, so finer bins get a look too.
 */
export function residualPattern(intervals: number, rows: Residuals): number {
  const { significance } = binnedPattern(intervals, BINS_AN_INTERVAL, rows);
  const finer = Math.ceil(Math.min(FINE_BINS, rows.residuals.length / 3) / intervals);
  if (finer <= BINS_AN_INTERVAL) return significance;
  const fine = binnedPattern(intervals, finer, rows);
  return fine.strength > STRONG ? Math.max(significance, fine.significance) : significance;
}

/** Twice k, or as near as the distinct x allow; k itself if that would add too little. Even, as "hermite" needs. */
export function nextSize(k: number, distinct: number): number {
  const next = 2 * Math.min(k, Math.floor(Math.min(distinct, LARGEST_DEFAULT_K) / 2));
  return next >= 1.2 * k ? next : k;
}

export const isCrowded = (k: number, edf: number): boolean => edf > CROWDED * k;

export function wantsLargerBasis(basis: Basis, edf: number, residuals: () => Residuals): boolean {
  return isCrowded(basis.size, edf) || residualPattern(basis.intervals, residuals()) > SIGNIFICANT;
}

/** Whether a wanted edf needs more functions. Only then does k depend on anything but the data. */
export const outgrows = (k: number, edf: number = 0): boolean => edf > 0.9 * k;

/** The search for k is by REML whatever the options say, so that a λ passed back alone gives the same fit. */
export function openChoice({ lambda }: Choice): Choice {
  return { criterion: "reml", lambda: lambda.map(() => null) };
}

/** Whether the search for k ends on the very fit that was asked for. */
export const isOpen = ({ criterion, lambda, edf, scale }: Choice): boolean =>
  criterion === "reml" && edf === undefined && scale === undefined && lambda.every((value) => value === null);

/** What to say of a k that was left open. */
export function sizeWarnings(covariate: Covariate, k: number, distinct: number, edf: number): string[] {
  const label = labelOf(covariate);
  if (distinct < FEW_VALUES) {
    const basis = k === 2 ? "a line" : `k = ${k}`;
    return [`${label}: ${covariate.name} has only ${distinct} distinct values, so the basis shrank to ${basis}`];
  }
  const isCapped = k >= LARGEST_DEFAULT_K && isCrowded(k, edf);
  return isCapped ? [`${label}: the default k stops at ${k}, and the data ask for more; give a larger k`] : [];
}

/** Even knots cannot follow x that is bunched, as by one far point. The basis functions' means show where rows lie. */
export function bunchingWarnings(covariate: Covariate, { spec, size, span }: Basis, means: Float64Array): string[] {
  if (spec.type !== "pspline" || size < FIRST_K) return [];
  const { breaks } = spec;
  const spacing = (breaks[breaks.length - 1] - breaks[0]) / (breaks.length - 1);
  const holdsMost = (from: number): boolean =>
    sum(means.subarray(from, from + span + 1)) > MOST && breaks[from + 2] - breaks[from] > 1.99 * spacing;
  return breaks.some((_, from) => holdsMost(from)) ? [bunched(labelOf(covariate), covariate.name)] : [];
}

/** The same from x itself, for a smooth in a model. */
export function bunchingWarningsAt(label: string, name: string, { spec, size }: Basis, x: Float64Array): string[] {
  if (spec.type !== "pspline" || size < FIRST_K) return [];
  const counts = new Float64Array(spec.breaks.length);
  for (const interval of locate(spec.breaks, x).interval) counts[interval]++;
  return counts.some((count, from) => count + counts[from + 1] > MOST * x.length) ? [bunched(label, name)] : [];
}

function bunched(label: string, name: string): string {
  const advice = `transform ${name}, or use basis "osullivan", whose knots follow the data`;
  return `${label}: nearly all rows lie within two intervals between knots; ${advice}`;
}

/** Enough distinct x to tell whether k may double. */
export const DISTINCT_ENOUGH: number = LARGEST_DEFAULT_K;
