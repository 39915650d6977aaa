// The cases of kind "svm", and Pearce's selectors and variational fit on the motorcycle data. Their fits are solved on the host.
import { kernelMachine } from "splinery/kernel";
import { variational } from "splinery/variational";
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
      // kernlab holds the kernel in float32, and among the free rows it has eigenvalues near 1e-5. Solving for those rows
      // with a kernel so rounded gives the reference to 4e-6·C, and moves them by 1.4e-3·C from the float64 solution.
      return (ours, theirs) => absolute(2e-3 * C)(byInputs(ours), byInputs(theirs));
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

/** The variances of the noise and of the knots' coefficients, under gamma priors. As those vanish, the answer is REML's. */
const VARIANCES = [
  [0.01, { noise: 0.2188564, knots: 8.126257, edf: 13.02476 }],
  [1e-12, { noise: 0.218725, knots: 8.13964 }],
];

const meanOf = (values) => total(values) / values.length;
function varianceOf(values) {
  const mean = meanOf(values);
  return total(values.map((value) => (value - mean) ** 2)) / (values.length - 1);
}

async function checkVariances(verdict, table, engine) {
  const [x, y] = [table.times, table.accel].map((values) => {
    const [mean, sd] = [meanOf(values), Math.sqrt(varianceOf(values))];
    return values.map((value) => (value - mean) / sd);
  });
  const distinct = [...new Set(x)].sort((a, b) => a - b);
  const knots = Array.from({ length: 20 }, (_, j) => {
    const rank = ((distinct.length - 1) * (j + 1)) / 21;
    const below = Math.floor(rank);
    return distinct[below] + (rank - below) * (distinct[below + 1] - distinct[below]);
  });
  const formula = `y ~ s(x, basis="truncated", degree=1, knots=c(${knots}))`;
  for (const [shape, expected] of VARIANCES) {
    const prior = { shape, rate: shape };
    const { scale, lambda, edf } = await variational(
      formula,
      { x, y },
      { priors: { lambda: prior, scale: prior }, engine },
    );
    const observed = { noise: scale, knots: scale / lambda[0], edf };
    await verdict.compare(`prior ${shape}`, observed, expected, () => eachRelative(1e-5));
  }
}

export async function checkSelectors(verdict, table, engine) {
  await checkVariances(verdict, table, engine);
  const gamma = 1 / varianceOf(table.times);
  for (const [selector, expected] of Object.entries(VALUES)) {
    const fit = await kernelMachine(`accel ~ kernel(times, gamma=${gamma})`, table, { selector, engine });
    await verdict.compare(selector, fit, expected, () => eachRelative(1e-6));
  }
  return {};
}
