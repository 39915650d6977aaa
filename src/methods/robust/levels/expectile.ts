// Asymmetric least squares (Newey and Powell 1987). The loss is piecewise quadratic, so Newton's method ends exactly,
// once no residual changes its sign.
import { systemByRotations } from "../../../fit/reduction.ts";
import { multiply } from "../../../math/band.ts";
import { dot } from "../../../math/vector.ts";
import { mergerFor } from "../../../model/penalties.ts";
import { type LevelSolution, type Loss, solutionAt } from "./loss.ts";

const MAX_STEPS = 100;
const MAX_HALVINGS = 30;

export function expectileLoss(tau: number): Loss {
  // Doubled, so that τ = ½ is least squares with the same λ.
  const weightOf = (residual: number): number => 2 * (residual > 0 ? tau : 1 - tau);
  const loss: Loss = {
    name: "expectile",
    tau,
    isQuadratic: true,
    tolerance: 1e-4,
    lambdaUnit: ({ meanWeight }) => meanWeight,
    slope: (residual) => weightOf(residual) * residual,
    expand: (_, { residuals, slopes }) => ({
      curvatures: residuals.map(weightOf),
      variances: slopes.map((slope) => slope * slope),
      warnings: [],
    }),
    solve(rows, logLambda, start) {
      const { penalties } = rows;
      const objective = ({ coefficients, residuals, slopes }: LevelSolution): number =>
        penalties.basis.penalties.reduce(
          (total, { root }, p) => {
            const pulls = multiply(root, coefficients);
            return total + Math.exp(logLambda[p]) * dot(pulls, pulls);
          },
          rows.weights.reduce((total, weight, i) => total + weight * residuals[i] * slopes[i], 0),
        );
      let current = solutionAt(loss, rows, start);
      for (let step = 0; step < MAX_STEPS; step++) {
        const { coefficients: from, residuals } = current;
        const weights = rows.weights.map((weight, i) => weight * weightOf(residuals[i]));
        const system = systemByRotations(penalties.basis, { ...rows, weights });
        let next = solutionAt(loss, rows, mergerFor(penalties, system).merge(logLambda[0], logLambda[1]).solve());
        const isKept = (value: number, i: number): boolean =>
          weightOf(value) === weightOf(residuals[i]) || Math.abs(value) < 1e-11;
        if (next.residuals.every(isKept)) return next;
        // Whole steps can cycle.
        const ceiling = objective(current) * (1 + 1e-12);
        for (let halvings = 0; halvings < MAX_HALVINGS && objective(next) > ceiling; halvings++) {
          const halfway = next.coefficients.map((value, j) => (value + from[j]) / 2);
          next = solutionAt(loss, rows, halfway);
        }
        current = next;
      }
      return { ...current, converged: false };
    },
  };
  return loss;
}
