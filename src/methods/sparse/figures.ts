// The parts of a record that every sparse fit fills in the same way.
import type { Run } from "../../engine/run.ts";
import type { FitDiagnostics, FitRecord } from "../../fit/record.ts";
import { sum } from "../../math/vector.ts";
import { checkLossOf, criteriaOf, type Sample, type Solved, type SparseCriterion } from "./path.ts";

export function figuresOf(
  sample: Sample,
  { deviance, edf }: Pick<Solved, "deviance" | "edf">,
  name: SparseCriterion,
  cv: number = Number.NaN,
): Pick<FitRecord, "family" | "deviance" | "edf" | "logLik" | "aic" | "criterion"> {
  const scores = { ...criteriaOf(sample, { deviance, edf }), cv };
  const family = sample.tau === undefined ? "gaussian" : `${sample.tau} quantile`;
  return { family, deviance, edf, logLik: scores.logLik, aic: scores.aic, criterion: { name, value: scores[name] } };
}

export function diagnosticsOf(run: Run, converged: boolean, droppedRows: number, earlier: string[]): FitDiagnostics {
  const { backend, reason, warnings } = run.diagnostics();
  const own = converged
    ? []
    : ["the solver did not converge; do not trust this fit, and try a larger λ or a lower order"];
  return { backend, reason, converged, droppedRows, warnings: [...new Set([...earlier, ...own, ...warnings])] };
}

/** The check loss about the best constant, which is a weighted quantile. */
export function nullCheckLoss(tau: number, y: Float64Array, weights: Float64Array = y.map(() => 1)): number {
  let left = tau * sum(weights);
  const order = Uint32Array.from(y.keys()).sort((a, b) => y[a] - y[b]);
  const pivot = order.find((row) => {
    left -= weights[row];
    return left <= 0;
  });
  const level = y[pivot ?? order[y.length - 1]];
  return sum(y.map((value, row) => weights[row] * checkLossOf(tau, value - level)));
}
