// How often nominal 95% bands hold the true curve. Fits and bootstraps take their default options.
//
//   npm run build && node bench/coverage.mjs [--sets 100] [--noise rising] [--method wild] [--criterion gcv] [--by-curve]
//
// Exits with 1 if the default method misses its targets with independent rows.
import { parseArgs } from "node:util";
import { bootstrap, createEngine, posterior, smooth } from "../dist/index.js";
import { CURVES, generator, NOISES } from "./coverage-cases.mjs";

const { values: options } = parseArgs({
  options: {
    sets: { type: "string", default: "100" },
    noise: { type: "string", default: "" },
    method: { type: "string" },
    criterion: { type: "string" },
    "by-curve": { type: "boolean" },
  },
});
const SETS = Number(options.sets);
const REPLICATES = 500;
const POINTS = Array.from({ length: 49 }, (_, i) => (i + 1) / 50);
const TARGETS = { pointwise: [0.93, 0.98], simultaneous: 0.92 };
const engine = await createEngine({ backend: "cpu", threads: 1 });

const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/** Data sets are independent, so the Monte Carlo error is that of a mean over them. */
function withError(values) {
  const centre = mean(values);
  const error = Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
  return `${centre.toFixed(3)} ± ${error.toFixed(3)}`;
}

async function trial(fit, method, cluster, seed, truth) {
  const draws = await (method === "posterior"
    ? posterior(fit, { draws: REPLICATES, seed })
    : bootstrap(fit, { replicates: REPLICATES, method, cluster, seed }));
  const holds = ({ lower, upper }) => truth.map((value, i) => +(lower[i] <= value && value <= upper[i]));
  const band = await draws.band(POINTS);
  return {
    hits: holds(band),
    whole: Math.min(...holds(await draws.band(POINTS, { kind: "simultaneous" }))),
    width: mean(band.upper.map((upper, i) => upper - band.lower[i])),
  };
}

/** For each method, its trials on each curve. */
async function study(noise, methods) {
  const trials = Object.fromEntries(methods.map((method) => [method, {}]));
  let seed = 1e6 * Object.keys(NOISES).indexOf(noise);
  for (const [name, curve] of Object.entries(CURVES)) {
    for (const method of methods) trials[method][name] = [];
    for (let set = 0; set < SETS * (NOISES[noise].share ?? 1); set++) {
      const { x, errors, cluster } = NOISES[noise].draw(generator(++seed));
      const y = x.map((value, row) => curve(value) + errors[row]);
      const fit = await smooth(x, y, { engine, criterion: options.criterion });
      for (const method of methods) {
        trials[method][name].push(await trial(fit, method, cluster, seed, POINTS.map(curve)));
      }
    }
  }
  return trials;
}

function worstPoint(byCurve) {
  const points = Object.entries(byCurve).flatMap(([name, trials]) =>
    POINTS.map((x, i) => ({ place: `${name}, ${x}`, hits: trials.map((trial) => trial.hits[i]) })),
  );
  const { place, hits } = points.reduce((worst, point) => (mean(point.hits) < mean(worst.hits) ? point : worst));
  return `${withError(hits)} (${place})`;
}

function report(noise, label, byCurve) {
  const trials = Object.values(byCurve).flat();
  const pointwise = trials.map(({ hits }) => mean(hits));
  const whole = trials.map(({ whole }) => whole);
  const width = mean(trials.map(({ width }) => width)).toFixed(2);
  console.log(`| ${[noise, label, withError(pointwise), worstPoint(byCurve), withError(whole), width].join(" | ")} |`);
  const [low, high] = TARGETS.pointwise;
  return mean(pointwise) >= low && mean(pointwise) <= high && mean(whole) >= TARGETS.simultaneous;
}

console.log("| Noise | Method | Pointwise | Worst point | Simultaneous | Width |\n|---|---|---|---|---|---|");
for (const [noise, { methods, misused = [] }] of Object.entries(NOISES)) {
  const chosen = [...methods, ...misused].filter((method) => method === (options.method ?? method));
  if (!noise.includes(options.noise) || chosen.length === 0) continue;
  for (const [method, byCurve] of Object.entries(await study(noise, chosen))) {
    const met = report(noise, misused.includes(method) ? `${method} (misused)` : method, byCurve);
    if (!met && method === "case" && ["constant", "rising"].includes(noise)) process.exitCode = 1;
    if (!options["by-curve"]) continue;
    for (const [name, trials] of Object.entries(byCurve)) report("", name, { [name]: trials });
  }
}
const { user, system } = process.cpuUsage();
console.log(
  `\nup to ${SETS} data sets a curve, ${REPLICATES} replicates, ${Math.round((user + system) / 1e6)} s of CPU`,
);
engine.destroy();
