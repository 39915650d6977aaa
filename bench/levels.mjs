// Time and peak memory of a mixed model with 50,000 levels against 5,000, at four rows a level, on the CPU.
// Run `npm run build` first. `node bench/levels.mjs slope 50000` runs one case.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { createEngine, gam, load } from "../dist/index.js";

const MODELS = {
  intercept: { formula: "y ~ s(x, k=10) + re(id)" },
  slope: { formula: "y ~ s(x, k=10) + (1 + x | id)", slope: 1 },
  logistic: { formula: "y ~ s(x, k=10) + re(id)", family: "binomial" },
};

function simulate(levels, { family, slope = 0 }) {
  let state = 1;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const [shifts, tilts] = [0, 1].map(() => Float64Array.from({ length: levels }, normal));
  const id = Float64Array.from({ length: 4 * levels }, (_, row) => row % levels);
  const x = id.map(uniform);
  const y = id.map((level, row) => {
    const eta = Math.sin(6 * x[row]) + shifts[level] + slope * tilts[level] * x[row];
    return family ? +(uniform() < 1 / (1 + Math.exp(-eta))) : eta + 0.5 * normal();
  });
  return { id, x, y };
}

/** In milliseconds of CPU time, which other work on the machine disturbs less than it does the clock. */
async function measure(name, levels) {
  const { formula, family } = MODELS[name];
  const data = simulate(levels, MODELS[name]);
  const engine = await createEngine({ backend: "cpu" });
  const figures = {};
  async function timed(step, work) {
    const before = process.cpuUsage();
    const result = await work();
    const { user, system } = process.cpuUsage(before);
    figures[step] = Math.round((user + system) / 1000);
    return result;
  }
  const fit = await timed("fit", () => gam(formula, data, { family, engine }));
  if (!fit.diagnostics.converged) throw new Error(`${name} did not converge`);
  await timed("summary", () => String(fit.summary()));
  await timed("band", () => fit.band({ x: data.x.subarray(0, 200), id: data.id.subarray(0, 200) }));
  await timed("predict", () => fit.predict(data));
  const text = await timed("save", () => JSON.stringify(fit));
  await timed("load", () => load(text));
  return { ...figures, "peak MB": Math.round(process.resourceUsage().maxRSS / 1024) };
}

const [only, count] = process.argv.slice(2);
if (only) console.log(JSON.stringify(await measure(only, Number(count))));
else {
  const table = {};
  for (const name of Object.keys(MODELS)) {
    const [few, many] = ["5000", "50000"].map((levels) =>
      JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), name, levels])),
    );
    table[`${name} 5,000`] = few;
    table[`${name} 50,000`] = many;
    table[`${name} ratio`] = Object.fromEntries(
      Object.keys(few).map((step) => [step, Number((many[step] / Math.max(few[step], 1)).toFixed(1))]),
    );
  }
  console.table(table);
}
