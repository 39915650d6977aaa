// The simulations of Ormerod (2008, Table 6.4.3), on even x, with his 80 knots for the curve and 20 for its λ.
//
//   npm run build && node bench/adaptive.mjs [--replications 100]
import { parseArgs } from "node:util";
import { smooth } from "../dist/index.js";
import { doppler, evenPoints, generator } from "./data.mjs";
import { markdown } from "./format.mjs";

const { values: options } = parseArgs({ options: { replications: { type: "string", default: "100" } } });
const REPLICATIONS = Number(options.replications);
if (!Number.isInteger(REPLICATIONS) || REPLICATIONS < 2) throw new Error("--replications must be 2 or more");

const bumps = (x) => Math.exp(-400 * (x - 0.6) ** 2) + (5 / 3) * Math.exp(-500 * (x - 0.75) ** 2);
const SETTINGS = [
  { name: "Doppler, J = 6", truth: doppler(6), rows: 400, sd: 0.2, published: 0.0033 },
  { name: "Doppler, J = 3", truth: doppler(3), rows: 400, sd: 0.2, published: 0.0008 },
  { name: "bumps", truth: bumps, rows: 1000, sd: 0.5, published: 0.0047 },
];

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

async function meanSquaredError({ truth, rows, sd }, options) {
  const errors = [];
  for (let seed = 1; seed <= REPLICATIONS; seed++) {
    const random = generator(seed);
    const x = evenPoints(rows);
    const y = x.map((value) => truth(value) + sd * random.normal());
    const fit = await smooth(x, y, { k: 84, ...options });
    errors.push(mean(fit.fitted().map((value, i) => (value - truth(x[i])) ** 2)));
  }
  const centre = mean(errors);
  const se = Math.sqrt(mean(errors.map((error) => (error - centre) ** 2)) / (REPLICATIONS - 1));
  return `${centre.toFixed(5)} ± ${se.toFixed(5)}`;
}

const table = [["Truth", "Published", "`adaptive: 20`", "`adaptive: 5`", "One λ", "`adaptive: 5`, default k"]];
for (const setting of SETTINGS) {
  const errors = [];
  for (const adaptive of [20, 5, undefined]) errors.push(await meanSquaredError(setting, { adaptive }));
  errors.push(await meanSquaredError(setting, { adaptive: 5, k: undefined }));
  table.push([setting.name, String(setting.published), ...errors]);
}
console.log(markdown(table));
