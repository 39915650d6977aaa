// What a local fit's loadings give beyond a plain band: bias-corrected intervals, and a level that holds at every point.
import { InputError } from "../../data/errors.ts";
import { clamp, findRoot } from "../../math/minimize.ts";
import { fTail } from "../../math/special.ts";
import { dot } from "../../math/vector.ts";
import { biasFunctional, localNoise } from "./errors.ts";
import type { LocalModel, Request } from "./model.ts";
import type { Smoother } from "./smoother.ts";

/** Point by point, of the linear predictor or its derivative. */
export interface LocalErrors {
  at: Float64Array;
  bias: Float64Array;
  variance: Float64Array;
  mse: Float64Array;
  /** σ² or the dispersion near the point. */
  scale: Float64Array;
}

function pilotOf({ pilot, parts }: LocalModel): Smoother {
  if (pilot) return pilot;
  throw new InputError(`the bias comes from a fit of degree ${parts.degree + 2}, for which the distinct x are too few`);
}

/** Moves the fit and its pilot to a point, and gives the bias as weights on the pilot. Undefined if the point is missing. */
function biasAt(model: LocalModel, pilot: Smoother, points: Float64Array[], index: number, functional: () => number[]) {
  const { smoother } = model;
  if (!smoother.moveTo(points, index)) return undefined;
  const centre = Array.from(smoother.point, (value) => [value]);
  pilot.moveTo(centre, 0);
  return biasFunctional(smoother, pilot, functional());
}

/** The bias of each of the model's coefficients. */
export function biasOfCoefficients(model: LocalModel, pilot: Smoother): Float64Array {
  const { termUnits } = model.frame;
  const { points } = model.nodes;
  const bias = new Float64Array(model.coefficients.length);
  for (let node = 0, at = 0; node < points[0].length; node++) {
    model.smoother.moveTo(points, node);
    pilot.moveTo(points, node);
    for (const [term, unit] of termUnits.entries()) {
      const weights = biasFunctional(
        model.smoother,
        pilot,
        termUnits.map((_, j) => +(j === term)),
      );
      bias[at++] = pilot.solver.converged ? dot(weights, pilot.solver.taylor) / unit : 0;
    }
  }
  return bias;
}

/** The pilot's local scale, or the fit's own where its window has fewer rows than it takes to tell. */
function scaleNear(model: LocalModel, pilot: Smoother): { scale: number; df: number } {
  const { scale, effectiveRows } = localNoise(pilot);
  return scale >= 0 ? { scale, df: Math.max(1, Math.floor(effectiveRows)) } : { scale: model.parts.scale, df: 1 };
}

export function estimateErrors(model: LocalModel, { points, orders }: Request, isKnown: boolean): LocalErrors {
  const [pilot, { smoother }] = [pilotOf(model), model];
  const [bias, variance, scale] = [0, 1, 2].map(() => points[0].map(() => Number.NaN));
  for (let i = 0; i < bias.length; i++) {
    const weights = biasAt(model, pilot, points, i, () => smoother.functional(orders));
    if (!weights) continue;
    bias[i] = dot(weights, pilot.solver.taylor);
    scale[i] = isKnown ? model.parts.scale : scaleNear(model, pilot).scale;
    variance[i] = scale[i] * smoother.solver.variance(smoother.functional(orders));
  }
  return { at: points[0], bias, variance, mse: bias.map((value, i) => value ** 2 + variance[i]), scale };
}

export interface Spread {
  estimate: Float64Array;
  se: Float64Array;
  /** Of each point's t distribution. */
  df: Float64Array;
  /** The angle between each point's error and that of its neighbour, added up, and the points that have an error. */
  length: number;
  count: number;
}

/**
 * With `isCorrected` the estimate is less its bias, and the scale is local (Fan and Gijbels §4.4). Unlike theirs, the
 * standard error counts the noise of the correction, without which the interval covers too little.
 */
export function spreadOf(model: LocalModel, request: Request, isCorrected: boolean, isKnown: boolean): Spread {
  const { sites, scale, residualDf } = model.parts;
  const pilot = isCorrected ? pilotOf(model) : undefined;
  const [x, y] = request.points;
  const [estimate, se] = [x.slice(), x.slice()];
  const df = x.map(() => (isKnown ? Infinity : Math.max(1, residualDf)));
  const add: LocalModel["addPlain"] = (points, index, orders, factor, out) => {
    const plain = model.addPlain(points, index, orders, factor, out);
    const weights = pilot && biasAt(model, pilot, points, index, () => model.smoother.functional(orders));
    if (!pilot || !weights || !pilot.solver.converged) return plain;
    pilot.addLoadings(weights, -factor, out);
    return plain - dot(weights, pilot.solver.taylor);
  };
  let [loadings, before] = [new Float64Array(sites.mass.length), new Float64Array(sites.mass.length)];
  let [length, count, lastNorm] = [0, 0, 0];
  for (const i of Array.from(x.keys()).sort((a, b) => x[a] - x[b] || (y ? y[a] - y[b] : 0))) {
    estimate[i] = model.load(request, i, loadings, add);
    const norm = Number.isNaN(estimate[i]) ? Number.NaN : Math.sqrt(dot(loadings, loadings));
    const near = pilot && !isKnown && !request.minus && norm > 0 ? scaleNear(model, pilot) : { scale, df: df[i] };
    se[i] = norm * Math.sqrt(near.scale);
    df[i] = near.df;
    if (!(norm > 0)) continue;
    if (count++ > 0) length += Math.acos(clamp(Math.abs(dot(loadings, before)) / (norm * lastNorm), 0, 1));
    [loadings, before, lastNorm] = [before, loadings, norm];
  }
  return { estimate, se, df, length, count };
}

/** The pointwise level at which a band holds at every point, by the bound of Hunter and Worsley or that of Bonferroni. */
export function simultaneousLevel({ length, count }: Spread, level: number, df: number): number {
  const miss = (c: number): number => {
    const [tail, edge] = [
      fTail(c * c, 1, df),
      df === Infinity ? Math.exp((-c * c) / 2) : (1 + (c * c) / df) ** (-df / 2),
    ];
    return Math.min(tail + (length / Math.PI) * edge, Math.max(count, 1) * tail);
  };
  return 1 - fTail(findRoot((c) => 1 - level - miss(c), 0, 1000) ** 2, 1, df);
}
