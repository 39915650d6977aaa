// The CPU time of a 0.9 quantile curve, beside R's quantreg on the same unpenalized basis. RSCRIPT must have quantreg.
//
//   npm run build && node bench/quantile-speed.mjs [rows]
import { execFileSync } from "node:child_process";
import { createEngine } from "../dist/index.js";
import { quantileSmooth } from "../dist/robust.js";
import { generator, tabulate } from "./data.mjs";
import { markdown, ratio, time } from "./format.mjs";
import { median } from "./gaps.mjs";

const rows = Number(process.argv[2] ?? 100_000);
const engine = await createEngine({ backend: "cpu", threads: 1 });
const { uniform, normal } = generator(1);
const x = tabulate(rows, uniform);
const y = x.map((at) => Math.sin(6 * at) + (0.05 + 0.6 * at) * normal());

async function ours(options) {
  const seconds = [];
  let fit;
  for (let run = 0; run < 3; run++) {
    const start = process.cpuUsage();
    fit = await quantileSmooth(x, y, { tau: 0.9, engine, ...options });
    const { user, system } = process.cpuUsage(start);
    seconds.push((user + system) / 1e6);
  }
  return [median(seconds), fit.deviance];
}

const PEER = `
  d <- matrix(scan("stdin", quiet = TRUE), ncol = 2, byrow = TRUE); x <- d[, 1]; y <- d[, 2]
  loadNamespace("quantreg") -> q; set.seed(1)
  for (solver in list(q$rq.fit.fnb, q$rq.fit.pfn)) {
    spent <- system.time({
      B <- splines::splineDesign(min(x) + diff(range(x)) * (-3:40) / 37, x, outer.ok = TRUE)
      r <- y - B %*% suppressWarnings(solver(B, y, 0.9))$coefficients
    })
    cat(spent[[1]] + spent[[2]], format(sum(r * (0.9 - (r < 0))), digits = 15), "\\n")
  }`;
const [dense, pooled] = execFileSync(process.env.RSCRIPT ?? "Rscript", ["--vanilla", "-e", PEER], {
  input: x.map((at, i) => `${at} ${y[i]}`).join("\n"),
  encoding: "utf8",
  env: { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" },
})
  .trim()
  .split("\n")
  .map((line) => line.split(" ").map(Number));

const given = await ours({ k: 40, lambda: 0 });
const results = {
  "Splinery, k = 40 and λ = 0": given,
  "`rq.fit.fnb`": dense,
  "`rq.fit.pfn`": pooled,
  "Splinery, choosing k and λ": await ours({}),
};
const cells = ([name, [seconds, loss]]) => [name, time(seconds), ratio(seconds / given[0]), loss.toFixed(6)];
console.log(markdown([["Solver", "CPU time", "To the first", "Loss"], ...Object.entries(results).map(cells)]));
