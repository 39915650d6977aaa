// What a variational fit approximates: a model's likelihood, with the priors of `mcmc` or with none.
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import { type PriorRow, priorRows } from "../../inference/chains/free-prior.ts";
import { quadraticOf } from "../../inference/chains/posterior.ts";
import { readPriors } from "../../inference/chains/priors.ts";
import type { LambdaPrior, ScalePrior } from "../../inference/chains/target.ts";
import type { Bounds } from "../../math/newton.ts";
import { orthonormalize } from "../../math/vector.ts";
import type { Space } from "../../model/additive/space.ts";
import type { Settings } from "./options.ts";
import { evenGram, matchedQuadratic, type Normal, type Quadratic } from "./quadratic.ts";

/** The bounds are those of a point: each log λ, and then log φ. */
export interface Goal extends Bounds {
  space: Space;
  n: number;
  /** If not, the unpenalized coefficients, the λs and φ are parameters with no priors and no factors. */
  isBayes: boolean;
  lambdaPriors: LambdaPrior[];
  scalePrior: ScalePrior;
  priorRows: PriorRow[];
  /** The coefficients that are integrated out under a flat prior. */
  flat: number;
  /** Puts the prior of the unpenalized coefficients on the user's units. */
  logJacobian: number;
  /** The log-likelihood of a perfect fit. */
  saturated(scale: number): number;
  /** For each open log λ, where its term has all but vanished. Further out the bound is too flat to lead back. */
  plateaus: number[];
  /** A penalty whose place in a point holds log λ/φ instead, so that its variance can be held. */
  byPrecision?: number;
  /** Absent if the deviance is a quadratic. */
  match?(run: Run, normal: Normal): Promise<Quadratic>;
  /** X'X under the prior weights, with no score and no deviance. Present with `match`. */
  evenGram?(run: Run): Promise<Float64Array>;
}

/** How far log φ may go from that of the first fit. */
const SCALE_REACH = 200;

/** With the point of `first`, a fit by `gam` of the same model. */
export function goalOf(first: AdditiveFit, settings: Settings): { goal: Goal; x: Float64Array; warnings: string[] } {
  const { setup, instance, record, model } = first;
  const { space } = setup;
  const { saturated, logFreeScale } = instance.judge.likelihood;
  const isBayes = settings.method === "bayes";
  const posterior = { ...quadraticOf(first), isExact: record.deviance <= 100 * setup.leastDeviance };
  const { lambdaPriors, scalePrior, df, coefficientSd } = readPriors(settings.priors, posterior, record.scaleIsKnown);
  const rows = coefficientSd ? priorRows(posterior, model, coefficientSd) : [];
  const logScale = Math.log(record.scale);
  const reach = scalePrior.isHeld ? 0 : SCALE_REACH;
  const loss = settings.loss?.(instance.theta ?? 1);
  const goal: Goal = {
    space,
    n: record.n,
    isBayes,
    lambdaPriors: isBayes ? lambdaPriors : lambdaPriors.map((prior) => ({ ...prior, cauchy: 0 })),
    scalePrior,
    priorRows: rows,
    flat: isBayes ? record.n - df : 0,
    logJacobian: coefficientSd
      ? orthonormalize(rows.map(({ row }) => row.slice(space.penalized))) / 2
      : -logFreeScale * +isBayes,
    saturated,
    plateaus: lambdaPriors.map(({ low, high }, j) => (low < high ? setup.ranges[j].middle + 8 : Infinity)),
    low: Float64Array.of(...lambdaPriors.map(({ low }) => low), logScale - reach),
    high: Float64Array.of(...lambdaPriors.map(({ high }) => high), logScale + reach),
    match: loss && ((run, normal) => matchedQuadratic(run, instance.rows as Rows, space.transform, loss, normal)),
    evenGram: loss && ((run) => evenGram(run, instance.rows as Rows, space.transform)),
  };
  const isHeldByRounding = scalePrior.isHeld && posterior.isExact && !record.scaleIsKnown;
  const held = [
    isHeldByRounding && "the model fits the data exactly, so the scale is held",
    instance.theta !== undefined && first.reporting.family.theta === undefined && "theta is held at gam's estimate",
    instance.rho !== undefined &&
      instance.rows?.data.series?.rho === undefined &&
      "the correlation of the AR(1) errors is held at gam's estimate",
    instance.layout.spec.parts.some((spec) => spec.kind === "random" && spec.shear.length > 0) &&
      "the regression of each random effect on those before it is held at gam's estimate",
  ];
  const x = Float64Array.of(...posterior.logLambda, logScale);
  return { goal, x, warnings: held.filter((warning) => warning !== false) };
}
