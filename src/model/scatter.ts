// How new observations scatter about a curve, when its errors are Student's t or their scale varies along x.
import { criticalValue } from "../math/special.ts";
import type { CurveModel } from "./curve-model.ts";
import { evaluate, type Model, standardErrors } from "./model.ts";

export interface Scatter {
  /** Infinity for normal errors. */
  df: number;
  /** The log of σ²(x) over the fit's scale. Absent if σ is constant. */
  logScale?: CurveModel;
  /** The variance of log σ² that `logScale` does not carry: with df known, and what estimating df adds. */
  levelVariance: number;
  dfVariance: number;
}

/** log σ²(x), less the log of the fit's scale. */
export function logScaleAt({ logScale }: Scatter, x: Float64Array): Float64Array {
  return logScale ? evaluate(logScale.design(x, {}), logScale.coefficients) : x.map((point) => 0 * point);
}

/** The variance of that, with df known. */
export function logScaleVariance({ logScale, levelVariance }: Scatter, x: Float64Array): Float64Array {
  const errors = logScale ? standardErrors(logScale.design(x, {}), logScale.covariance) : new Float64Array(x.length);
  return errors.map((se) => se * se + levelVariance);
}

const NODES_A_UNIT = 256;

/** The t quantile as a function of 1/df, starting from `least`. Its log is nearly straight, so few are worked out. */
function quantilesFrom(least: number, level: number): (further: number) => number {
  const known: number[] = [];
  const node = (i: number): number => {
    known[i] ??= Math.log(criticalValue(level, 1 / (least + i / NODES_A_UNIT)));
    return known[i];
  };
  return (further) => {
    const place = Math.min(further || 0, 1) * NODES_A_UNIT;
    const below = Math.floor(place);
    return Math.exp(node(below) + (place - below) * (node(below + 1) - node(below)));
  };
}

/**
 * A scale whose log has variance v is as good as one from 2/v degrees of freedom, which thickens the errors' tails.
 * The curve's own error adds to that in squares, which is exact when either is small.
 */
function predictionLimits(scatter: Scatter): Model["predictionLimits"] {
  const { df } = scatter;
  const sdOverScale = df > 2 ? Math.sqrt(1 / (1 - 2 / df)) : Infinity;
  return ({ scale }, weight, multiplier, level, x) => {
    const [estimate, variance] = [logScaleAt(scatter, x), logScaleVariance(scatter, x)];
    const quantile = quantilesFrom(1 / df, level);
    return (mean, se, i) => {
      const sigma = Math.sqrt(scale / weight) * Math.exp(estimate[i] / 2);
      const reach = Math.hypot(quantile(variance[i] / 2) * sigma, multiplier * se);
      return [Number.isNaN(se) ? se : Math.hypot(sdOverScale * sigma, se), mean - reach, mean + reach];
    };
  };
}

const scatters = new WeakMap<Model, Scatter>();

export const scatterOf = (model: Model): Scatter | undefined => scatters.get(model);

/** Makes a new model's prediction bands follow the scatter, and its saved form hold it. */
export function addScatter<M extends Model>(model: M, scatter: Scatter): M {
  const saveCurve = model.save.bind(model);
  scatters.set(model, scatter);
  return Object.assign(model, {
    predictionLimits: predictionLimits(scatter),
    save: () => ({ ...saveCurve(), scatter: { ...scatter, logScale: scatter.logScale?.save() } }),
  });
}
