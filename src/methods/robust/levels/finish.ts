// From a solved quantile or expectile to its record, its model and its replicates.
import { finishLoop } from "../../../api/loop-problem.ts";
import { InputError } from "../../../data/errors.ts";
import type { Observations } from "../../../data/observations.ts";
import type { Run } from "../../../engine/run.ts";
import { type CurveNames, describeCurve } from "../../../fit/curve-record.ts";
import { type Residuals, residualPattern } from "../../../fit/growth.ts";
import { isAtBoundary, searchRegion, toUserLambda } from "../../../fit/lambda-range.ts";
import { residualDf } from "../../../fit/likelihood.ts";
import type { Choice } from "../../../fit/options.ts";
import type { FitRecord } from "../../../fit/record.ts";
import type { Reduction } from "../../../fit/reduction.ts";
import { replicateChoice } from "../../../inference/curve-bootstrap.ts";
import { type Replicator, smoothingBias } from "../../../inference/loop-bootstrap.ts";
import type { Fitted, RefitOptions } from "../../../inference/problem.ts";
import { determinedTest, reachEdf } from "../../../kernels/choose.ts";
import { weightedRoot } from "../../../math/banded-rows.ts";
import { quantile, selectRank } from "../../../math/quantile.ts";
import { dot, sum } from "../../../math/vector.ts";
import { CurveModel } from "../../../model/curve-model.ts";
import { inFours, mergerFor } from "../../../model/penalties.ts";
import { SandwichModel } from "../../../model/sandwich-model.ts";
import { type Expansion, type LevelRows, type Loss, solutionAt } from "./loss.ts";
import { chooseLambda, type Settled, workingScale, workingSystem } from "./search.ts";

export interface LevelFit {
  loss: Loss;
  names: CurveNames;
  data: Observations;
  choice: Choice;
  /** Of least squares on these rows, for its units and its centring. */
  reduction: Reduction;
  rows: LevelRows;
  solution: Settled;
  warnings: string[];
}

/** The least-squares problem at the solution. With an ℓ1 penalty its λ is the quadratic one that gives the same edf. */
export function expandFit({ loss, rows, solution }: LevelFit) {
  const { penalties } = rows;
  const expansion = loss.expand(rows, solution);
  const { system, information } = workingSystem(rows, expansion.curvatures, solution);
  const merger = mergerFor(penalties, system);
  const open = searchRegion(penalties, { n: information, meanWeight: 1 }, { lambda: [null] });
  const logLambda = solution.edf === undefined ? solution.logLambda : reachEdf(merger, open, solution.edf);
  const { edf, rss, prss, logRatio } = merger.merge(logLambda[0], logLambda[1]);
  const scores = { edf: solution.edf ?? edf, rss, prss, logRatio, logRestriction: 0 };
  return { expansion, system, information, logLambda, scores };
}

/** For the check of k. Away from τ = ½ most slopes have one sign, so that neighbours often agree by chance. */
export function signsOfMisfit({ loss, rows, solution: { slopes } }: LevelFit): Residuals {
  if (loss.tau === 0.5) return { ...rows, residuals: slopes };
  const typical = Math.sqrt(dot(slopes, slopes) / slopes.length) || 1;
  return { ...rows, residuals: slopes.map((slope) => slope / typical), isSkewed: true };
}

const lossOf = (loss: Loss, { weights }: LevelRows, residuals: Float64Array): number =>
  residuals.reduce((total, residual, i) => total + weights[i] * residual * loss.slope(residual), 0);

/** The loss about the best constant. */
function nullLoss(loss: Loss, rows: LevelRows): number {
  const { response, weights } = rows;
  const pull = (level: number): number =>
    response.reduce((total, y, i) => total + weights[i] * loss.slope(y - level), 0);
  const about = (level: number): number =>
    lossOf(
      loss,
      rows,
      response.map((y) => y - level),
    );
  if (!loss.isQuadratic && weights.every((weight) => weight === weights[0]))
    return about(selectRank(response.slice(), Math.max(0, Math.ceil(loss.tau * response.length) - 1)));
  const sorted = response.slice().sort();
  let [low, high] = [0, sorted.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (pull(sorted[middle]) > 0) low = middle;
    else high = middle;
  }
  // Between neighbouring responses an expectile's pull is a straight line, and a quantile's loss is.
  const [up, down] = [pull(sorted[low]), pull(sorted[high])];
  const between = sorted[low] + ((sorted[high] - sorted[low]) * up) / (up - down || 1);
  return Math.min(...[sorted[low], between, sorted[high]].map(about));
}

/** The likelihood is the asymmetric Laplace or normal one, at its best scale. */
function figuresOf(
  { loss, rows, reduction, solution }: LevelFit,
  edf: number,
  { spreads }: Expansion,
): Partial<FitRecord> {
  const { n, unit, meanWeight, logWeights } = reduction.units;
  const { tau, isQuadratic } = loss;
  const inUnits = meanWeight * unit ** (isQuadratic ? 2 : 1);
  const deviance = lossOf(loss, rows, solution.residuals) * inUnits;
  const sides = (1 / Math.sqrt(2 * tau) + 1 / Math.sqrt(2 - 2 * tau)) / 2;
  const logLik = isQuadratic
    ? logWeights / 2 - (n / 2) * (1 + Math.log((2 * Math.PI * sides * sides * deviance) / n))
    : logWeights - n * (1 + Math.log(deviance / n / tau / (1 - tau)));
  return {
    family: `${tau} ${loss.name}`,
    ...{ deviance, logLik, aic: 2 * (edf + 1 - logLik) },
    nullDeviance: nullLoss(loss, rows) * inUnits,
    scale: spreads ? (unit * quantile(spreads.slice(), 0.5)) ** 2 : deviance / residualDf(n, edf),
    scaleIsKnown: false,
  };
}

/** A replicate keeps the fit's curvatures and scale, and chooses its λ in one round from the fit's curve. */
function replicator(
  fit: LevelFit,
  expanded: ReturnType<typeof expandFit>,
  working: CurveModel,
  lambda: number[],
  reselect: boolean,
): Replicator {
  const { loss, solution } = fit;
  const { penalties, units } = fit.reduction;
  const { offset, unit, meanWeight } = units;
  if (reselect && solution.edf !== undefined)
    throw new InputError('penalty "l1" has no search for λ, so reselect must be false');
  const choice = replicateChoice(fit.choice, lambda, reselect);
  const lambdaUnit = loss.lambdaUnit(units);
  const region = searchRegion(penalties, { n: expanded.information, meanWeight: lambdaUnit }, choice);
  const rows = { ...fit.rows, weights: fit.rows.weights.slice(), response: fit.rows.response.slice() };
  const isDetermined = determinedTest(penalties.shape);
  const bias = smoothingBias(working.parts, working.covariance);
  return (resample) => {
    rows.order.forEach((row, i) => {
      rows.weights[i] = resample.weights[row] / meanWeight;
      rows.response[i] = (resample.y[row] - offset) / unit;
    });
    const atFit = resample.isPerturbed ? solutionAt(loss, rows, solution.coefficients) : solution;
    const curvatures = loss.isQuadratic ? loss.expand(rows, atFit).curvatures : expanded.expansion.curvatures;
    const { system } = workingSystem(rows, curvatures, atFit);
    if (!isDetermined(system, inFours(penalties.nullSpace))) return undefined;
    const logLambda = chooseLambda(penalties, { system, knownScale: working.parts.scale }, choice, region);
    const solved = loss.solve(rows, logLambda, solution.coefficients);
    if (!solved.converged) return undefined;
    const shift = bias(resample);
    return {
      coefficients: solved.coefficients.map((value, j) => value + shift[j]),
      lambda: choice.lambda.map((given, p) => given ?? toUserLambda(penalties.basis, lambdaUnit, p, logLambda[p])),
      edf: solved.edf ?? mergerFor(penalties, system).merge(logLambda[0], logLambda[1]).edf,
    };
  };
}

/** With fewer rows expected beyond the curve for each degree of freedom, it mostly follows the outermost ones. */
const FEW_BEYOND = 2;

function levelWarnings({ loss, reduction, solution }: LevelFit, edf: number): string[] {
  const beyond = reduction.units.n * Math.min(loss.tau, 1 - loss.tau);
  const isThin = loss.name === "quantile" && loss.tau !== 0.5 && beyond < FEW_BEYOND * edf;
  return [
    ...(solution.converged ? [] : ["the solver did not converge; do not trust this fit, and try a larger λ"]),
    ...(isThin
      ? [`only about ${+beyond.toFixed(1)} rows lie beyond this quantile, too few to trust it or its bands`]
      : []),
  ];
}

/** In spreads. A quantile sees only the side that such a residual is on, but its size would upset the block bootstrap. */
const FURTHEST = 20;

export function finishLevel(
  run: Run,
  fit: LevelFit,
  refit: (run: Run, data: Observations, choice: Choice, options: RefitOptions) => Promise<Fitted>,
): Fitted {
  const { loss, names, data, choice, rows, solution } = fit;
  const { penalties, units } = fit.reduction;
  const { basis } = penalties;
  const expanded = expandFit(fit);
  const { expansion, system, information, logLambda, scores } = expanded;
  const { curvatures, variances, spreads } = expansion;
  const { coefficients, converged } = solution;
  const { backend, reason } = run.diagnostics();
  const warnings = [...fit.warnings, ...expansion.warnings, ...levelWarnings(fit, scores.edf)];
  const diagnostics = { backend, reason, converged, droppedRows: data.inputRows - data.x.length, warnings };
  const described = describeCurve(
    names,
    { ...fit.reduction, system },
    choice,
    { logLambda, scores, coefficients, totalSquares: 0 },
    diagnostics,
  );
  const lambda = choice.lambda.map((given, p) => given ?? toUserLambda(basis, loss.lambdaUnit(units), p, logLambda[p]));
  const atBoundary = choice.lambda.some(
    (given, p) => given === null && isAtBoundary(penalties, information, p, logLambda[p]),
  );
  const terms = [{ ...described.record.terms[0], lambda: [...lambda], atBoundary }];
  const record = { ...described.record, ...figuresOf(fit, scores.edf, expansion), lambda, terms };

  const inflation = loss.isQuadratic ? units.n / Math.max(1, units.n - scores.edf) : 1;
  const working = new CurveModel({ ...described.model.parts, scale: inflation * workingScale(loss, rows, expansion) });
  const byObservation = (of: (i: number) => number): Float64Array => {
    const values = new Float64Array(data.x.length);
    rows.order.forEach((row, i) => {
      values[row] = of(i);
    });
    return values;
  };
  const leverages = (): Float64Array => {
    const reach = working.covariance.variances(working.design(data.x, {}).rows, false);
    return byObservation((i) => (rows.weights[i] * curvatures[i] * reach[rows.order[i]]) / working.parts.scale);
  };
  // Residuals are smaller than errors, so they are raised to those of a fit without the row.
  const own = loss.isQuadratic ? leverages() : undefined;
  const noise = variances.map(
    (variance, i) => variance * (rows.weights[i] / Math.max(1 - (own?.[rows.order[i]] ?? 0), 0.1)) ** 2,
  );
  const floor = (1e-12 * sum(noise)) / noise.length + 1e-30;
  const model = new SandwichModel(
    working.parts,
    weightedRoot(
      rows.design,
      noise.map((value) => value + floor),
    ).values,
  );
  const furthest = spreads && byObservation((i) => FURTHEST * units.unit * spreads[i]);
  const { problem } = finishLoop(run, {
    furthestResidual: furthest && ((row) => furthest[row]),
    description: loss.name === "quantile" ? "a quantile curve" : "an expectile curve",
    ...{ names, data, basis, choice, record, model, leverages, refit },
    precision: spreads && byObservation((i) => record.scale / (units.unit * spreads[i]) ** 2),
    replicator: (reselect) => replicator(fit, expanded, working, lambda, reselect),
  });
  problem.checks.residualPattern = () => residualPattern(basis.intervals, signsOfMisfit(fit));
  return { record, model, problem };
}
