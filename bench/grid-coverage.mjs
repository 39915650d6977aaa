// How often the sandwich smoother's 95% bands cover a known surface, and its error. docs/grid.md has the figures.
// Usage: node bench/grid-coverage.mjs [data sets]
import { bootstrap, createEngine } from "splinery";
import { smoothBinned, smoothGrid } from "splinery/grid";
import { evenPoints, generator, NOISE, tabulate } from "./data.mjs";
import { markdown } from "./format.mjs";

const sets = Number(process.argv[2] ?? 60);
const engine = await createEngine({ backend: "cpu", threads: 1 });
const surface = (x, y) => Math.sin(6 * x) * Math.cos(4 * y);
const slope = (x, y) => 6 * Math.cos(6 * x) * Math.cos(4 * y);
const inside = evenPoints(9).map((t) => 0.05 + 0.9 * t);
const at = { x: inside.flatMap(() => inside), y: inside.flatMap((y) => inside.map(() => y)) };
const lines = evenPoints(30);

function scattered(count, { uniform, normal }) {
  const [x, y] = [tabulate(count, uniform), tabulate(count, uniform)];
  const z = x.map((u, i) => surface(u, y[i]) + NOISE * normal());
  return smoothBinned(x, y, z, { range: [0, 1], engine });
}

function gridded(missing, { uniform, normal }) {
  const z = lines.map((y) => lines.map((x) => (uniform() < missing ? null : surface(x, y) + NOISE * normal())));
  return smoothGrid(z, { x: lines, y: lines, missing: "fill", engine });
}

const DESIGNS = {
  "30 × 30 grid": (random) => gridded(0, random),
  "The same, a fifth filled": (random) => gridded(0.2, random),
  "900 scattered points": (random) => scattered(900, random),
};

const mean = (values) => values.reduce((total, value) => total + value) / values.length;
const errors = ({ estimate }, truth) => at.x.map((x, i) => estimate[i] - truth(x, at.y[i]));
const covered = (band, truth) =>
  mean(at.x.map((x, i) => +(band.lower[i] <= truth(x, at.y[i]) && truth(x, at.y[i]) <= band.upper[i])));

const table = [["Data", "RMS error", "Band", "Frequentist", "Slope", "Wild", "Residual"]];
for (const [name, fitOf] of Object.entries(DESIGNS)) {
  const found = [];
  for (let seed = 1; seed <= sets; seed++) {
    const fit = await fitOf(generator(seed));
    const drawn = async (method) => (await bootstrap(fit, { method, replicates: 200, seed })).band(at);
    found.push([
      mean(errors(fit.band(at), surface).map((error) => error * error)),
      covered(fit.band(at), surface),
      covered(fit.band(at, { frequentist: true }), surface),
      covered(fit.band(at, { derivative: { x: 1 } }), slope),
      covered(await drawn("wild"), surface),
      covered(await drawn("residual"), surface),
    ]);
  }
  const [squares, ...shares] = found[0].map((_, column) => mean(found.map((row) => row[column])));
  table.push([name, Math.sqrt(squares).toFixed(3), ...shares.map((share) => share.toFixed(2))]);
}
console.log(markdown(table));
engine.destroy();
