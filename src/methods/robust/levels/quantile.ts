// The check loss of Koenker and Bassett (1978), with a quadratic penalty or an ℓ1 one.

import { densitiesAt, ON_CURVE } from "../../../fit/quantile-density.ts";
import { createBand, multiply } from "../../../math/band.ts";
import { scaleBand, weightedRoot } from "../../../math/banded-rows.ts";
import { type CheckLoss, minimizeCheckLoss } from "../../../math/check-loss.ts";
import { type LevelRows, type Loss, solutionAt } from "./loss.ts";

/** The rows of positive weight, and where each went. With `costs`, the rows of each penalty join them at that cost. */
function checkRows(rows: LevelRows, tau: number, costs: number[]): CheckLoss & { places: Uint32Array } {
  const { size, width } = rows.design;
  const room = rows.weights.length + costs.length * size;
  const [response, above, below] = [0, 1, 2].map(() => new Float64Array(room));
  const values = new Float64Array(room * width);
  const starts = new Uint32Array(size + 1);
  const places = new Uint32Array(rows.weights.length);
  let count = 0;
  const add = (from: Float64Array, row: number, y: number, up: number, down: number): void => {
    for (let l = 0; l < width; l++) values[count * width + l] = from[row * width + l];
    response[count] = y;
    above[count] = up;
    below[count++] = down;
  };
  for (let j = 0; j < size; j++) {
    for (let i = rows.design.starts[j]; i < rows.design.starts[j + 1]; i++) {
      places[i] = count;
      const weight = rows.weights[i];
      if (weight > 0) add(rows.design.values, i, rows.response[i], weight * tau, weight * (1 - tau));
    }
    costs.forEach((cost, p) => {
      const { root, pins } = rows.penalties.basis.penalties[p];
      if (!pins.includes(j)) add(root.values, j, 0, cost, cost);
    });
    starts[j + 1] = count;
  }
  return { size, width, starts, values, response, above, below, places };
}

/** One root for all the penalties. */
function penaltyRoot({ penalties: { basis } }: LevelRows, logLambda: number[]): CheckLoss["penalty"] {
  const { size, width } = basis;
  const roots = basis.penalties.map(({ root }, p) => scaleBand(root, Math.exp(logLambda[p] / 2)));
  if (roots.length === 1) return roots[0];
  return weightedRoot({ ...createBand(size, width), starts: new Uint32Array(size + 1) }, new Float64Array(0), roots);
}

const TIES =
  "the curve passes through many rows, as it does when y has ties; its standard errors are then rough, and a bootstrap is better";

/** With "l1" the penalty is Σ λ|Dβ|₁. */
export function quantileLoss(tau: number, penalty: "l2" | "l1"): Loss {
  const loss: Loss = {
    name: "quantile",
    tau,
    isQuadratic: false,
    tolerance: 0.1,
    lambdaUnit: ({ meanWeight, unit }) => (penalty === "l1" ? meanWeight : meanWeight / (2 * unit)),
    slope: (residual) => (Math.abs(residual) <= ON_CURVE ? 0 : residual > 0 ? tau : tau - 1),
    expand(rows, { residuals }) {
      const { densities, spreads, isTied } = densitiesAt(residuals, rows.weights, tau, rows.design.size);
      const variances = new Float64Array(residuals.length).fill(tau * (1 - tau));
      return { curvatures: densities, variances, spreads, warnings: isTied ? [TIES] : [] };
    },
    solve(rows, logLambda, start) {
      const { basis, shape } = rows.penalties;
      // Past the rows' whole pull on a coefficient, a cost only spoils the arithmetic.
      const most = rows.weights.length * basis.size ** basis.spec.orders[0];
      const problem =
        penalty === "l1"
          ? checkRows(rows, tau, [Math.min(Math.exp(logLambda[0]), most)])
          : { ...checkRows(rows, tau, []), penalty: penaltyRoot(rows, logLambda) };
      const { coefficients, slopes, converged } = minimizeCheckLoss(problem, start);
      const solution = { ...solutionAt(loss, rows, coefficients), converged };
      // Of a row on the curve, only the solver knows the slope.
      rows.weights.forEach((weight, i) => {
        if (weight > 0) solution.slopes[i] = slopes[problem.places[i]] / weight;
      });
      if (penalty === "l2") return solution;
      const bends = multiply(basis.penalties[0].root, coefficients).filter((bend) => Math.abs(bend) > ON_CURVE);
      return { ...solution, edf: shape.M + bends.length };
    },
  };
  return loss;
}
