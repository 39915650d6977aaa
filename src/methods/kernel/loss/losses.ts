// The losses other than squared error. Each is the largest a·r − ε|a| − ½ca² over a box of slopes a, for the residual r.
// So one solver serves them all.
import { clamp, findRoot } from "../../../math/minimize.ts";
import { quantile } from "../../../math/quantile.ts";
import { extent, sum } from "../../../math/vector.ts";

export type Loss =
  | { name: "hinge" }
  | { name: "quantile"; tau: number }
  | { name: "epsilon"; epsilon: number }
  | { name: "huber"; delta: number };

/** A loss on some rows. The box is that of a row of weight 1. */
export interface RowLosses {
  /** The response, less any offset. */
  target: Float64Array;
  weights: Float64Array;
  low: Float64Array;
  high: Float64Array;
  epsilon: number;
  /** c. It is 0 for a loss with kinks. */
  softness: number;
  /** The size of a typical residual, which tolerances are relative to. */
  unit: number;
}

function boxOf(loss: Loss, y: number): [low: number, high: number] {
  if (loss.name === "hinge") return y > 0 ? [0, 1] : [-1, 0];
  if (loss.name === "quantile") return [loss.tau - 1, loss.tau];
  return loss.name === "huber" ? [-2 * loss.delta, 2 * loss.delta] : [-1, 1];
}

export function lossesOn(
  loss: Loss,
  { response, offset, weights }: Record<"response" | "offset" | "weights", Float64Array>,
  unit: number,
): RowLosses {
  return {
    target: response.map((y, i) => y - offset[i]),
    weights,
    low: response.map((y) => boxOf(loss, y)[0]),
    high: response.map((y) => boxOf(loss, y)[1]),
    epsilon: loss.name === "epsilon" ? loss.epsilon : 0,
    softness: loss.name === "huber" ? 1 / 2 : 0,
    unit,
  };
}

function slopeAt({ low, high, epsilon, softness }: RowLosses, row: number, residual: number): number {
  const beyond = Math.sign(residual) * Math.max(0, Math.abs(residual) - epsilon);
  return beyond === 0 ? 0 : clamp(beyond / softness, low[row], high[row]);
}

/** Σ weight × loss. */
export function totalLoss(losses: RowLosses, fitted: Float64Array, weights: Float64Array = losses.weights): number {
  const { target, epsilon, softness } = losses;
  let total = 0;
  for (let i = 0; i < target.length; i++) {
    if (weights[i] === 0) continue;
    const residual = target[i] - fitted[i];
    const slope = slopeAt(losses, i, residual);
    total += weights[i] * (slope * residual - epsilon * Math.abs(slope) - (softness * slope * slope) / 2);
  }
  return total;
}

/** The constant of least loss. */
export function bestConstant(losses: RowLosses): number {
  const { target, weights } = losses;
  const [low, high] = extent(target);
  const at = (share: number): number => low + share * (high - low);
  const pull = (constant: number): number => sum(target.map((y, i) => weights[i] * slopeAt(losses, i, y - constant)));
  return at(findRoot((share) => -pull(at(share)), 0, 1));
}

/** A standard deviation that outliers do not move. It is above 0, even if most values are tied. */
export function spreadOf(values: Float64Array): number {
  const middle = quantile(values.slice(), 0.5);
  const distances = values.map((value) => Math.abs(value - middle));
  const mean = sum(distances) / values.length;
  const spread = 1.4826 * quantile(distances, 0.5);
  return (spread > 1e-9 * mean ? spread : mean) || Math.abs(middle) || 1;
}

/** The curvature of a typical row's expected loss, if the residuals were normal. */
export const typicalCurvature = ({ low, high, softness, unit }: RowLosses): number =>
  softness > 0 ? 1 / softness : (0.4 * (high[0] - low[0])) / unit;

/** A window of the curvature widens until it holds this many rows. */
const FEWEST_IN_WINDOW = 8;

/**
 * For each row at weight 1, the curvature of its expected loss: how fast the slope changes across a window about its
 * residual. In a regression the rows pool theirs. Those that the fit passes through would overstate it, and are left out.
 */
export function curvaturesAt(losses: RowLosses, fitted: Float64Array, free: Uint8Array, pooled: boolean): Float64Array {
  const residuals = losses.target.map((y, i) => y - fitted[i]);
  const onKinks = losses.softness === 0 && pooled ? sum(free) : Infinity;
  const counts = Float64Array.from(free, (own) => (own && onKinks < free.length / 2 ? 0 : 1));
  const rows = sum(counts);
  for (let reach = pooled ? 1.8 * losses.unit * rows ** -0.2 : 1 / 2; ; reach *= 1.5) {
    const own = residuals.map(
      (r, i) => (counts[i] * (slopeAt(losses, i, r + reach) - slopeAt(losses, i, r - reach))) / (2 * reach),
    );
    const inWindow = own.filter((value) => value > 0).length;
    if (inWindow < Math.min(FEWEST_IN_WINDOW, rows / 2) && reach < 1e15 * losses.unit) continue;
    const mean = sum(own) / rows || typicalCurvature(losses);
    // A little for every row keeps a coefficient determined that no row near the margin sees.
    return own.map((value) => (pooled ? mean : value + mean / 100));
  }
}
