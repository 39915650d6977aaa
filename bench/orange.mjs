// Test error on the skin of the orange, of classifiers that tune themselves, beside the published (Pearce 2010, Table 2.3).
//   node bench/orange.mjs [runs]
import { createEngine } from "splinery";
import { kernelMachine } from "splinery/kernel";
import { orange } from "./orange-data.mjs";

const runs = Number(process.argv[2] ?? 50);
/** Each has its terms, and its published error with 4 and with 10 predictors. */
const CLASSIFIERS = {
  "additive splines": [(names) => names.map((name) => `s(${name})`).join(" + "), { 4: 0.095, 10: 0.123 }],
  "quadratic kernel": [(names) => `kernel(${names}, type="polynomial")`, { 4: 0.078, 10: 0.152 }],
  linear: [(names) => names.join(" + "), { 4: 0.45, 10: 0.472 }],
};
const SLACK = 0.02;

const engine = await createEngine({ backend: "cpu" });
for (const [name, [termsOf, published]] of Object.entries(CLASSIFIERS)) {
  for (const predictors of [4, 10]) {
    const errors = [];
    for (let seed = 1; seed <= runs; seed++) {
      const { names, train, test } = orange(seed, predictors);
      const fit = await kernelMachine(`y ~ ${termsOf(names)}`, train, { engine });
      errors.push(fit.classify(test).filter((label, i) => label !== test.y[i]).length / test.y.length);
    }
    const mean = errors.reduce((sum, error) => sum + error) / runs;
    const se = Math.sqrt(errors.reduce((sum, error) => sum + (error - mean) ** 2, 0) / (runs * (runs - 1)));
    console.log(
      `${name}, ${predictors} predictors: ${mean.toFixed(3)} (se ${se.toFixed(3)}), published ${published[predictors]}`,
    );
    if (name === "additive splines" && mean > published[predictors] + SLACK) process.exitCode = 1;
  }
}
engine.destroy();
