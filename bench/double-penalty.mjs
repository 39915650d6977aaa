// The simulation of Costa (2008, §5.3): does a penalty on the slope, beside that on the curvature, give a closer curve?
//
//   npm run build && node bench/double-penalty.mjs [--replications 200] [--setting flat]
import { parseArgs } from "node:util";
import { createEngine, mcmc, smooth, sweep } from "../dist/index.js";
import { doppler, generator, tabulate } from "./data.mjs";
import { markdown } from "./format.mjs";

const { values: options } = parseArgs({
  options: { replications: { type: "string", default: "200" }, setting: { type: "string", default: "" } },
});
const REPLICATIONS = Number(options.replications);
if (!Number.isInteger(REPLICATIONS) || REPLICATIONS < 2) throw new Error("--replications must be 2 or more");
const ROWS = 200;
const DECADES = tabulate(11, (i) => 10 ** (i - 5));
const CHAINS = { chains: 4, draws: 100, warmup: 100, thin: 2, priors: { lambda: { shape: 1, rate: 1e-4 } } };
const engine = await createEngine({ backend: "cpu", threads: 1 });

const bump = (x) => Math.sin(8 * x - 4) + 2 * Math.exp(-16 * (4 * x - 2) ** 2);
const sine = (x) => Math.sin(4 * x - 2) / 0.72;

/** The first six are the thesis's. */
const SETTINGS = [
  { name: "bump", truth: bump, sd: 0.3, knots: 20 },
  { name: "bump", truth: bump, sd: 1, knots: 20 },
  { name: "sine", truth: sine, sd: 0.3, knots: 20 },
  { name: "sine", truth: sine, sd: 1, knots: 20 },
  { name: "Doppler 3", truth: doppler(3), sd: 0.3, knots: 40 },
  { name: "Doppler 5", truth: doppler(5), sd: 0.3, knots: 40 },
  { name: "flat", truth: () => 0, sd: 1, knots: 20 },
  { name: "slope 0.2", truth: (x) => 0.2 * x, sd: 1, knots: 20 },
  { name: "slope 1", truth: (x) => x, sd: 1, knots: 20 },
];

const BASES = {
  Hermite: (knots) => ({ basis: "hermite", k: 2 * knots, knots: "uniform" }),
  "B-splines": (knots) => ({ basis: "pspline", k: knots + 2 }),
};

const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/** The four curves on one basis, at x. */
async function estimates(x, y, basis, seed) {
  const single = await smooth(x, y, { ...basis, range: [0, 1], engine });
  const double = await smooth(x, y, { ...basis, range: [0, 1], order: [1, 2], engine });
  const draws = await (await mcmc(single, { ...CHAINS, seed })).predict(x);
  // The thesis's λ is a prior precision, and ours is σ² times that. At a fixed λ the posterior mean is the fit.
  const axis = DECADES.map((precision) => single.scale * precision);
  const grid = await sweep(double, { lambda: [axis, axis] });
  const best = grid.aic.indexOf(Math.min(...grid.aic.filter(Number.isFinite)));
  const [chosen] = await grid.predict(x, { items: [best, best + 1] });
  return {
    thesis: { single: x.map((_, i) => mean(draws.map((curve) => curve[i]))), double: chosen },
    reml: { single: single.predict(x), double: double.predict(x) },
  };
}

/** By basis, the curves' scores: log₁₀ of the sum of squared errors. */
async function replicate({ truth, sd, knots }, seed) {
  const random = generator(seed);
  const x = tabulate(ROWS, random.uniform);
  const y = x.map((value) => truth(value) + sd * random.normal());
  const score = (curve) => Math.log10(ROWS * mean(x.map((value, i) => (curve[i] - truth(value)) ** 2)));
  const scores = {};
  for (const [name, basis] of Object.entries(BASES)) {
    scores[name] = {};
    for (const [rule, { single, double }] of Object.entries(await estimates(x, y, basis(knots), seed))) {
      scores[name][rule] = { single: score(single), double: score(double) };
    }
  }
  return scores;
}

const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(3)}`;
const plain = (value) => signed(value).replace("+", "");

function withError(differences) {
  const centre = mean(differences);
  const error = Math.sqrt(mean(differences.map((value) => (value - centre) ** 2)) / (differences.length - 1));
  return `${signed(centre)} ± ${error.toFixed(3)}`;
}

const results = [];
for (const [index, setting] of SETTINGS.entries()) {
  if (!setting.name.includes(options.setting)) continue;
  const trials = [];
  for (let r = 0; r < REPLICATIONS; r++) trials.push(await replicate(setting, 1e6 * index + r + 1));
  results.push({ setting, trials });
}

for (const [rule, title] of [
  ["thesis", "λ as in the thesis: the single penalty by MCMC, the double by AIC on a grid"],
  ["reml", "λ by REML"],
]) {
  const header = ["Truth", "σ", ...Object.keys(BASES).flatMap((basis) => [`${basis}, single`, "double − single"])];
  const rows = results.map(({ setting, trials }) => [
    setting.name,
    String(setting.sd),
    ...Object.keys(BASES).flatMap((basis) => {
      const pairs = trials.map((trial) => trial[basis][rule]);
      return [plain(mean(pairs.map(({ single }) => single))), withError(pairs.map((one) => one.double - one.single))];
    }),
  ]);
  console.log(`${title}\n\n${markdown([header, ...rows])}\n`);
}
const { user, system } = process.cpuUsage();
console.log(`${REPLICATIONS} replications a setting, ${Math.round((user + system) / 1e6)} s of CPU`);
engine.destroy();
