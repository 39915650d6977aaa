// The simulations of Ormerod (2008, ch. 6) beside their published figures, the coverage of bands, and speed beside mgcv.
//
//   npm run build && node bench/robust.mjs [--runs 100] [--only student|variance|combined|coverage|speed] [--rscript path]
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bootstrap, createEngine, smooth } from "../dist/index.js";
import { robustSmooth } from "../dist/robust.js";
import { evenPoints, generator, tabulate } from "./data.mjs";
import { markdown, NONE, ratio, time } from "./format.mjs";

const { values: options } = parseArgs({
  options: {
    runs: { type: "string", default: "100" },
    only: { type: "string" },
    rscript: { type: "string", default: "Rscript" },
  },
});
const RUNS = Number(options.runs);
if (!Number.isInteger(RUNS) || RUNS < 1) throw new Error("--runs must be 1 or more");
const engine = await createEngine({ backend: "cpu", threads: 1 });

const f2 = (x) => Math.sin(8 * (x - 0.5)) + 2 * Math.exp(-256 * (x - 0.5) ** 2);
const f3 = (x) => 1 / (0.1 + x) + 8 * Math.exp(-400 * (x - 0.5) ** 2);
const doppler = (x) => Math.sqrt(x * (1 - x)) * Math.sin((2 * Math.PI * 1.125) / (x + 0.125));
const vee = (x) => Math.sqrt(0.5 - 0.8 * x + 1.6 * Math.max(x - 0.5, 0));
const waves = (x) => Math.exp((-3.9 + 1.7 * Math.exp(Math.sin(5 * Math.PI * x))) / 2);

const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const median = (values) =>
  mean(values.toSorted((a, b) => a - b).slice((values.length - 1) >> 1, (values.length >> 1) + 1));
const figure = (value) => value.toPrecision(value < 999.5 ? 3 : 4);
const beside = (ours, published) => figure(ours) + (published ? ` (${published})` : "");

/** `df` is whole, or Infinity. `spoilt` is the share of rows that are moved far up. */
function simulator({ n, truth, sigma = () => 0.5, df = Infinity, spoilt = 0 }) {
  const { normal, uniform } = generator(1);
  const x = evenPoints(n);
  const error = () => normal() / (df === Infinity ? 1 : Math.sqrt(mean(tabulate(df, () => normal() ** 2))));
  return { x, draw: () => x.map((at) => truth(at) + sigma(at) * error() + (spoilt && uniform() < spoilt ? 1000 : 0)) };
}

/** `measure` gives a list of figures for one data set, and `summary` is taken of each over the runs. */
async function study(setting, summary, measure) {
  const { x, draw } = simulator(setting);
  const error = (fit) => mean(fit.predict(x).map((value, i) => (value - setting.truth(x[i])) ** 2));
  const runs = [];
  for (let run = 0; run < RUNS; run++) runs.push(await measure({ x, y: draw(), draw, error, run }));
  return runs[0].map((_, j) => summary(runs.map((figures) => figures[j])));
}

async function student() {
  const rows = [["Curve", "df", "MSE, least squares", "MSE, t", "σ²", "Fitted df"]];
  for (const [truth, n, df, ...published] of [
    [f2, 400, Infinity, 0.0112, 0.0113, 0.243, 138],
    [f2, 400, 5, 0.0204, "0.0170", 0.262, 5.49],
    [f2, 400, 3, 0.0347, 0.0199, "0.270", 3.35],
    [f2, 400, 1, 1.33, 0.0335, 0.285, 1.05],
    [f3, 800, 3, 0.0189, 0.0106, 0.267, "3.20"],
    [f3, 800, 1, 4.33, 0.0159, 0.265, 1.03],
  ]) {
    const ours = await study({ n, truth, df }, median, async ({ x, y, error }) => {
      const fit = await robustSmooth(x, y);
      return [error(await smooth(x, y, { engine })), error(fit), fit.scale, fit.df];
    });
    rows.push([truth.name, df === Infinity ? "∞" : String(df), ...ours.map((own, j) => beside(own, published[j]))]);
  }
  return rows;
}

async function variance() {
  const rows = [["σ²(x)", "n", "MSE, one scale", "MSE", "D"]];
  for (const [name, sigma, n, ...published] of [
    ["0.5 − 0.8x + 1.6(x − ½)₊", vee, 800, "0.0060", 0.0278],
    ["exp(1.7·exp(sin 5πx) − 3.9)", waves, 1600, 0.0076, 0.0256],
  ]) {
    const [plain, ...ours] = await study({ n, truth: f2, sigma }, mean, async ({ x, y, error }) => {
      const fit = await robustSmooth(x, y, { errors: "normal", variance: true });
      const ratios = fit.sigma(x).estimate.map((own, i) => (sigma(x[i]) / own) ** 2);
      return [error(await smooth(x, y, { engine })), error(fit), 2 * mean(ratios.map((r) => r - 1 - Math.log(r)))];
    });
    rows.push([name, String(n), figure(plain), ...ours.map((own, j) => beside(own, published[j]))]);
  }
  return rows;
}

async function combined() {
  const rows = [["Errors", "MSE, least squares", "MSE, all three", "with k = 80", "with the default k"]];
  for (const [df, ...published] of [
    [2, 0.0255, 0.00874],
    [4, "0.00960", 0.00492],
    [Infinity, 0.00586, 0.00271],
  ]) {
    const ours = await study({ n: 400, truth: doppler, sigma: () => 0.2, df }, median, async ({ x, y, error }) => {
      const fits = [await smooth(x, y, { k: 160, engine })];
      for (const k of [160, 80, undefined]) fits.push(await robustSmooth(x, y, { k, adaptive: 5, variance: true }));
      return fits.map(error);
    });
    const cells = ours.map((own, j) => beside(own, published[j]));
    rows.push([df === Infinity ? "normal" : `t, ${df} df`, ...cells]);
  }
  return rows;
}

async function coverage() {
  const rows = [["Errors", "n", "Pointwise", "Simultaneous", "Case bootstrap", "New rows", "σ"]];
  const held = ({ lower, upper }, values) => mean(values.map((value, i) => +(lower[i] <= value && value <= upper[i])));
  const at = evenPoints(50);
  for (const [name, setting] of [
    ["normal", { n: 400 }],
    ["t, 3 df", { n: 400, df: 3 }],
    ["t, 3 df", { n: 100, df: 3 }],
    ["Cauchy", { n: 400, df: 1 }],
    ["normal, with 10% far out", { n: 400, spoilt: 0.1 }],
    ["normal, changing σ", { n: 800, sigma: vee }],
    ["t, 3 df, changing σ", { n: 800, sigma: vee, df: 3 }],
  ]) {
    const shares = await study({ truth: f2, ...setting }, mean, async ({ x, y, draw, run }) => {
      const fit = await robustSmooth(x, y, { variance: !!setting.sigma });
      const draws = await bootstrap(fit, { replicates: 100, seed: run, engine });
      return [
        held(fit.band(x), x.map(f2)),
        +(held(fit.band(at, { kind: "simultaneous" }), at.map(f2)) === 1),
        held(await draws.band(at), at.map(f2)),
        held(fit.band(x, { kind: "prediction" }), draw()),
        setting.spoilt ? Number.NaN : held(fit.sigma(x), x.map(setting.sigma ?? (() => 0.5))),
      ];
    });
    rows.push([name, String(setting.n), ...shares.map((share) => (Number.isNaN(share) ? NONE : share.toFixed(2)))]);
  }
  return rows;
}

/** In processor time. mgcv is timed once, after a small fit to warm it. */
async function speed() {
  const rows = [["Model", "n", "Splinery", "mgcv", "Ratio"]];
  const script = fileURLToPath(new URL("robust.R", import.meta.url));
  for (const [family, setting, fitting] of [
    ["scat", { df: 4 }, { k: 40 }],
    ["gaulss", { sigma: vee }, { k: 40, errors: "normal", variance: { k: 20 } }],
  ]) {
    for (const n of [1000, 5000]) {
      const { x, draw } = simulator({ n, truth: f2, ...setting });
      const y = draw();
      const seconds = [];
      for (let repeat = 0; repeat < 21; repeat++) {
        const before = process.cpuUsage();
        await robustSmooth(x, y, fitting);
        const { user, system } = process.cpuUsage(before);
        seconds.push((user + system) / 1e6);
      }
      const input = x.map((value, i) => `${value} ${y[i]}\n`).join("");
      const theirs = Number(spawnSync(options.rscript, [script, family], { input, encoding: "utf8" }).stdout);
      const ours = median(seconds);
      rows.push([family, String(n), time(ours), ...(theirs ? [time(theirs), ratio(theirs / ours)] : [NONE, NONE])]);
    }
  }
  return rows;
}

const tables = [student, variance, combined, coverage, speed].filter(({ name }) => name === (options.only ?? name));
if (tables.length === 0) throw new Error("--only must be student, variance, combined, coverage or speed");
for (const table of tables) console.log(`${markdown(await table())}\n`);
