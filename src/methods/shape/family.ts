// A curve of counts, proportions or the like, whose linear predictor has a shape.
import { byRow, residualsOf } from "../../api/additive-problem.ts";
import { type Basis, locate } from "../../basis/basis.ts";
import { buildBasis } from "../../basis/kinds.ts";
import { readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { alignWithInput, type Observations } from "../../data/observations.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { scoresOf } from "../../fit/additive/gradient.ts";
import type { Scored } from "../../fit/additive/judge.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import { fitWarnings } from "../../fit/curve-record.ts";
import { residualPattern } from "../../fit/growth.ts";
import { isAtBoundary, searchRegion, toUserLambda } from "../../fit/lambda-range.ts";
import { residualDf } from "../../fit/likelihood.ts";
import type { FitRecord } from "../../fit/record.ts";
import { columnMeansAt, findUnits, sortByInterval, weightedRows } from "../../fit/rows.ts";
import type { Replicator } from "../../inference/loop-bootstrap.ts";
import type { Problem } from "../../inference/problem.ts";
import { checkReweights } from "../../inference/refusals.ts";
import { rootOf } from "../../kernels/system.ts";
import { dot, extent, gather } from "../../math/vector.ts";
import type { SmoothSpec } from "../../model/additive/parts.ts";
import { penaltiesOf } from "../../model/penalties.ts";
import { asAdditive, toRaw } from "./as-additive.ts";
import { edgeDrawer } from "./edges.ts";
import type { ShapedLoop } from "./gaussian.ts";
import { type FamilyRows, scoreUnderShape, type Working } from "./irls.ts";
import { type Anchor, biasTension, replicateSearch, userLambdas } from "./replicates.ts";
import { type Constraint, constraintOf, type Shape } from "./shapes.ts";

const MOST_CHOICES = 15;
const TOLERANCE = { fit: 1e-9, replicate: 1e-4 };

function observationsOf({ instance }: AdditiveFit, { variable }: SmoothSpec): Observations {
  const { frame, variables, y, weights, inputRows, kept } = (instance.rows as Rows).data;
  const x = frame[variable];
  const asGiven = (values: Float64Array) => readNumbers("x", alignWithInput({ inputRows, kept }, values));
  const input = { x: asGiven(x), y: asGiven(y) };
  return { x, y, weights, range: extent(x), dates: variables[variable].dates, inputRows, kept, input };
}

/** Weights are scaled to a mean of 1, as they are for least squares, so that their units do not matter. */
function familyRows({ instance }: AdditiveFit, data: Observations, basis: Basis, meanWeight: number): FamilyRows {
  const { family, data: all } = instance.rows as Rows;
  const sorted = sortByInterval(basis, data.x, weightedRows(data));
  return {
    ...sorted,
    family,
    response: gather(data.y, sorted.order),
    weights: Float64Array.from(sorted.order, (row) => (data.weights?.[row] ?? 1) / meanWeight),
    offset: Float64Array.from(sorted.order, (row) => all.offset?.[row] ?? 0),
  };
}

function replicator(
  constraint: Constraint,
  rows: FamilyRows,
  fit: Anchor & { solution: Working },
  reselect: boolean,
  columnMeans: Float64Array,
): Replicator {
  const search = replicateSearch(fit, reselect);
  const drawEdge = edgeDrawer(fit, constraint, fit.solution.system);
  return (resample) => {
    const solved = scoreUnderShape({
      ...drawEdge(resample),
      rows: { ...rows, weights: rows.weights.map((weight, i) => weight * resample.counts[rows.order[i]]) },
      choose: (working) => working.choose(search, fit.solution.logLambda),
      choices: 1,
      tension: (logLambda) => biasTension(fit, logLambda, resample),
      tolerance: TOLERANCE.replicate,
    });
    if (!solved?.converged) return undefined;
    const lambda = userLambdas({ ...fit, choice: search.choice }, solved.logLambda);
    return {
      coefficients: toRaw(fit.penalties.basis, columnMeans, solved.coefficients),
      lambda,
      edf: solved.scores.edf,
    };
  };
}

/** The free fit's record, at the shaped curve. */
function recordOf({ record, reporting, instance, model }: AdditiveFit, fit: Anchor, deviance: number): FitRecord {
  const { penalties, units, choice, solution } = fit;
  const { n, scaleIsKnown, diagnostics } = record;
  const { edf, prss, rss } = solution.scores;
  const penalty = Math.max(0, prss - rss) * units.meanWeight;
  const scores = { ...scoresOf("all", model.solver, model.solver), edf, deviance, penalty };
  const { judge } = instance;
  const lambda = userLambdas(fit, solution.logLambda);
  const outdated = fitWarnings(record, { ...choice, scale: scaleIsKnown ? 1 : undefined });
  const name = choice.criterion as Scored;
  const atBoundary = choice.lambda.some(
    (given, p) => given === null && isAtBoundary(penalties, units.n, p, solution.logLambda[p]),
  );
  return {
    ...record,
    ...{ lambda, edf, deviance },
    scale: model.parts.scale,
    logLik: reporting.family.saturated ? judge.logLik(scores) : Number.NaN,
    aic: reporting.family.saturated ? judge.report("aic", scores) : Number.NaN,
    criterion: { name, value: judge.report(name, scores) },
    terms: [{ ...record.terms[0], edf: edf - 1, lambda: [...lambda], atBoundary }],
    diagnostics: {
      ...diagnostics,
      converged: solution.converged && diagnostics.converged,
      warnings: [
        ...diagnostics.warnings.filter((warning) => !outdated.includes(warning)),
        ...fitWarnings({ n, edf }, { ...choice, scale: scaleIsKnown ? 1 : undefined }),
      ],
    },
  };
}

/** `free` is the curve without the shape, which has settled the basis and θ. `amend` puts in what is not Gaussian. */
export function shapeFamily(free: AdditiveFit, shapes: Shape[]): ShapedLoop & { amend(problem: Problem): Problem } {
  const spec = free.model.parts.layout.parts.at(-1)?.spec as SmoothSpec;
  const basis = buildBasis(spec.basis);
  const penalties = penaltiesOf(basis);
  const data = observationsOf(free, spec);
  const { choice } = free.setup;
  const units = findUnits(data.y, data.weights);
  const rows = familyRows(free, data, basis, units.meanWeight);
  const constraint = constraintOf(penalties, shapes, 0);
  const knownScale = free.record.scaleIsKnown ? free.record.scale / units.meanWeight : 0;
  // Working weights are in the units of the mean, and move the range of λ that matters with them.
  const level = dot(rows.weights, rows.response) / units.n;
  const eta = rows.family.link.link(level);
  const start = Number.isFinite(eta) ? eta - dot(rows.weights, rows.offset) / units.n : free.model.coefficients[0];
  const [mean, slope] = rows.family.meanAt(Number.isFinite(eta) ? eta : start);
  const information = { n: (units.n * slope * slope) / rows.family.variance(mean), meanWeight: units.meanWeight };
  const search = { choice, region: searchRegion(penalties, information, choice), knownScale };
  const solution = scoreUnderShape({
    constraint,
    rows,
    start: basis.constant.map((one) => one * start),
    choose: (working) => working.choose(search),
    choices: MOST_CHOICES,
    tolerance: TOLERANCE.fit,
  });
  if (!solution) throw new InputError("the rows do not determine a curve of this shape");
  const scale = knownScale || Math.max(solution.pearson, 1e-26) / residualDf(units.n, solution.scores.edf);
  const anchor = { penalties, units: information, choice, solution, scale };
  const root = rootOf(
    solution.system.map((value) => value * Math.sqrt(units.meanWeight)),
    penalties.shape,
  );
  const lambda = choice.lambda.map((_, p) => toUserLambda(basis, units.meanWeight, p, solution.logLambda[p]));
  const model = asAdditive(free.model, basis, {
    coefficients: solution.coefficients,
    root,
    lambda,
    scale: knownScale ? free.record.scale : scale * units.meanWeight,
  });
  const record = recordOf({ ...free, model }, anchor, solution.deviance * units.meanWeight);
  const precision = new Float64Array(data.x.length);
  rows.order.forEach((row, i) => {
    precision[row] = solution.weights[i] * units.meanWeight;
  });
  const places = locate(basis.spec.breaks, data.x);
  const shaped = { ...free, record, model };
  const names = { covariate: { name: spec.label, dates: data.dates }, response: record.response };
  return {
    ...{ names, data, basis, choice, record, model, precision },
    replicator(reselect, plan) {
      checkReweights(plan, "a shape with a link");
      return replicator(constraint, rows, anchor, reselect, columnMeansAt(basis, places));
    },
    amend: (problem) => ({
      ...problem,
      hasOffset: (free.instance.rows as Rows).data.offset !== undefined,
      fitted: () => byRow(shaped, (_, [value]) => value),
      residuals: (type) => residualsOf(shaped, type),
      checks: {
        ...problem.checks,
        leverage: () => ({ ...problem.checks.leverage(), pearson: residualsOf(shaped, "pearson") }),
        residualPattern() {
          const working = residualsOf(shaped, "working");
          const residuals = data.kept ? gather(working, data.kept) : working;
          const weights = precision.map((weight) => weight / record.scale);
          return residualPattern(basis.intervals, { ...places, residuals, weights, isSkewed: true });
        },
      },
    }),
  };
}
