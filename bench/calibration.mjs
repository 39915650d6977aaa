// Simulation-based calibration of mcmc: p-values for the uniformity of ranks, and how often 90% intervals hold the truth.
//
//   npm run build && node bench/calibration.mjs [--sets 500] [--backend gpu] [--model logistic] [--seed 2]
//
// Exits with 1 if any quantity's ranks are not uniform, at a level of 1% over all of them.
import { parseArgs } from "node:util";
import { createEngine } from "splinery";
import { anyDriverVariables, orExit } from "../scripts/drivers.mjs";
import { calibrationRanks, MODELS, uniformity } from "./calibration-study.mjs";

const { values: options } = parseArgs({
  options: {
    sets: { type: "string", default: "500" },
    backend: { type: "string", default: "cpu" },
    model: { type: "string", default: "" },
    seed: { type: "string", default: "2" },
  },
});
if (options.backend === "gpu") Object.assign(process.env, orExit(anyDriverVariables));
const engine = await createEngine({ backend: options.backend, threads: 1 });
const fitEngine = await createEngine({ backend: "cpu", threads: 1 });
/** With 39 draws, the outer two ranks on each side are exactly 10%. */
const SCHEDULE = { chains: 13, draws: 3, thin: 10, warmup: 80 };

console.log("| Model | Quantity | p | 90% intervals that hold it |\n|---|---|--:|--:|");
const pValues = [];
for (const [name, model] of Object.entries(MODELS).filter(([own]) => own.includes(options.model))) {
  const study = { ...SCHEDULE, sets: Number(options.sets), seed: Number(options.seed), engine, fitEngine };
  for (const [quantity, ranks] of Object.entries(await calibrationRanks(model, study))) {
    const held = ranks.filter((rank) => rank > 0.05 && rank < 0.95).length / ranks.length;
    pValues.push(uniformity(ranks));
    console.log(`| ${name} | ${quantity} | ${pValues.at(-1).toPrecision(2)} | ${(100 * held).toFixed(1)}% |`);
  }
}
engine.destroy();
process.exitCode = pValues.every((p) => p > 0.01 / pValues.length) ? 0 : 1;
