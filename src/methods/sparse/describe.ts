// From an estimate to its record and its model. The model is an additive one that has the ℓ1 coefficients, and the
// covariance of a ridge fit (Segal et al. 2018, §7).
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { describeTerms } from "../../fit/additive/record.ts";
import { residualDf } from "../../fit/likelihood.ts";
import { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { diagonalAt } from "../../math/arrow.ts";
import { concatenate, gather, sum } from "../../math/vector.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";
import { kinksOf } from "./change-points.ts";
import { type SparseDesign, sparseBasisOf } from "./design.ts";
import { diagnosticsOf, figuresOf, nullCheckLoss } from "./figures.ts";
import { type Estimate, type Loss, noiseOf } from "./loss.ts";
import { priorSpread, type SparseCriterion } from "./path.ts";
import type { Searched } from "./search.ts";
import type { Sparsity } from "./sparse-fit.ts";

export interface Settled extends Searched {
  design: SparseDesign;
  loss: Loss;
  estimate: Estimate;
  criterion: SparseCriterion;
  /** A quadratic λ over this is on the scale of least squares. */
  exchange: number;
  bandLambda?: number;
}

/** Stein's, term by term (§6.1): that of the fit on the coordinates that are not 0, with only the quadratic penalties. */
function steinFreedoms(
  { design, estimate }: Settled,
  gram: Float64Array,
  stiffness: Float64Array,
): { terms: Float64Array; border: number } {
  const { size, free, pilot } = design;
  const { columns, shape } = pilot.setup.space;
  const active = [...design.start.keys()].filter((i) => i < free.length || estimate.coordinates[i] !== 0);
  const transform = design.toWorking(active);
  const own = transform.projectMatrix(gram);
  // Differences that no row tells apart would make it singular.
  const ofBorder = active.map((i, a) =>
    i < free.length ? stiffness[i] : 1e-11 * own[diagonalAt(transform.working, a)] || 1,
  );
  const diagonals = concatenate([ofBorder, stiffness.subarray(size)]);
  const solver = new PenalizedSolver({ shape: transform.working, penalized: 0, diagonals }).setLambda([0]);
  solver.factorize(own);
  const terms = new Float64Array(design.rows.layout.terms.length);
  let border = 0;
  solver.freedoms().forEach((freedom, a) => {
    if (a >= active.length) terms[columns[size + ((a - active.length) % shape.block)].term] += freedom;
    else if (a < free.length) terms[columns[free[a]].term] += freedom;
    if (a < active.length) border += a < free.length ? freedom : 1;
  });
  for (const { term, first, count } of design.terms)
    terms[term] += active.filter((i) => i >= first && i < first + count).length;
  return { terms, border };
}

function penaltyOf({ design, estimate: { coordinates }, lambda, exchange }: Settled, stiffness: Float64Array): number {
  const { size } = design;
  const costs = design.costs(lambda);
  const block = stiffness.length - size;
  return sum(
    coordinates.map(
      (value, a) =>
        (costs[a] ?? 0) * Math.abs(value) +
        (exchange / 2) * stiffness[a < size ? a : size + ((a - size) % block)] * value * value,
    ),
  );
}

/** `fit` is the pilot with the sparse fit's record and model. `ridge` has the λ of that model. */
export async function describe(
  run: Run,
  settled: Settled,
): Promise<{ fit: AdditiveFit; ridge: number[]; sparsity: Sparsity }> {
  const { design, loss, estimate, lambda, exchange } = settled;
  const { pilot, rows } = design;
  const { layout, data, chosen } = rows;
  const { n, tau } = loss.sample;
  const working = await loss.working(run, estimate);
  const ridge = lambda.map((value) => value / exchange);
  const stiffness = design.stiffness(ridge);
  const freedoms = steinFreedoms(settled, working.gram, stiffness);
  const edf = sum(freedoms.terms);
  const least = 1e-12 * noiseOf(design) ** 2 * design.meanWeight;
  const scale = working.scale ?? Math.max(estimate.deviance / residualDf(n, edf), least);
  for (const { penalty } of design.terms)
    ridge[penalty] = settled.bandLambda ?? scale / priorSpread(lambda[penalty], exchange * scale) ** 2;
  const logLambda = design.logLambda(ridge);
  for (const { penalty } of design.terms)
    logLambda[penalty] = Math.max(logLambda[penalty], pilot.setup.ranges[penalty].bottom);
  const beta = design.toWorking().expand(estimate.coordinates);
  const model = new AdditiveModel({
    ...pilot.model.parts,
    beta,
    gram: working.gram,
    logLambda,
    scale,
    isGaussian: true,
  });
  const terms = describeTerms(pilot.setup, layout, logLambda, model.solver, scale).map((summary, place) => {
    const term = layout.terms.findIndex(({ label }) => label === summary.label);
    const own = [...lambda.keys()].filter((penalty) => pilot.setup.space.owners[penalty] === term);
    const isSparse = sparseBasisOf(layout.terms[term]) !== undefined;
    const atBoundary = isSparse ? settled.atBoundary.includes(own[0]) : pilot.record.terms[place].atBoundary;
    return { ...summary, edf: freedoms.terms[term], lambda: own.map((penalty) => lambda[penalty]), atBoundary };
  });
  const { droppedRows, warnings } = pilot.record.diagnostics;
  const shifted = (): Float64Array => Float64Array.from(chosen, (row) => data.y[row] - (data.offset?.[row] ?? 0));
  const record = {
    ...pilot.record,
    ...figuresOf(loss.sample, { deviance: estimate.deviance, edf }, settled.criterion, settled.value),
    ...(tau !== undefined && {
      nullDeviance: nullCheckLoss(tau, shifted(), data.weights && gather(data.weights, chosen)),
    }),
    ...{ lambda, scale, terms },
    diagnostics: diagnosticsOf(run, estimate.converged, droppedRows, [...warnings, ...working.warnings]),
  };
  const kinks = design.terms.flatMap(({ term, first, count }) => {
    const own = layout.terms[term];
    const basis = sparseBasisOf(own);
    const { dates } = data.variables[own.part.variables[0]];
    return basis ? [kinksOf(own.label, dates, basis, estimate.coordinates.subarray(first, first + count))] : [];
  });
  const objective = estimate.deviance / (tau === undefined ? 2 : 1) + penaltyOf(settled, stiffness);
  return {
    fit: { ...pilot, record, model },
    ridge,
    sparsity: { objective, countedEdf: freedoms.border + loss.subjectFreedom, kinks },
  };
}
