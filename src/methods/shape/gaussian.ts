// A least-squares curve under a shape.
import type { Loop } from "../../api/loop-problem.ts";
import type { CurveFit } from "../../fit/curve-fit.ts";
import { describeCurve, likelihoodOf } from "../../fit/curve-record.ts";
import { searchRegion } from "../../fit/lambda-range.ts";
import type { FitDiagnostics } from "../../fit/record.ts";
import { systemByRotations } from "../../fit/reduction.ts";
import { sortRows } from "../../fit/rows.ts";
import type { Replicator } from "../../inference/loop-bootstrap.ts";
import { determinedTest } from "../../kernels/choose.ts";
import { inFours } from "../../model/penalties.ts";
import { ShapedSystem } from "./constrained.ts";
import { edgeDrawer } from "./edges.ts";
import { type Anchor, biasTension, replicateSearch, userLambdas } from "./replicates.ts";
import { type Constraint, constraintOf, type Shape } from "./shapes.ts";

export type ShapedLoop = Omit<Loop, "description" | "refit">;

function replicator({ data, reduction }: CurveFit, constraint: Constraint, fit: Anchor, reselect: boolean): Replicator {
  const { basis, shape, nullSpace } = reduction.penalties;
  const { offset, unit, meanWeight } = reduction.units;
  const rows = sortRows(basis, data, reduction.units);
  const search = replicateSearch(fit, reselect);
  const isDetermined = determinedTest(shape);
  const drawEdge = edgeDrawer(fit, constraint, reduction.system);
  return (resample) => {
    rows.order.forEach((row, i) => {
      rows.weights[i] = resample.weights[row] / meanWeight;
      rows.response[i] = (resample.y[row] - offset) / unit;
    });
    const system = systemByRotations(basis, rows);
    if (!isDetermined(system, inFours(nullSpace))) return undefined;
    const logLambda = new ShapedSystem(constraint, system).choose(search, fit.solution.logLambda);
    const tension = biasTension(fit, logLambda, resample);
    const solved = new ShapedSystem(drawEdge(resample).constraint, system, tension).solve(logLambda);
    const lambda = userLambdas({ ...fit, choice: search.choice }, logLambda);
    return solved.converged ? { coefficients: solved.coefficients, lambda, edf: solved.scores.edf } : undefined;
  };
}

/** `free` is the curve without the shape, which has settled the basis. */
export function shapeGaussian(free: CurveFit, shapes: Shape[], diagnostics: FitDiagnostics): ShapedLoop {
  const { names, data, reduction, choice } = free;
  const { penalties, units } = reduction;
  const { basis } = penalties;
  const constraint = constraintOf(penalties, shapes, -units.offset / units.unit);
  const shaped = new ShapedSystem(constraint, reduction.system);
  const knownScale = (choice.scale ?? 0) / likelihoodOf(reduction, choice).squareUnit || 0;
  const solution = shaped.solve(shaped.choose({ choice, region: searchRegion(penalties, units, choice), knownScale }));
  const { record, model } = describeCurve(
    names,
    reduction,
    choice,
    { ...free.solution, ...solution },
    { ...diagnostics, converged: solution.converged, warnings: free.warnings },
  );
  const anchor = { penalties, units, choice, solution, scale: model.parts.scale };
  return {
    ...{ names, data, basis, choice, record, model },
    replicator: (reselect) => replicator(free, constraint, anchor, reselect),
  };
}
