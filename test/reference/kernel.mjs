// The cases of kind "svm", and Pearce's selectors on the motorcycle data. Their fits are solved on the host.
import { kernelMachine } from "splinery/kernel";
import { absolute, eachRelative } from "./compare.mjs";

const total = (values) => values.reduce((sum, value) => sum + value, 0);

export const supportVectors = {
  covers: () => true,
  async check(verdict, { reference: { model, grid, expected }, data, engine }) {
    const { response, x, gamma, C, epsilon } = model;
    const lambda = 1 / (2 * C);
    const fit = await kernelMachine(`${response} ~ kernel(${x}, gamma=${gamma})`, data, { lambda, epsilon, engine });
    verdict.demand(fit.diagnostics.converged, "the solver did not converge");
    const dual = Array.from(fit.dual(), (value) => value / lambda);
    const kernel = (i, j) => Math.exp(-gamma * total(x.map((name) => (data[name][i] - data[name][j]) ** 2)));
    const curve = dual.map((_, i) => total(dual.map((value, j) => value * kernel(i, j))));
    const norm = total(dual.map((value, i) => value * curve[i])) / 2;
    const y = epsilon === undefined ? data[response].map((value) => 2 * value - 1) : data[response];
    // Rows that share their inputs share one coefficient between them, in any way.
    const byInputs = (values) => {
      const sums = new Map();
      values.forEach((value, i) => {
        const key = x.map((name) => data[name][i]).join();
        sums.set(key, (sums.get(key) ?? 0) + value);
      });
      return [...sums.values()];
    };
    const observed = {
      intercept: fit.fitted()[0] - curve[0],
      primalObjective: norm + C * fit.deviance,
      dualObjective: total(dual.map((value, i) => value * y[i] - (epsilon ?? 0) * Math.abs(value))) - norm,
      fit: fit.predict(grid),
      dualCoefficients: dual,
    };
    const gap = Math.abs(observed.primalObjective / observed.dualObjective - 1);
    verdict.demand(gap < 3e-9, `the duality gap is ${gap}, which is not a tenth of the reference's`);
    await verdict.compare("given", observed, expected, (path) => {
      if (path.endsWith("Objective")) return eachRelative(1e-7);
      if (!path.endsWith("dualCoefficients")) return absolute(1e-4);
      // The kernel is nearly singular, so the reference's own gap of 3e-8 leaves these loose.
      return (ours, theirs) => absolute(1e-2 * C)(byInputs(ours), byInputs(theirs));
    });
    return {};
  },
};

export const SELECTORS = { id: "published-selectors-mcycle", data: { file: "mcycle.csv", n: 133 } };

/** From an independent float64 program. The thesis (Pearce 2010, Figure 7.2) only draws these fits. */
const VALUES = {
  pic: { lambda: [1.826103], edf: 5.248341, deviance: 112826.48 },
  cic: { lambda: [0.1166614], edf: 7.664313, deviance: 78425.63 },
};

export async function checkSelectors(verdict, table, engine) {
  const mean = total(table.times) / table.times.length;
  const gamma = (table.times.length - 1) / total(table.times.map((time) => (time - mean) ** 2));
  for (const [selector, expected] of Object.entries(VALUES)) {
    const fit = await kernelMachine(`accel ~ kernel(times, gamma=${gamma})`, table, { selector, engine });
    await verdict.compare(selector, fit, expected, () => eachRelative(1e-6));
  }
  return {};
}
