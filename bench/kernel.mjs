// The figures of docs/kernel.md: how bands cover under each loss, and the CPU time of a full-rank classifier beside kernlab.
//   node bench/kernel.mjs coverage [data sets]
//   node bench/kernel.mjs cost [rows]
import { createEngine } from "splinery";
import { kernelMachine } from "splinery/kernel";
import { evenPoints, generator, NOISE, tabulate } from "./data.mjs";
import { findR, runPeer } from "./peer.mjs";
import svm from "./workloads/svm.mjs";

const engine = await createEngine({ backend: "cpu" });
const curve = (x) => Math.sin(6 * x);

async function coverage(sets = 50) {
  const at = evenPoints(50).map((x) => 0.02 + 0.96 * x);
  for (const options of [{ loss: "huber" }, { loss: "epsilon" }, { tau: 0.5 }, { tau: 0.9 }]) {
    const shift = options.tau === 0.9 ? 1.28155 * NOISE : 0;
    let covered = 0;
    for (let seed = 1; seed <= sets; seed++) {
      const random = generator(seed);
      const x = tabulate(300, random.uniform);
      const y = x.map((value) => curve(value) + NOISE * random.normal());
      const { lower, upper } = (await kernelMachine("y ~ s(x)", { x, y }, { ...options, engine })).band(at);
      covered += at.filter((value, i) => lower[i] <= curve(value) + shift && curve(value) + shift <= upper[i]).length;
    }
    console.log(JSON.stringify(options), (covered / (sets * at.length)).toFixed(3));
  }
}

async function cost(rows = 1000) {
  const data = svm.data({ rows });
  const models = {
    "full rank, gamma and λ given": ["kernel(x1, x2, x3, x4, gamma=0.2)", { lambda: 0.5 }],
    "full rank, both tuned": ["kernel(x1, x2, x3, x4)", {}],
    "k=100, gamma and λ given": ["kernel(x1, x2, x3, x4, gamma=0.2, k=100)", { lambda: 0.5 }],
    "four splines, tuned": ["s(x1) + s(x2) + s(x3) + s(x4)", {}],
  };
  const report = (name, seconds, { error }) => console.log(`${name}: ${seconds.toFixed(2)} s, test error ${error[0]}`);
  for (const [name, [terms, options]] of Object.entries(models)) {
    const before = process.cpuUsage();
    const fit = await kernelMachine(`y ~ ${terms}`, data.train, { ...options, engine });
    report(name, process.cpuUsage(before).user / 1e6, svm.answer({ svm: fit }, data));
  }
  const { seconds, answer } = runPeer(findR(), svm, data, 3);
  report("kernlab, the first of these", seconds, answer);
}

const [study, size] = process.argv.slice(2);
await (study === "cost" ? cost : coverage)(size && Number(size));
engine.destroy();
