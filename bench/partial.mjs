// The partially linear model: the simulation of Fan and Li (2004, §4) beside their figures.
//
//   npm run build && node bench/partial.mjs [--runs 400]
//   npm run build && node bench/partial.mjs --lasso [--runs 400]
import { parseArgs } from "node:util";
import { createEngine } from "splinery";
import { partiallyLinear } from "splinery/longitudinal";
import { BETA, baselineAt, MODEL, NAMES, simulate } from "./partial-data.mjs";

const { values } = parseArgs({
  options: {
    runs: { type: "string", default: "400" },
    lasso: { type: "boolean" },
  },
});
const engine = await createEngine({ backend: "cpu", threads: 1 });
const fitTo = (data, options) => partiallyLinear(data, { ...MODEL, engine, ...options });
const mean = (numbers) => numbers.reduce((sum, value) => sum + value, 0) / numbers.length;
const sd = (numbers) => Math.sqrt(mean(numbers.map((value) => value ** 2)) - mean(numbers) ** 2);
const beside = (own, published) => own.map((value, i) => `${value.toFixed(3)} (${published[i]})`).join(" | ");

async function overRuns(schedule, subjects, span, measure) {
  const results = [];
  for (let run = 1; run <= Number(values.runs); run++)
    results.push(await measure(simulate(schedule, subjects, span, 1000 * subjects + run)));
  return results;
}

async function coefficients() {
  console.log(
    "n, τ | SD, mean SE and coverage of β1 | and of β2 | MSE over that of the start | coverage of each by the jackknife",
  );
  for (const [subjects, span, ...published] of [
    [50, 4, 0.151, 0.138, 0.923, 0.168, 0.158, 0.918, 0.777],
    [75, 4, 0.12, 0.115, 0.93, 0.126, 0.127, 0.955, "none"],
    [50, 20, 0.085, 0.082, 0.943, 0.1, 0.091, 0.945, 0.859],
    [75, 20, 0.065, 0.068, 0.953, 0.072, 0.075, 0.96, "none"],
  ]) {
    const fits = await overRuns("I", subjects, span, async (data) => {
      const { parametric, start, bandwidth } = await fitTo(data, { trim: 0.05, jackknife: false });
      return { parametric, start, wider: (await fitTo(data, { trim: 0.05, bandwidth })).parametric };
    });
    const coverage = (own, j) => mean(own.map(({ estimate, se }) => +(Math.abs(estimate - BETA[j]) < 1.96 * se)));
    const figures = [0, 1].flatMap((j) => {
      const own = fits.map(({ parametric }) => parametric[j]);
      return [sd(own.map(({ estimate }) => estimate)), mean(own.map(({ se }) => se)), coverage(own, j)];
    });
    const jackknife = [0, 1].map((j) =>
      coverage(
        fits.map(({ wider }) => wider[j]),
        j,
      ).toFixed(3),
    );
    const mse = (estimateOf) => mean(fits.flatMap((fit) => BETA.map((b, j) => (estimateOf(fit, j) - b) ** 2)));
    const ratio = mse((fit, j) => fit.parametric[j].estimate) / mse((fit, j) => fit.start[j]);
    console.log(`${subjects}, ${span} | ${beside([...figures, ratio], published)} | ${jackknife.join(" | ")}`);
  }
}

async function baseline() {
  console.log("\nh over the IQR | root MSE of the baseline | bias, SD and mean SE at t = 5");
  for (const [share, ...published] of [
    [0.25, 0.3195, -0.031, 0.1349, 0.1233],
    [0.35, 0.3525, -0.0686, 0.1206, 0.1067],
    [0.45, 0.39, -0.1232, 0.1118, 0.0996],
  ]) {
    const runs = await overRuns("I", 50, 20, async (data) => {
      const quartile = (q) => data.t.toSorted((a, b) => a - b)[Math.floor((q * data.t.length) / 4)];
      const fit = await fitTo(data, { trim: 0.05, bandwidth: share * (quartile(3) - quartile(1)) });
      const [whole, point] = [fit.baseline(), fit.baseline([5])];
      const error = Math.sqrt(mean(whole.estimate.map((value, i) => (value - baselineAt(whole.at[i], 20)) ** 2)));
      return [error, point.estimate[0] - baselineAt(5, 20), point.se[0]];
    });
    const [errors, misses, ses] = [0, 1, 2].map((i) => runs.map((run) => run[i]));
    console.log(`${share} | ${beside([mean(errors), mean(misses), sd(misses), mean(ses)], published)}`);
  }
}

function modelError({ parametric }) {
  const misses = NAMES.map((name, j) => (parametric.find((own) => own.name === name)?.estimate ?? 0) - BETA[j]);
  return mean(misses.flatMap((a, i) => misses.map((b, j) => a * b * 0.5 ** Math.abs(i - j))));
}

async function selection() {
  console.log(
    "\ncase, n, τ | relative model error and zeros found: lasso | SCAD | oracle's error | true terms dropped",
  );
  const relevant = NAMES.filter((_, j) => BETA[j] !== 0);
  for (const [schedule, subjects, span, ...published] of [
    ["I", 50, 20, 0.3936, 4.995, 0.3549, 4.995, 0.3502, 0],
    ["II", 75, 4, 0.5772, 4.3325, 0.5127, 4.4275, 0.3939, 0],
    ["III", 50, 20, 0.3975, 4.995, 0.345, 4.9975, 0.3438, 0],
    ["IV", 50, 30, 0.4091, 4.9975, 0.3554, 5, 0.3549, 0],
  ]) {
    const runs = await overRuns(schedule, subjects, span, async (data) => {
      const full = await fitTo(data, { trim: 0.05 });
      const fitWith = (options) => fitTo(data, { trim: 0.05, bandwidth: full.bandwidth, ...options });
      const [lasso, scad] = [await fitWith({ select: "lasso" }), await fitWith({ select: "scad" })];
      const lacks = (fit, isTrue) =>
        NAMES.filter((name) => relevant.includes(name) === isTrue && !fit.selected.includes(name)).length;
      const ratio = (fit) => modelError(fit) / modelError(full);
      const oracle = ratio(await fitWith({ covariates: relevant }));
      const dropped = lacks(lasso, true) + lacks(scad, true);
      return [ratio(lasso), lacks(lasso, false), ratio(scad), lacks(scad, false), oracle, dropped];
    });
    const means = published.map((_, i) => mean(runs.map((run) => run[i])));
    console.log(`${schedule}, ${subjects}, ${span} | ${beside(means, published)}`);
  }
}

/** Whether any λ, or the other reading of the covariates, could give the lasso its published figures. */
async function lassoByLambda() {
  const lambdas = [0.25, 0.5, 1, 2, 3, 4];
  console.log(`case I, 50, 20: relative model error and zeros found (published: 0.39 and 5.00)`);
  console.log(`covariates | λ = ${lambdas.join(" | ")} | the best of those for each run`);
  for (const redrawn of [false, true]) {
    const runs = [];
    for (let run = 1; run <= Number(values.runs); run++) {
      const data = simulate("I", 50, 20, 50_000 + run, redrawn);
      const full = await fitTo(data, { trim: 0.05, jackknife: false });
      const own = [];
      for (const lambda of lambdas) {
        const fit = await fitTo(data, {
          trim: 0.05,
          jackknife: false,
          bandwidth: full.bandwidth,
          select: "lasso",
          lambda,
        });
        own.push([modelError(fit) / modelError(full), NAMES.length - fit.selected.length]);
      }
      runs.push([...own, own.toSorted(([a], [b]) => a - b)[0]]);
    }
    const cells = runs[0].map((_, i) => [0, 1].map((j) => mean(runs.map((run) => run[i][j])).toFixed(2)).join(", "));
    console.log(`${redrawn ? "redrawn at each visit" : "kept"} | ${cells.join(" | ")}`);
  }
}

if (values.lasso) await lassoByLambda();
else {
  console.log(`${values.runs} runs each; the published figures are in brackets\n`);
  for (const table of [coefficients, baseline, selection]) await table();
}
engine.destroy();
