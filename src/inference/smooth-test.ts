// Whether a smooth is zero: the Wald test of Wood (2013, Biometrika 100, 221–228), whose rank may be fractional.
import { multiply } from "../math/band.ts";
import { leadingModes } from "../math/lanczos.ts";
import { fTail } from "../math/special.ts";
import { covaryValues, type SmoothForm } from "../model/smooth-form.ts";

export interface SmoothTest {
  /** χ² if the scale is known. If not, F, which is that over `referenceDf`. */
  statistic: number;
  referenceDf: number;
  p: number;
}

const NODES = 24;

/**
 * P(T > t) for T = χ²(k − 1) + ν₁χ²(1) + ν₂χ²(1), over an estimate of the scale, where `rank` is k + ν. In polar
 * coordinates T is χ²(k + 1) times a function of two angles, so this is a mean of F tails.
 */
export function fractionalTail(t: number, rank: number, residualDf: number): number {
  const k = Math.floor(rank);
  const nu = rank - k;
  if (nu < 1e-6) return fTail(t / k, k, residualDf);
  const [rings, spokes] = k === 1 ? [1, 8 * NODES] : [NODES, NODES];
  let total = 0;
  for (let i = 0; i < rings; i++) {
    // The nodes crowd towards the ends, where the integrand is not smooth.
    const turn = (2 * Math.PI * (i + 0.5)) / rings;
    const weight = k === 1 ? 1 : 1 - Math.cos(turn);
    const whole = k === 1 ? 0 : ((turn - Math.sin(turn)) / (2 * Math.PI)) ** (2 / (k - 1));
    for (let j = 0; j < spokes; j++) {
      const mixed = (1 + nu + Math.sqrt(1 - nu * nu) * Math.cos((Math.PI * (j + 0.5)) / spokes)) / 2;
      total += weight * fTail(t / ((k + 1) * (whole + (1 - whole) * mixed)), k + 1, residualDf);
    }
  }
  return Math.min(1, total / (rings * spokes));
}

/** Past both of these the modes cost too much to tell apart. The statistic then takes in all of them. */
const MOST_SEPARATED = { size: 200, rank: 50 };
const SPARE_STEPS = 40;

/** `residualDf` is Infinity for a known scale. Undefined if other terms span the whole smooth. */
export function testSmooth(form: SmoothForm, residualDf: number): SmoothTest | undefined {
  const size = form.coefficients.length;
  const wanted = Math.max(1, form.referenceDf);
  const separates = size <= MOST_SEPARATED.size || wanted <= MOST_SEPARATED.rank;
  const steps = Math.min(size, SPARE_STEPS + (separates ? 2 * Math.ceil(wanted) : 0));
  if (size === 0 || !Number.isFinite(wanted)) return undefined;
  const modes = leadingModes((v) => covaryValues(form, v), multiply(form.root, form.coefficients), steps);
  const z = modes
    .filter(({ value }) => value > 1e-14 * modes[0].value)
    .map(({ value, coordinate }) => coordinate / Math.sqrt(value));
  if (z.length === 0) return undefined;
  const referenceDf = separates ? Math.min(wanted, z.length) : wanted;
  const k = Math.floor(referenceDf);
  const nu = referenceDf - k;
  const [last = 0, next = 0] = z.slice(k - 1);
  const t = z.slice(0, k).reduce((sum, value) => sum + value * value, nu * next * next);
  // The sign of the cross term is that of two eigenvectors, which is arbitrary, so p is the mean over both.
  const cross = Math.sqrt(2 * nu * (1 - nu)) * last * next;
  return {
    statistic: residualDf === Infinity ? t : t / referenceDf,
    referenceDf,
    p: (fractionalTail(t + cross, referenceDf, residualDf) + fractionalTail(t - cross, referenceDf, residualDf)) / 2,
  };
}
