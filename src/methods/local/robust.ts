// The robustness weights of LOWESS (Cleveland 1979): Tukey's bisquare, at six times the median absolute residual.
import { quantile } from "../../math/quantile.ts";
import { dot, sum } from "../../math/vector.ts";
import type { Points } from "./sites.ts";

export interface Robustness {
  weights: Float64Array;
  /** ψ(residual)/mean ψ′. To first order the robust curve errs as a plain one would with these for errors. */
  pseudoResiduals: Float64Array;
  /** What stands for the residual sum of squares in the curve's variance. */
  squares: number;
}

/** Undefined if most rows are fitted exactly, and there is no scale to judge the others by. */
export function robustness({ y, weights: prior }: Points, fitted: Float64Array): Robustness | undefined {
  const roots = y.map((_, row) => Math.sqrt(prior?.[row] ?? 1));
  const residuals = y.map((value, row) => roots[row] * (value - fitted[row]));
  const sizes = residuals.map(Math.abs);
  const mean = sum(sizes) / y.length;
  const cut = 6 * quantile(sizes, 0.5);
  if (!(cut > 1e-7 * mean)) return undefined;
  const shares = residuals.map((value) => Math.min((value / cut) ** 2, 1));
  const weights = shares.map((share) => (1 - share) ** 2);
  const slope = Math.max(sum(shares.map((share) => (1 - share) * (1 - 5 * share))) / y.length, 0.1);
  const pseudo = residuals.map((value, row) => (weights[row] * value) / slope);
  return {
    weights,
    pseudoResiduals: pseudo.map((value, row) => value / roots[row]),
    squares: (dot(pseudo, pseudo) * sum(weights)) / y.length,
  };
}
