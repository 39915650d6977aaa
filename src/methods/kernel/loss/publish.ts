// From a solution to a model and a record. Bands come from the quadratic that the expected loss is near its minimum.
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import { describeTerms, redundancyWarnings } from "../../../fit/additive/record.ts";
import { residualDf } from "../../../fit/likelihood.ts";
import type { FitRecord } from "../../../fit/record.ts";
import { PenalizedSolver } from "../../../kernels/penalized-solver.ts";
import { dot, sum } from "../../../math/vector.ts";
import { AdditiveModel, type AdditiveParts } from "../../../model/additive/additive-model.ts";
import { once } from "../steps.ts";
import type { LossFit } from "./loss-fit.ts";
import { bestConstant, curvaturesAt, spreadOf, totalLoss } from "./losses.ts";

export class LossModel extends AdditiveModel {
  override readonly predictionLimits = (): never => {
    throw new InputError("this loss has no model of the noise, and so no prediction band; fit a low and a high tau");
  };

  /** The test that a smooth is zero rests on a likelihood. */
  override smoothForms(): [] {
    return [];
  }
}

/** The covariance of a kernel of high rank costs more than its fit, so it waits until something asks for it. */
function deferredModel(parts: Omit<AdditiveParts, "gram">, make: () => LossModel): LossModel {
  const whole = once(make);
  const model = new LossModel({ ...parts, gram: new Float64Array(0) }, new PenalizedSolver(parts.space));
  Object.defineProperty(model.parts, "gram", { get: () => whole().parts.gram });
  for (const key of ["solver", "covariance"] as const) Object.defineProperty(model, key, { get: () => whole()[key] });
  return model;
}

function modelOf(
  { task, setup, bases, loss, solver, solution, logLambda }: LossFit,
  fitted: Float64Array,
  edf: number,
) {
  const { losses, products } = solver;
  const { weights, target } = losses;
  const { beta, slopes, free } = solution;
  const loose = target.map((y, i) => y - fitted[i]).filter((_, i) => losses.softness > 0 || !free[i]);
  const unit = loose.length > target.length / 2 ? Math.max(spreadOf(loose), 1e-9 * losses.unit) : losses.unit;
  const halves = curvaturesAt({ ...losses, unit }, fitted, free, loss.name !== "hinge").map(
    (curvature, i) => (weights[i] * curvature) / 2,
  );
  const variance =
    (dot(slopes, slopes) / (4 * sum(halves))) * (target.length / Math.max(1, residualDf(target.length, edf)));
  const { offsets, ranges } = task.request.data;
  const parts = {
    ...{ layout: bases.layout, space: setup.space, offsets, ranges, link: "identity" as const, isGaussian: true },
    ...{ beta, logLambda, scale: Math.max(variance, 1e-300) },
  };
  const whole = (): LossModel => new LossModel({ ...parts, gram: products.gram(halves) });
  return solution.isPaired ? deferredModel(parts, whole) : whole();
}

export function publish(run: Run, fit: LossFit): { record: FitRecord; model: LossModel } {
  const { task, setup, bases, loss, solver, solution, lambda, logLambda, ranges } = fit;
  const { data, response } = task.request;
  const { layout } = bases;
  const { losses } = solver;
  const fitted = solver.products.times(solution.beta);
  const sensitivity = solver.freedoms(logLambda, losses.weights, solution);
  const edf = Math.max(0, sensitivity.edf);
  const model = modelOf(fit, fitted, edf);
  const { scale } = model.parts;
  const terms = describeTerms({ ...setup, ranges }, layout, logLambda, sensitivity, scale).map((term) => ({
    ...term,
    lambda: lambda.filter((_, j) => layout.terms[setup.space.owners[j]].label === term.label),
  }));
  const { backend, reason, warnings: ofRun } = run.diagnostics();
  const warnings = [...bases.warnings, ...redundancyWarnings(setup, layout), ...ofRun];
  if (!solution.converged) warnings.push("the solver did not reach the minimum of the loss; do not trust this fit");
  if (task.edf !== undefined && Math.abs(edf - task.edf) > 0.51)
    warnings.push(`no λ was found that gives edf ${task.edf}; the nearest gives ${edf.toFixed(2)}`);
  const deviance = totalLoss(losses, fitted);
  const nullDeviance = totalLoss(losses, fitted.fill(bestConstant(losses)));
  if (loss.name === "epsilon" && nullDeviance === 0)
    warnings.push(`every row lies within epsilon of one constant, so the fit is flat; use a smaller epsilon`);
  else if (nullDeviance > 0 && deviance < 1e-6 * nullDeviance)
    warnings.push("no row is left with any loss, so the bands say nothing; use a larger λ, or bootstrap");
  else if (nullDeviance > 0 && edf > fitted.length - 1.5)
    warnings.push("the fit passes through nearly every row, so its bands mean little");
  const record: FitRecord = {
    ...{ response, family: loss.name, link: "identity", n: fitted.length, lambda, edf, terms },
    ...{ scale, scaleIsKnown: true, deviance, nullDeviance, logLik: Number.NaN, aic: Number.NaN },
    criterion: { name: "cv", value: fit.cv },
    diagnostics: {
      backend,
      reason,
      converged: solution.converged,
      droppedRows: data.inputRows - data.y.length + sum(data.absent ?? []),
      warnings,
    },
  };
  return { record, model };
}
