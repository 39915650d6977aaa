// How often a true null is rejected at the 5% level: by summary() for a smooth of pure noise, and by lrt for a smooth
// that is a line or a random effect that is absent.
//
//   npm run build && node bench/size.mjs [--sets 1000] [--only lrt]
//
// Exits with 1 if a rate lies outside 3% to 7%.
import { parseArgs } from "node:util";
import { createEngine, gam, lrt, smooth } from "../dist/index.js";
import { generator, tabulate } from "./data.mjs";

const { values: options } = parseArgs({
  options: { sets: { type: "string", default: "1000" }, only: { type: "string", default: "" } },
});
const SETS = Number(options.sets);
const ROWS = 200;
const engine = await createEngine({ backend: "cpu", threads: 1 });

function poisson(mean, uniform) {
  let count = 0;
  for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
  return count;
}

/** x has an effect on all but `noise`; z and g have none. */
function dataSet(seed) {
  const { uniform, normal } = generator(seed);
  const [x, z] = [0, 1].map(() => tabulate(ROWS, uniform));
  const effect = x.map((value) => Math.sin(2 * Math.PI * value));
  return {
    x,
    z,
    g: tabulate(ROWS, (i) => `g${i % 20}`),
    noise: tabulate(ROWS, normal),
    y: effect.map((value) => value + normal()),
    success: effect.map((value) => +(uniform() < 1 / (1 + Math.exp(-value)))),
    count: effect.map((value) => poisson(Math.exp(1 + value / 2), uniform)),
  };
}

const alone = (k) => (data) => smooth(data.z, data.noise, { k, engine });
const model = (formula, family) => (data) => gam(formula, data, { family, engine });
const bySummary = (fit) => fit.summary().terms.at(-1).p;
const byLrt = async (fit, seed) => (await lrt(fit, { term: fit.terms.at(-1).label, draws: 499, seed })).p;

const CASES = [
  ["summary: smooth, default k", alone(undefined), bySummary],
  ["summary: smooth, k = 10", alone(10), bySummary],
  ["summary: gam, default k", model("y ~ s(x) + s(z)"), bySummary],
  ["summary: gam, k = 10", model("y ~ s(x, k = 10) + s(z, k = 10)"), bySummary],
  ["summary: binomial, default k", model("success ~ s(x) + s(z)", "binomial"), bySummary],
  ["summary: binomial, k = 10", model("success ~ s(x, k = 10) + s(z, k = 10)", "binomial"), bySummary],
  ["summary: Poisson, default k", model("count ~ s(x) + s(z)", "poisson"), bySummary],
  ["summary: Poisson, k = 10", model("count ~ s(x, k = 10) + s(z, k = 10)", "poisson"), bySummary],
  ["lrt: smooth, default k", alone(undefined), byLrt],
  ["lrt: gam, k = 10", model("y ~ s(x, k = 10) + s(z, k = 10)"), byLrt],
  ["lrt: random intercept", model("y ~ s(x, k = 10) + (1 | g)"), byLrt],
  ["lrt: binomial, k = 10", model("success ~ s(x, k = 10) + s(z, k = 10)", "binomial"), byLrt],
  ["lrt: Poisson, k = 10", model("count ~ s(x, k = 10) + s(z, k = 10)", "poisson"), byLrt],
];

for (const [name, fitTo, test] of CASES.filter(([own]) => new RegExp(options.only).test(own))) {
  let rejected = 0;
  for (let seed = 1; seed <= SETS; seed++) rejected += (await test(await fitTo(dataSet(seed)), seed)) <= 0.05;
  const holds = rejected / SETS >= 0.03 && rejected / SETS <= 0.07;
  console.log(`${name.padEnd(30)} ${((100 * rejected) / SETS).toFixed(1)}%${holds ? "" : "  outside 3% to 7%"}`);
  if (!holds) process.exitCode = 1;
}
