// Any fit that has a likelihood, in the one form that the chains know: working coordinates with diagonal penalties.
import { buildSmoothBasis } from "../../basis/smooth-basis.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { type Expansion, solveAt } from "../../fit/additive/irls.ts";
import { type LambdaRange, lambdaRanges } from "../../fit/additive/lambda-range.ts";
import type { CurveFit } from "../../fit/curve-fit.ts";
import { toUserLambda } from "../../fit/lambda-range.ts";
import { gramLength } from "../../kernels/row-pass.ts";
import { leastRss, rightSide, rootOf } from "../../kernels/system.ts";
import { multiply } from "../../math/band.ts";
import { dot } from "../../math/vector.ts";
import { createSpace, type Space, smoothColumns } from "../../model/additive/space.ts";
import type { ChainSource } from "../problem.ts";
import { rowLikelihood } from "./row-likelihood.ts";
import type { Target } from "./target.ts";

/** A target before its priors, with what it takes to state those in the user's units. */
export interface Posterior extends Pick<Target, "gram" | "origin" | "logLambda" | "scale" | "likelihood"> {
  space: Space;
  /** Where the gram came from, if the deviance is not quadratic. */
  source?: Expansion["source"];
  n: number;
  ranges: LambdaRange[];
  /** Null where λ was estimated. */
  givenLambda: (number | null)[];
  /** Ours is the user's λ times this. The user's scale is ours times that. */
  lambdaUnits: number[];
  scaleUnit: number;
  /** Whether the residuals are only rounding. */
  isExact?: boolean;
  /** Whether the likelihood is known to have no finite maximum, so that a flat prior leaves nothing to sample. */
  isUnbounded?: boolean;
  warnings: string[];
}

/** With y scaled to about 1, a smaller scale is rounding. */
const LEAST_SCALE = 1e-24;

function ofCurve({ reduction, solution, choice }: CurveFit, scale: number): Posterior {
  const { penalties, system, units } = reduction;
  const { basis } = penalties;
  const k = basis.size;
  checkLimit("basis functions in a chain", k);
  const owners = choice.lambda.map(() => 0);
  const columns = smoothColumns(buildSmoothBasis("plain", basis.spec));
  const space = createSpace({ shape: { border: k, levels: 0, block: 0 } }, columns, owners);
  const root = rootOf(system, penalties.shape);
  const images = space.columns.map(({ vector }) => multiply(root, vector));
  const gram = new Float64Array(gramLength(space.shape));
  for (let a = 0; a < k; a++)
    for (let b = 0; b <= a; b++) gram[a * (k + 1) + b] = gram[b * (k + 1) + a] = dot(images[a], images[b]);
  const expandAt = (origin: Float64Array): Pick<Expansion, "gram" | "origin"> => {
    const fitted = multiply(root, space.transform.expand(origin));
    const residuals = rightSide(root).map((z, j) => z - fitted[j]);
    for (let a = 0; a < k; a++) gram[a * (k + 1) + k] = dot(images[a], residuals);
    gram.set([leastRss(system) + dot(residuals, residuals), units.n], gram.length - 2);
    return { gram, origin };
  };
  const lambdaUnits = space.units.map((unit) => unit / units.meanWeight);
  const logLambda = Float64Array.from(lambdaUnits, (unit, p) =>
    Math.log(unit * toUserLambda(basis, units.meanWeight, basis.spec.variances ? 0 : p, solution.logLambda[p])),
  );
  const solver = solveAt(space, expandAt(new Float64Array(k)), logLambda);
  if (!solver) throw new InputError("the coefficients are not determined at this λ; use a larger λ or a smaller k");
  const scaleUnit = units.meanWeight * units.unit ** 2;
  return {
    ...expandAt(solver.beta),
    space,
    logLambda,
    scale: scale / scaleUnit,
    n: units.n,
    ranges: lambdaRanges(space, gram),
    givenLambda: choice.edf === undefined ? choice.lambda : choice.lambda.map(() => Number.NaN),
    lambdaUnits,
    scaleUnit,
    isExact: scale / scaleUnit < LEAST_SCALE,
    warnings: [],
  };
}

/** All but the likelihood, which a method may have its own of. */
export function quadraticOf({ setup, stage, x, record }: AdditiveFit): Posterior {
  const { space, ranges, choice } = setup;
  const { gram, origin, source } = stage.expansion;
  return {
    space,
    gram,
    origin,
    source: source.family.isLinear ? undefined : source,
    logLambda: x.slice(0, ranges.length),
    scale: record.scale,
    n: record.n,
    ranges,
    givenLambda: choice.edf === undefined ? choice.lambda : choice.lambda.map(() => Number.NaN),
    lambdaUnits: space.units,
    scaleUnit: 1,
    warnings: [],
  };
}

function ofAdditive(fit: AdditiveFit): Posterior {
  const { instance, reporting, setup } = fit;
  const { family } = reporting;
  const { rows, layout } = instance;
  if (!family.saturated) {
    throw new InputError(
      `family "${family.name}" has no likelihood to sample; use posterior or bootstrap, or a family that has one`,
    );
  }
  const posterior = { ...quadraticOf(fit), isExact: fit.record.deviance <= 100 * setup.leastDeviance };
  if (rows?.data.series && rows.data.series.rho === undefined)
    posterior.warnings.push("the correlation of the AR(1) errors is held at its estimate");
  if (layout.spec.parts.some((spec) => spec.kind === "random" && spec.shear.length > 0))
    posterior.warnings.push("the regression of each random effect on those before it is held at its estimate");
  if (!rows || rows.family.isLinear) return posterior;
  return { ...posterior, likelihood: rowLikelihood(rows, setup.space.transform, family) };
}

export function posteriorOf(source: ChainSource, scale: number): Posterior {
  if (source.form === "own") return source.posterior();
  return source.form === "curve" ? ofCurve(source.fit, scale) : ofAdditive(source.fit);
}
