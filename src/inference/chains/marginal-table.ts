// The marginal posterior of log λ, laid out for the spectral chain: where its mass is, and a histogram to propose from.
import { Marginal, type MarginalViews, MODE_LENGTH, SETTINGS } from "../../kernels/spectral-chain.ts";
import type { DiagonalForm } from "./diagonal-form.ts";
import type { Target } from "./target.ts";

export const CELLS = 1024;
/** The ends of the range are cut where the log density is this far below its peak. */
const DEPTH = 30;
/** λ stays within this many e-folds of its mode, which float32 can hold. */
const REACH = 70;
/** Of the penalized deviance at the fit. Less than that is rounding. */
const LEAST_DEVIANCE = 1e-14;

export interface MarginalTable extends MarginalViews {
  /** The kernel's log λ is measured from here. */
  centre: number;
  /** What a coefficient of the kernel is, in units of its mode's vector. */
  units: Float64Array;
  /** The log density at the edges of the cells, less its peak. */
  heights: Float64Array;
}

/** With the deviance in units of the fit's scale, and each mode's precision 1 at the centre. */
function tabulate(target: Target, form: DiagonalForm, low: number, centre: number, high: number): MarginalTable {
  const { scale, scalePrior, lambdaPriors, df } = target;
  const [prior] = lambdaPriors;
  const [atLow, atCentre, atFit] = [low, centre, target.logLambda[0]].map((u) => Math.exp(u - form.logLambda));
  const modes = new Float64Array(MODE_LENGTH * form.modes.length);
  const units = new Float64Array(form.modes.length);
  let least = form.leastAtFit;
  form.modes.forEach(({ data, penalty, score, restraint }, i) => {
    const precision = data + atCentre * penalty;
    const unit = Math.sqrt(scale / precision);
    // From the low end up to t, the mode adds (t − atLow)·growth/(data + t·penalty) to the penalized deviance.
    const growth = penalty > 0 ? (penalty * (score + (data * restraint) / penalty) ** 2) / (data + atLow * penalty) : 0;
    least -= ((atFit - atLow) * growth) / (data + atFit * penalty);
    units[i] = unit;
    const shares = [data, atCentre * penalty, (atCentre * growth) / (2 * scale)].map((value) => value / precision);
    modes.set([...shares, (score * unit) / scale, (atCentre * restraint * unit) / scale], MODE_LENGTH * i);
  });
  const deviance = Math.max(least, LEAST_DEVIANCE * form.leastAtFit, 1e-30 * scale);
  const named: Record<(typeof SETTINGS)[number], number> = {
    low: low - centre,
    width: (high - low) / CELLS,
    power: scalePrior.isHeld ? 0 : scalePrior.shape + df / 2 + prior.shape,
    base: (scalePrior.rate + deviance / 2 + prior.rate * Math.exp(low)) / scale,
    priorShape: prior.shape,
    priorRate: (prior.rate * Math.exp(centre)) / scale,
    cauchy: prior.cauchy,
    priorCentre: prior.centre - centre,
  };
  const settings = Float64Array.from(SETTINGS, (name) => named[name]);
  const marginal = new Marginal({ modes, settings });
  const heights = Float64Array.from({ length: CELLS + 1 }, (_, edge) => marginal.logDensity(edge));
  const peak = Math.max(...heights);
  return { modes, settings, centre, units, heights: heights.map((height) => height - peak) };
}

/** Closes in on the mass from the prior's bounds. The last table is centred on the highest mode. */
export function marginalTable(target: Target, form: DiagonalForm): MarginalTable {
  const [prior] = target.lambdaPriors;
  let centre = Math.min(Math.max(form.logLambda, prior.low), prior.high);
  // The first look is in float64 only, and so can be wider.
  let low = Math.max(prior.low, centre - 3 * REACH);
  let high = Math.min(prior.high, centre + 3 * REACH);
  for (let narrowed = high > low; narrowed; ) {
    const { heights } = tabulate(target, form, low, centre, high);
    const width = (high - low) / CELLS;
    const kept = Array.from(heights.keys()).filter((edge) => heights[edge] > -DEPTH);
    centre = low + width * heights.indexOf(0);
    high = Math.min(high, low + width * (kept[kept.length - 1] + 1), centre + REACH);
    low = Math.max(low, low + width * (kept[0] - 1), centre - REACH);
    narrowed = high - low < (width * CELLS) / 2;
  }
  return tabulate(target, form, low, centre, high);
}

/**
 * Cuts the 32-bit integers into a run for each cell, and gives where each run starts. Whole numbers pick the same cell
 * on every back end. A cell is as likely as its higher edge, so that no chain can stick in a thin tail.
 */
export function cellStarts({ heights }: MarginalTable): Uint32Array {
  const masses = heights.subarray(1).map((height, cell) => Math.exp(Math.max(height, heights[cell])));
  const share = (2 ** 32 - 1 - CELLS) / masses.reduce((total, mass) => total + mass, 0);
  const starts = new Uint32Array(CELLS + 1);
  for (let cell = 0; cell < CELLS; cell++) starts[cell + 1] = starts[cell] + 1 + Math.floor(share * masses[cell]);
  return starts;
}
