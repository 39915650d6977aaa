// Local lines at evenly spaced sites, such as bins. Every window has the same kernel weights, so the sums are convolutions.
import type { LocalFit } from "../../math/local/smoother.ts";
import { kernelSpread } from "./choice/constants.ts";
import type { LocalForm, Sample } from "./window.ts";

/** With more sites than this, wide windows are quicker by running sums. */
const MOST_SITES = 2500;
/** Masses that differ by more than this factor may need a window widened, or solved by rotations. */
const MOST_CONTRAST = 1e3;

/** A flat kernel is left out, since rounding decides whether a site on its edge counts. */
export function suitsEvenLines({ axes, mass }: Sample, { kernel, degree, family }: LocalForm): boolean {
  const [x] = axes;
  if (axes.length > 1 || degree !== 1 || !family.isLinear || x.length > MOST_SITES) return false;
  const step = (x[x.length - 1] - x[0]) / (x.length - 1);
  const isEven = x.every((value, s) => Math.abs(value - x[0] - s * step) < 1e-11 * step);
  return isEven && kernel.weight(kernel.reach) < 1e-9 && Math.max(...mass) < MOST_CONTRAST * Math.min(...mass);
}

/** Writes Σw, Σwd, Σwd², Σwy and Σwdy about one site, where w is `weights` at each lag d times the mass. */
function convolve(
  weights: Float64Array,
  mass: Float64Array,
  sums: Float64Array,
  site: number,
  out: Float64Array,
): void {
  const reach = (weights.length - 1) >> 1;
  const end = Math.min(mass.length, site + reach + 1);
  let total = 0;
  let first = 0;
  let second = 0;
  let level = 0;
  let tilt = 0;
  for (let s = Math.max(0, site - reach); s < end; s++) {
    const lag = s - site;
    const weight = weights[lag + reach];
    const moment = weight * lag;
    total += weight * mass[s];
    first += moment * mass[s];
    second += moment * lag * mass[s];
    level += weight * sums[s];
    tilt += moment * sums[s];
  }
  out[0] = total;
  out[1] = first;
  out[2] = second;
  out[3] = level;
  out[4] = tilt;
}

/** For sites that `suitsEvenLines`. Undefined if the kernel is narrower than their spacing. `spread` is tr LL′, if asked for. */
export function evenLines(
  { axes: [x], mass, mean }: Sample,
  { kernel }: LocalForm,
  bandwidth: number,
  wantsSpread: boolean,
): (LocalFit & { spread: number }) | undefined {
  const steps = (bandwidth * (x.length - 1)) / (x[x.length - 1] - x[0]);
  if (steps * kernelSpread(kernel) < 1) return undefined;
  const reach = Math.min(Math.floor(steps * kernel.reach), x.length - 1);
  const weights = new Float64Array(2 * reach + 1).map((_, at) => kernel.weight((at - reach) / steps));
  const squares = weights.map((weight) => weight * weight);
  const sums = mean.map((value, s) => mass[s] * (value - mean[0]));
  const fit = { values: new Float64Array(x.length), own: new Float64Array(x.length), widened: 0, spread: 0 };
  const S = new Float64Array(5);
  for (let site = 0; site < x.length; site++) {
    convolve(weights, mass, sums, site, S);
    const determinant = S[0] * S[2] - S[1] * S[1];
    const own = S[2] / determinant;
    const slope = -S[1] / determinant;
    fit.own[site] = own;
    fit.values[site] = mean[0] + own * S[3] + slope * S[4];
    if (!wantsSpread) continue;
    convolve(squares, mass, sums, site, S);
    fit.spread += mass[site] * (own * own * S[0] + 2 * own * slope * S[1] + slope * slope * S[2]);
  }
  return fit;
}
