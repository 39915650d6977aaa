// How well the selectors of a local fit do, and how often its intervals cover. docs/local.md has the results.
//
//   npm run build && node bench/local.mjs [data sets]
import { bootstrap, sweep } from "splinery";
import { localPolynomial } from "splinery/local";
import { evenPoints, generator, truth } from "./data.mjs";

const sets = Number(process.argv[2] ?? 100);
const at = evenPoints(61).map((t) => 0.02 + 0.96 * t);
const ladder = evenPoints(30).map((t) => 0.005 * 200 ** t);
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

// The first two are examples 2 and 4 of Fan and Gijbels' table 4.1, moved to [0, 1] and with x uniform.
const DESIGNS = {
  "peak, 200": [(t) => Math.sin(8 * t - 4) + 2 * Math.exp(-256 * (t - 0.5) ** 2), 200, 0.3],
  "line, 200": [(t) => 1.6 * t, 200, 0.15],
  "sine, 50": [(t) => Math.sin(6 * t), 50, 0.3],
  "fast sine, 500": [(t) => Math.sin(60 * t), 500, 0.3],
  "spike, 1000": [(t) => 3 * Math.exp(-2500 * (t - 0.3) ** 2), 1000, 0.3],
};
const CHOICES = [
  ...["auto", "plug-in", "rule-of-thumb", "cv", "rsc", "refined"].map((bandwidth) => ({ bandwidth })),
  ...["rsc", "refined"].map((bandwidth) => ({ bandwidth, variable: true })),
];

function draw(curve, n, sd, seed) {
  const random = generator(seed);
  const x = Array.from({ length: n }, random.uniform);
  return [x, x.map((t) => curve(t) + sd * random.normal())];
}

const errors = {};
for (const [name, [curve, n, sd]] of Object.entries(DESIGNS)) {
  const errorOf = (values) => mean(values.map((value, i) => (value - curve(at[i])) ** 2));
  const ratios = CHOICES.map(() => []);
  for (let set = 1; set <= Math.ceil(sets / 4); set++) {
    const [x, y] = draw(curve, n, sd, set);
    const all = await sweep(await localPolynomial(x, y, { bandwidth: 0.1 }), { lambda: ladder });
    const best = Math.min(...(await all.predict(at)).map(errorOf));
    for (const [c, choice] of CHOICES.entries())
      ratios[c].push(errorOf((await localPolynomial(x, y, choice)).predict(at)) / best);
  }
  const median = (values) => +values.sort((a, b) => a - b)[values.length >> 1].toFixed(2);
  errors[name] = Object.fromEntries(CHOICES.map((choice, c) => [Object.values(choice).join(" "), median(ratios[c])]));
}
console.log("Squared error over that of the best constant bandwidth, median:");
console.table(errors);

const tallies = {};
for (let set = 1; set <= sets; set++) {
  const fit = await localPolynomial(...draw(truth, 400, 0.3, set));
  const draws = await bootstrap(fit, { replicates: 300, seed: set });
  const bands = {
    plain: (kind) => fit.band(at, { kind }),
    corrected: (kind) => fit.band(at, { kind, corrected: true }),
    bootstrap: (kind) => draws.band(at, { kind }),
  };
  for (const [name, band] of Object.entries(bands)) {
    const covers = ({ lower, upper }) => at.map((t, i) => +(lower[i] <= truth(t) && truth(t) <= upper[i]));
    const [own, whole] = [await band("pointwise"), covers(await band("simultaneous"))];
    const width = mean(own.upper.map((value, i) => value - own.lower[i]));
    tallies[name] ??= [];
    tallies[name].push({
      pointwise: mean(covers(own)),
      peak: covers(own)[30],
      simultaneous: Math.min(...whole),
      width,
    });
  }
}
const averaged = (rows) =>
  Object.fromEntries(Object.keys(rows[0]).map((key) => [key, +mean(rows.map((row) => row[key])).toFixed(3)]));
console.log("Coverage of 95% bands:");
console.table(Object.fromEntries(Object.entries(tallies).map(([name, rows]) => [name, averaged(rows)])));
