// The figures of docs/densities.md: node bench/density-sizer.mjs [data sets]
import { createEngine } from "splinery";
import { density, sizer } from "splinery/shape";
import { evenPoints, generator, tabulate } from "./data.mjs";

const sets = Number(process.argv[2] ?? 1000);
const engine = await createEngine({ backend: "cpu" });
const { normal, uniform } = generator(1);
const percent = (count, total) => `${((100 * count) / total).toFixed(1)}%`;

const noise = generator(1);
const edf = [2.1, 4, 8, 16];
const alarms = edf.map(() => 0);
let anywhere = 0;
for (let set = 0; set < sets; set++) {
  const { rows } = await sizer(tabulate(200, noise.uniform), tabulate(200, noise.normal), { edf, engine });
  const raised = rows.map(({ sign }) => sign.includes("up") || sign.includes("down"));
  for (const r of edf.keys()) alarms[r] += raised[r];
  anywhere += raised.includes(true);
}
console.log(`SiZer on ${sets} sets of pure noise, n = 200: rows with a false alarm`);
for (const r of edf.keys()) console.log(`  edf ${edf[r]}: ${percent(alarms[r], sets)}`);
console.log(`  any of these rows: ${percent(anywhere, sets)}`);

const bell = (x) => Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
const CASES = {
  normal: { draw: normal, truth: bell, span: [-2.5, 2.5] },
  "two modes": {
    draw: () => normal() + (uniform() < 0.5 ? 2 : -2),
    truth: (x) => (bell(x - 2) + bell(x + 2)) / 2,
    span: [-4.5, 4.5],
  },
  "gamma(3), range [0, null]": {
    draw: () => -Math.log(uniform() * uniform() * uniform()),
    truth: (x) => (x * x * Math.exp(-x)) / 2,
    span: [0.4, 8.5],
    range: [0, null],
  },
};
console.log(
  `Densities on ${sets / 10} sets, n = 500: coverage of the 95% pointwise band, and ∫|error|, over the middle 99%`,
);
for (const [name, { draw, truth, span, range }] of Object.entries(CASES)) {
  const at = evenPoints(50).map((share) => span[0] + share * (span[1] - span[0]));
  let [covered, error, points] = [0, 0, 0];
  for (let set = 0; set < sets / 10; set++) {
    for (const { at: x, estimate, lower, upper } of (await density(tabulate(500, draw), { range, engine })).band(at)) {
      covered += lower <= truth(x) && truth(x) <= upper;
      error += Math.abs(estimate - truth(x)) * (span[1] - span[0]);
      points++;
    }
  }
  console.log(`  ${name}: ${percent(covered, points)}, ${(error / points).toFixed(3)}`);
}
