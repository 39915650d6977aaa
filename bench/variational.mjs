// Sets variational fits beside `mcmc` under the same priors, for the tables of docs/variational.md. It fails if a mean of
// a default fit is off by half a posterior standard deviation.
// Usage: node bench/variational.mjs [--data FOLDER] [--only NAME] [--growth] [--bias]
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import Papa from "papaparse";
import { createEngine, gam, mcmc } from "splinery";
import { variational } from "splinery/variational";
import { generator, tabulate } from "./data.mjs";
import { count, markdown, NONE, ratio, time } from "./format.mjs";

const { values: flags } = parseArgs({
  options: {
    data: { type: "string" },
    only: { type: "string" },
    growth: { type: "boolean" },
    bias: { type: "boolean" },
  },
});
const examples = fileURLToPath(new URL("../examples", import.meta.url));
const engine = await createEngine({ backend: "cpu", threads: 1 });

function read(folder, name) {
  if (!folder) return undefined;
  if (!existsSync(join(folder, name))) throw new Error(`${folder} has no ${name}`);
  const options = { header: true, dynamicTyping: true, skipEmptyLines: true };
  const { data } = Papa.parse(readFileSync(join(folder, name), "utf8"), options);
  return data.filter((row) => !Object.values(row).some((value) => value === "NA" || value === null));
}

/** Five visits a subject, with a random intercept of sd 1. */
function visits(subjects) {
  const { uniform, normal } = generator(1);
  return tabulate(subjects, normal).flatMap((effect, id) =>
    tabulate(5, () => {
      const [x, z] = [uniform(), normal()];
      const eta = Math.sin(6 * x) + z / 2 + effect;
      let events = 0;
      for (let left = uniform(); left > Math.exp(-Math.exp(eta - 1)); left *= uniform()) events++;
      return { id, x, z, events, yes: +(eta + normal() > 0) };
    }),
  );
}

const binomial = { family: "binomial" };
const probit = { ...binomial, link: "probit" };
const CASES = [
  ["motor", "accel ~ s(times)", read(examples, "motor.csv"), { weights: "w" }],
  ["penguins", "body_mass ~ s(flipper_len) + s(bill_dep) + sex + re(species)", read(examples, "penguins.csv"), {}],
  ["downs.bc", "r ~ s(age, k=10)", read(examples, "downs.bc.csv"), { ...binomial, trials: "m" }],
  ["Poisson visits", "events ~ s(x, k=12) + z + re(id)", visits(100), { family: "poisson" }],
  ["probit visits", "yes ~ s(x, k=12) + z + re(id)", visits(100), probit, "bound"],
  ["sitka", "log.size ~ s(days, k=10) + ozone + re(id.num)", read(flags.data, "sitka.csv"), {}],
  [
    "trade.union",
    "union.member ~ s(wage, k=12) + s(age, k=12) + female + south",
    read(flags.data, "trade.union.csv"),
    binomial,
  ],
  [
    "indonRespir",
    "respirInfec ~ s(age, k=12) + vitAdefic + female + height + re(idnum)",
    read(flags.data, "indonRespir.csv"),
    binomial,
    "bound",
  ],
].filter(([name, , data]) => data && name.includes(flags.only ?? ""));

/** The least CPU time of some runs. */
async function timed(runs, work) {
  let [result, seconds] = [undefined, Infinity];
  for (let run = 0; run < runs; run++) {
    const start = process.cpuUsage();
    result = await work();
    const { user, system } = process.cpuUsage(start);
    seconds = Math.min(seconds, (user + system) / 1e6);
  }
  return { result, seconds };
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * values.length)];

function ofDraws(values) {
  const estimate = mean(values);
  const se = Math.sqrt(mean(values.map((value) => (value - estimate) ** 2)));
  return { estimate, se, lower: quantile(values, 0.025), upper: quantile(values, 0.975) };
}

/** A λ has no mean, so its logarithm stands for it. */
function ofLogarithm({ at, density, lower, upper }) {
  const masses = at.map((value, i) => value * density[i]);
  const estimate = mean(masses.map((mass, i) => mass * Math.log(at[i]))) / mean(masses);
  return { estimate, lower: Math.log(lower), upper: Math.log(upper) };
}

/** Each quantity, in the fit and in the chains. A smooth is taken at 20 quantiles of its covariate. */
async function pairsOf(fit, chains, data) {
  const pairs = { curves: [], linear: [], variances: [], lambdas: [] };
  for (const { label } of fit.terms.filter(({ sd }) => sd === undefined)) {
    const covariate = label.slice(2, -1);
    const column = data.map((row) => row[covariate]);
    const at = { [covariate]: tabulate(20, (i) => quantile(column, (i + 0.5) / 20)) };
    const exact = [...(await chains.band(at, { include: label }))];
    pairs.curves.push(...Array.from(fit.band(at, { include: label }), (point, i) => [point, exact[i]]));
  }
  const { parametric, smoothing } = chains.summary();
  const draws = (wanted) => smoothing.find(({ name }) => name === wanted).values;
  for (const exact of parametric) pairs.linear.push([fit.marginal(exact.name), exact]);
  for (const name of fit.parameters.slice(parametric.length)) {
    const own = fit.marginal(name);
    if (name.startsWith("λ")) pairs.lambdas.push([ofLogarithm(own), ofDraws(draws(name).map(Math.log))]);
    else if (name === "scale") pairs.variances.push([own, ofDraws(chains.scale)]);
    else {
      const sds = draws(name.replace("sd", "λ")).map((lambda, i) => Math.sqrt(chains.scale[i] / lambda));
      pairs.variances.push([own, ofDraws(sds)]);
    }
  }
  return pairs;
}

const gapOf = (pairs) => Math.max(...pairs.map(([own, exact]) => Math.abs(own.estimate - exact.estimate) / exact.se));
const widthsOf = (pairs) => pairs.map(([own, exact]) => (own.upper - own.lower) / (exact.upper - exact.lower));
const cell = (pairs, figure) => (pairs.length > 0 ? figure(pairs).toFixed(2) : NONE);

async function compare() {
  const kinds = ["Curves", "Linear terms", "sd and scale", "log λ"];
  const gaps = [["Largest error of a mean", ...kinds]];
  const widths = [["Width of 95% intervals", ...kinds]];
  const speeds = [["CPU time", "Rows", "`gam`", "`variational`", "Refined", "`mcmc`", "Speed-up", "Least ess"]];
  for (const [name, formula, data, given, expectation] of CASES) {
    const options = { ...given, engine };
    const plain = await timed(5, () => variational(formula, data, options));
    const refined = await timed(2, () => variational(formula, data, { ...options, refine: true }));
    const reml = await timed(5, () => gam(formula, data, options));
    const sampled = await timed(reml.result.scale === 1 ? 1 : 3, async () => mcmc(await gam(formula, data, options)));
    const chains = sampled.result;
    const [own, better] = [await pairsOf(plain.result, chains, data), await pairsOf(refined.result, chains, data)];
    const row = (label, figure, ...all) => [
      label,
      ...Object.keys(own).map((kind) =>
        all
          .slice(0, kind === "curves" || own[kind].length === 0 ? 1 : 2)
          .map((pairs) => cell(pairs[kind], figure))
          .join(" → "),
      ),
    ];
    const report = (label, ...all) => {
      gaps.push(row(label, gapOf, ...all));
      widths.push(row(label, (pairs) => Math.min(...widthsOf(pairs)), ...all));
    };
    report(name, own, better);
    if (expectation) {
      const classical = await variational(formula, data, { ...options, expectation });
      report(`${name}, by the bound`, await pairsOf(classical, chains, data));
    }
    const times = [reml, plain, refined, sampled].map(({ seconds }) => time(seconds));
    speeds.push([name, count(plain.result.n), ...times, ratio(sampled.seconds / plain.seconds), chains.ess.toFixed(0)]);
    for (const [kind, pairs] of Object.entries(own)) {
      if (gapOf(pairs) < 0.5) continue;
      console.error(`${name}: a mean of the ${kind} is off by ${gapOf(pairs).toFixed(2)} standard deviations`);
      process.exitCode = 1;
    }
  }
  console.log([gaps, widths, speeds].map(markdown).join("\n\n"));
}

async function grow() {
  const table = [["Subjects", "Rows", "`gam`", "`variational`", "A subject"]];
  for (const subjects of [1000, 10_000, 100_000]) {
    const [formula, data] = ["events ~ s(x, k=12) + z + re(id)", visits(subjects)];
    const fits = [];
    for (const call of [gam, variational])
      fits.push(await timed(subjects > 1000 ? 1 : 3, () => call(formula, data, { family: "poisson", engine })));
    table.push([
      ...[subjects, data.length].map(count),
      ...[fits[0].seconds, fits[1].seconds, fits[1].seconds / subjects].map((seconds) => time(seconds)),
    ]);
  }
  console.log(markdown(table));
}

/** With so many subjects, what is left of an error is mostly bias. */
async function measureBias() {
  const table = [
    ["Rows a subject", "True sd", "sd by `gam`", "by `variational`", "Slope by `gam`", "by `variational`"],
  ];
  for (const [each, sd] of [
    [2, 1],
    [5, 1],
    [3, 2],
    [5, 3],
  ]) {
    const { uniform, normal } = generator(1);
    const data = tabulate(20_000, normal).flatMap((effect, id) =>
      tabulate(each, normal).map((z) => ({ id, z, yes: +(uniform() * (1 + Math.exp(1 - z - sd * effect)) < 1) })),
    );
    const fits = [];
    for (const call of [gam, variational]) fits.push(await call("yes ~ z + re(id)", data, { ...binomial, engine }));
    const estimates = [
      ...fits.map(({ terms }) => terms[0].sd),
      ...fits.map(({ parametric }) => parametric[1].estimate),
    ];
    table.push([String(each), String(sd), ...estimates.map((value) => value.toFixed(2))]);
  }
  console.log(markdown(table));
}

await (flags.growth ? grow() : flags.bias ? measureBias() : compare());
engine.destroy();
