// Estimates of the noise about one point, and of the bias there from a pilot fit two degrees higher (Fan and Gijbels §4.3).
import { dot } from "../../math/vector.ts";
import type { Smoother } from "./smoother.ts";
import type { WidthsAt } from "./widths.ts";

export interface LocalNoise {
  /** σ² (4.8), or for a family the dispersion. NaN if the window has no rows to spare. */
  scale: number;
  /** The variance of the working response of a row of weight 1, which is `scale` unless there is a family. */
  working: number;
  /** The rows in the window, how many of equal weight they are worth, and their mean precision. */
  rows: number;
  effectiveRows: number;
  precision: number;
}

/** About the polynomial in hand. */
export function localNoise({ solver, sites, form: { family } }: Smoother): LocalNoise {
  const { count, site, nearness, mass, mean } = solver.window;
  const eta = solver.evaluate();
  let [pearson, scores, rows, total, squares, precision] = [0, 0, 0, 0, 0, 0];
  for (let s = 0; s < count; s++) {
    const own = sites.count[site[s]];
    const mu = family.meanAt(eta[s]);
    const variance = family.variance(mu[0]);
    const residuals = nearness[s] * (sites.scatter[site[s]] + mass[s] * (mean[s] - mu[0]) ** 2);
    pearson += residuals / variance;
    scores += residuals * (mu[1] / variance) ** 2;
    rows += own;
    total += nearness[s] * own;
    squares += nearness[s] ** 2 * own;
    precision += nearness[s] * solver.precision[s];
  }
  const spare = total - solver.spentWeight();
  const df = spare > 1e-9 * total ? spare : Number.NaN;
  const [mu, slope] = family.meanAt(solver.taylor[0]);
  const information = slope ** 2 / family.variance(mu);
  return {
    scale: pearson / df,
    working: scores / df / information ** 2,
    rows,
    effectiveRows: total ** 2 / squares,
    precision: precision / total,
  };
}

/**
 * The bias of `functional`·taylor in the polynomial in hand, as weights on the pilot's Taylor coefficients (4.5).
 * The selector leaves out moments past degree p + 2 (4.6). Near an end that overstates the bias several times.
 */
export function biasFunctional(
  { solver, sites, point, form }: Smoother,
  pilot: Smoother,
  functional: number[],
  highestMoment: number = Infinity,
) {
  const { powers, count, site, nearness, columns } = solver.window;
  const power = (axis: number, s: number, order: number): number => {
    let value = 1;
    for (let i = 0; i < order; i++) value *= sites.axes[axis][site[s]] - point[axis];
    return value;
  };
  return pilot.solver.window.powers.map(([a, b]) => {
    if (a + b <= form.degree) return 0;
    const kept = powers.filter(([c, d]) => a + b + c + d <= highestMoment).length;
    const moments = new Float64Array(powers.length);
    for (let s = 0; s < count; s++) {
      const term = nearness[s] * solver.precision[s] * power(0, s, a) * power(1, s, b);
      for (let j = 0; j < kept; j++) moments[j] += term * columns[j][s];
    }
    return dot(functional, solver.project(moments));
  });
}

/** A pilot has the fit's windows times this, unless the refined selector has chosen its own. */
const PILOT_WIDENING = 1.5;

export const pilotWidths =
  (widthsAt: WidthsAt): WidthsAt =>
  (point, out) => {
    widthsAt(point, out);
    for (let axis = 0; axis < out.length; axis++) out[axis] *= PILOT_WIDENING;
  };
