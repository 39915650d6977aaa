// Coverage and change points of sparse fits, on the simulation of Segal, Elliott, Braun and Jiang (§8): 50 subjects,
// each seen on a run of 21 grid points of which 9 remain on average. docs/sparse.md has the figures.
//
//   npm run build && node bench/sparse.mjs [--sets 200]
import { parseArgs } from "node:util";
import { bootstrap } from "splinery";
import { sparseSmooth } from "splinery/sparse";
import { evenPoints, generator, tabulate } from "./data.mjs";
import { markdown } from "./format.mjs";

const sets = Number(parseArgs({ options: { sets: { type: "string", default: "200" } } }).values.sets);
const BREAKS = [0.2, 0.4, 0.6, 0.8];
const truth = (x) => BREAKS.reduce((value, at, j) => value - (-2) ** (j + 1) * Math.max(0, x - at), 1);
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

function simulate(seed) {
  const { uniform, normal } = generator(seed);
  const rows = tabulate(50, (id) => {
    const [start, level] = [Math.floor(101 * uniform()), normal()];
    const run = tabulate(21, (step) => (start + (start < 50 ? step : -step)) / 100);
    return run.filter(() => uniform() < 450 / 1050).map((x) => ({ id, x, y: truth(x) + level + 0.1 * normal() }));
  }).flat();
  return Object.fromEntries(["id", "x", "y"].map((name) => [name, rows.map((row) => row[name])]));
}

// The level is known only as well as the mean of 50 subjects, which would hide the rest. So bands are of the centred curve.
const at = evenPoints(46).map((x) => 0.05 + 0.9 * x);
async function judge(seed, options) {
  const { x, y, id } = simulate(seed);
  const fit = await sparseSmooth(x, y, { subject: id, range: [0, 1], ...options });
  const centre = mean(x.map(truth));
  const holds = ({ lower, upper }) =>
    at.map((own, i) => +(lower[i] <= truth(own) - centre && truth(own) - centre <= upper[i]));
  const include = "s(x)";
  const draws = await bootstrap(fit, { replicates: 200, seed });
  const found = fit.changePoints().map((point) => point.at);
  const isNear = (point, others) => others.some((other) => Math.abs(point - other) <= 0.03);
  return [
    mean(holds(fit.band(at, { include }))),
    mean(holds(await draws.band(at, { include }))),
    +holds(await draws.band(at, { include, kind: "simultaneous" })).every(Boolean),
    BREAKS.filter((point) => isNear(point, found)).length,
    found.filter((point) => !isNear(point, BREAKS)).length,
  ];
}

const table = [["Fit", "`band`", "Bootstrap", "Simultaneous", "Breaks found, of 4", "False ones"]];
for (const [name, options, count] of [
  ["Mean", {}, sets],
  ["Median", { tau: 0.5 }, Math.ceil(sets / 10)],
]) {
  const results = [];
  for (let seed = 1; seed <= count; seed++) results.push(await judge(seed, options));
  table.push([
    `${name}, ${count} data sets`,
    ...results[0].map((_, j) => mean(results.map((own) => own[j])).toFixed(2)),
  ]);
}
console.log(markdown(table));
