// Thin plate terms beside mgcv's on the same rows and k, by REML: node bench/thin-plate.mjs
import { execFileSync } from "node:child_process";
import { createEngine, gam } from "splinery";
import { generator, tabulate } from "./data.mjs";
import { largestGap } from "./gaps.mjs";
import { findR } from "./peer.mjs";

const CASES = [
  ["y ~ s(u, bs='tp', k=20)", 1000, "gaussian"],
  ["y ~ s(u, v, k=30)", 2000, "gaussian"],
  ["y ~ s(u, v, k=100)", 1000, "gaussian"],
  ["y ~ s(u, v, w, k=60)", 1000, "gaussian"],
  ["n ~ s(u, v, k=60)", 1000, "poisson"],
  ["y ~ s(u, v, k=100)", 20_000, "gaussian"],
];

const { command } = findR();
const engine = await createEngine({ backend: "cpu", threads: 1 });
const { uniform, normal } = generator(1);
const seconds = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6;
console.log(
  "formula, rows, family: CPU seconds here and in mgcv; the largest gap between the fits, in standard errors",
);
for (const [formula, rows, family] of CASES) {
  const [u, v, w] = [0, 1, 2].map(() => tabulate(rows, uniform));
  const y = u.map((_, i) => Math.sin(5 * u[i]) * Math.cos(2 * v[i]) + w[i] ** 2 + 0.3 * normal());
  const data = { u, v, w, y, n: y.map((value) => Math.round(3 * Math.exp(value))) };
  const start = seconds();
  const fit = await gam(formula, data, { family, engine });
  const own = seconds() - start;
  const program = `suppressMessages(library(mgcv)); d <- read.csv(file("stdin"))
time <- system.time(fit <- gam(${formula}, data = d, family = ${family}, method = "REML"))
cat(sum(time[1:2]), format(fitted(fit), digits = 12), sep = "\\n")`;
  const input = [Object.keys(data), ...u.map((_, i) => Object.values(data).map((column) => column[i]))].join("\n");
  const [peer, ...fitted] = String(execFileSync(command, ["-e", program.replaceAll("\n", "; ")], { input }))
    .trim()
    .split("\n")
    .map(Number);
  const gap = largestGap(fit.fitted(), fitted, fit.band(data).se);
  console.log(`${formula}, ${rows}, ${family}: ${own.toFixed(2)}, ${peer.toFixed(2)}; ${gap.toExponential(0)}`);
}
