// Error and coverage of shaped, quantile and expectile curves, for docs/shapes.md and docs/quantiles.md.
//
//   npm run build && node bench/shapes.mjs [--only shape|level] [--sets 100] [--replicates 100]
import { parseArgs } from "node:util";
import { bootstrap, createEngine, smooth } from "../dist/index.js";
import { expectileSmooth, quantileSmooth } from "../dist/robust.js";
import { shapeSmooth } from "../dist/shape.js";
import { generator, tabulate } from "./data.mjs";
import { markdown } from "./format.mjs";

const { values: options } = parseArgs({
  options: {
    only: { type: "string" },
    sets: { type: "string", default: "100" },
    replicates: { type: "string", default: "100" },
  },
});
const [sets, replicates] = [options.sets, options.replicates].map(Number);
const engine = await createEngine({ backend: "cpu", threads: 1 });
const GRID = tabulate(50, (i) => (i + 0.5) / 50);
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

const covering = (truth, { lower, upper }) => GRID.map((x, i) => +(lower[i] <= truth(x) && truth(x) <= upper[i]));

async function coverage(fit, truth, seed) {
  const covered = (band) => covering(truth, band);
  const draws = await bootstrap(fit, { replicates, seed });
  return [
    mean(covered(fit.band(GRID))),
    mean(covered(await draws.band(GRID))),
    Math.min(...covered(await draws.band(GRID, { kind: "simultaneous" }))),
  ];
}

/** The mean of each figure that `trial` gives. */
async function averaged(trial) {
  const trials = [];
  for (let seed = 1; seed <= sets; seed++) trials.push(await trial(generator(seed), seed));
  return trials[0].map((_, column) => mean(trials.map((figures) => figures[column])));
}

const COVERAGES = ["`band`", "Bootstrap", "Bootstrap, simultaneous"];

async function shapes() {
  const settings = [
    ["Steep step", (x) => 1 / (1 + Math.exp(15 - 30 * x)), { shape: "increasing" }],
    ["Flat", () => 0, { shape: "increasing" }],
    ["Root", (x) => Math.sqrt(x + 0.01), { shape: ["increasing", "concave"] }],
    ["Hinge", (x) => 3 * Math.max(0, x - 0.6), { shape: "convex" }],
    ["Bump", (x) => Math.exp(-100 * (x - 0.5) ** 2), { shape: "non-negative" }],
    ["Binary", (x) => 0.1 + 0.8 / (1 + Math.exp(6 - 12 * x)), { shape: "increasing", family: "binomial" }],
  ];
  const rows = [];
  for (const [name, truth, { shape, family }] of settings) {
    const error = (fit) => mean(fit.predict(GRID).map((value, i) => (value - truth(GRID[i])) ** 2));
    const [own, free, ...covers] = await averaged(async ({ uniform, normal }, seed) => {
      const x = tabulate(200, uniform);
      const y = x.map((at) => (family ? +(uniform() < truth(at)) : truth(at) + 0.2 * normal()));
      const fit = await shapeSmooth(x, y, { shape, family, engine });
      const errors = [error(fit), error(await smooth(x, y, { family, engine }))];
      const whole = Math.min(...covering(truth, fit.band(GRID, { kind: "simultaneous" })));
      return [...errors, ...(await coverage(fit, truth, seed)), whole];
    });
    rows.push([name, [shape].flat().join(", "), ...[own / free, ...covers].map((value) => value.toFixed(2))]);
  }
  console.log(
    markdown([["Truth", "Shape", "Squared error, to `smooth`'s", ...COVERAGES, "`band`, simultaneous"], ...rows]),
  );
}

async function levels() {
  const even = () => 0.3;
  const rising = (x) => 0.05 + 0.6 * x;
  const gaussian = ({ normal }) => normal();
  const cauchy = ({ normal }) => normal() / normal();
  // The last figure is the level's value for noise of spread 1.
  const settings = [
    ["Normal", quantileSmooth, 0.5, even, gaussian, 0],
    ["Normal", quantileSmooth, 0.9, even, gaussian, 1.28155],
    ["Normal, spreading 13-fold", quantileSmooth, 0.9, rising, gaussian, 1.28155],
    ["Cauchy", quantileSmooth, 0.9, even, cauchy, 3.07768],
    ["Normal, spreading 13-fold", expectileSmooth, 0.9, rising, gaussian, 0.86159],
  ];
  const rows = [];
  for (const [name, method, tau, spread, noise, level] of settings) {
    const figures = await averaged(async (random, seed) => {
      const respond = (at) => Math.sin(6 * at) + spread(at) * noise(random);
      const [x, fresh] = [400, 2000].map((count) => tabulate(count, random.uniform));
      const fit = await method(x, x.map(respond), { tau, engine });
      const below = mean(fit.predict(fresh).map((value, i) => +(respond(fresh[i]) < value)));
      return [below, ...(await coverage(fit, (at) => Math.sin(6 * at) + spread(at) * level, seed))];
    });
    const [below, ...covers] = figures;
    const isQuantile = method === quantileSmooth;
    const curve = `${tau} ${isQuantile ? "quantile" : "expectile"}`;
    rows.push([name, curve, isQuantile ? below.toFixed(3) : "", ...covers.map((value) => value.toFixed(2))]);
  }
  console.log(markdown([["Noise", "Curve", "Fresh points below", ...COVERAGES], ...rows]));
}

if (options.only !== "level") await shapes();
if (options.only !== "shape") await levels();
