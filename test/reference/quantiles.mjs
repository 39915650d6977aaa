// The cases of kind "quantile". A quantile curve is solved on the host, so there is no batch to check.
import { quantileSmooth } from "splinery/robust";
import { relative } from "./compare.mjs";

export const quantileCurves = {
  covers: () => true,
  async check(verdict, { reference: { model, grid, expected }, data, engine }) {
    const { k, degree, knots, lambda } = model;
    const tau = expected.quantiles.map((level) => level.tau);
    const options = { tau, k, degree, lambda, penalty: lambda > 0 ? "l1" : "l2", engine };
    const { fits } = await quantileSmooth(data[model.x], data[model.response], options);
    await verdict.compare("knots", fits[0].terms[0].knots, knots, () => relative(1e-12));
    const quantiles = fits.map((fit, level) => {
      verdict.demand(fit.diagnostics.converged, "the solver did not converge");
      const [intercept, ...centred] = fit.coefficients;
      const bends = centred.slice(2).map((value, j) => Math.abs(value - 2 * centred[j + 1] + centred[j]));
      return {
        tau: tau[level],
        loss: fit.deviance,
        objective: bends.reduce((total, bend) => total + lambda * bend, fit.deviance),
        coefficients: centred.map((value) => value + intercept),
        fit: fit.predict(grid[model.x]),
      };
    });
    await verdict.compare("given", { quantiles }, expected, () => relative(1e-8));
    return {};
  },
};
