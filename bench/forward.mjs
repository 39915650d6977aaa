// Forward selection: its test error on the "skin of the orange", its time beside mgcv's select=TRUE, and its growth.
//
//   npm run build && node bench/forward.mjs [--runs 50] [--peer-runs 10]
//   npm run build && node bench/forward.mjs --wide
//   npm run build && node bench/forward.mjs --growth
//   npm run build && node bench/forward.mjs --rules [--runs 50]
import { parseArgs } from "node:util";
import { createEngine } from "splinery";
import { forwardSelect } from "splinery/variational";
import { tabulate } from "./data.mjs";
import { manyCandidates, REAL } from "./forward-data.mjs";
import { orange } from "./orange-data.mjs";
import { findR, runPeer } from "./peer.mjs";

const { values } = parseArgs({
  options: {
    runs: { type: "string", default: "50" },
    "peer-runs": { type: "string", default: "10" },
    wide: { type: "boolean" },
    rules: { type: "boolean" },
    growth: { type: "boolean" },
  },
});
const engine = await createEngine({ backend: "cpu", threads: 1 });
const meanOf = (items, value) => items.reduce((total, item, i) => total + value(item, i), 0) / items.length;
const row = (...cells) => console.log(cells.join(" | "));

async function timedSelection(train, options) {
  const before = process.cpuUsage();
  const fit = await forwardSelect("y ~ .", train, { engine, ...options });
  const { user, system } = process.cpuUsage(before);
  return { fit, seconds: (user + system) / 1e6 };
}

function mgcv(r, { names, train, test }, settings) {
  const matrix = (table) => names.flatMap((name) => table[name]);
  const peerInput = () => ({
    predictors: names.length,
    train: matrix(train),
    test: matrix(test),
    y: train.y,
    ...settings,
  });
  return runPeer(r, { name: "forward", peerInput }, undefined, 1);
}

async function skinOfTheOrange() {
  const peerRuns = Number(values["peer-runs"]);
  const r = peerRuns > 0 && findR();
  const errorOf = (link, { test }) => meanOf(test.y, (y, i) => +(link[i] > 0 !== (y === 1)));
  function report(predictors, method, runs, ...more) {
    const error = meanOf(runs, (run) => run.error);
    const se = Math.sqrt(meanOf(runs, (run) => (run.error - error) ** 2) / (runs.length - 1));
    row(
      predictors,
      method,
      runs.length,
      `${error.toFixed(4)} (${se.toFixed(4)})`,
      meanOf(runs, (run) => run.seconds).toFixed(2),
      ...more,
    );
  }
  row("predictors", "method", "runs", "test error (se)", "CPU seconds a fit", "real and noise predictors kept");
  for (const [predictors, published, kept] of [
    [4, "0.0945 (0.0039)", ""],
    [10, "0.1192 (0.0087)", "3.92, 0.78"],
  ]) {
    const sets = tabulate(Number(values.runs), (run) => orange(run + 1, predictors));
    row(predictors, "published", 50, published, "", kept);
    for (const [method, options] of [
      ["default", {}],
      ["k = 6, as mgcv has", { k: 6 }],
      ["aic, patience 0", { rule: "aic", patience: 0 }],
    ]) {
      const runs = [];
      for (const set of sets) {
        const { fit, seconds } = await timedSelection(set.train, { family: "binomial", ...options });
        const real = fit.selected.filter((name) => set.names.indexOf(name) < 4).length;
        runs.push({
          seconds,
          real,
          noise: fit.selected.length - real,
          error: errorOf(fit.predict(set.test, { scale: "link" }), set),
        });
      }
      report(
        predictors,
        method,
        runs,
        ["real", "noise"].map((kind) => meanOf(runs, (run) => run[kind]).toFixed(2)).join(", "),
      );
      if (r && method === "default") report(predictors, "default, on mgcv's runs", runs.slice(0, peerRuns));
    }
    if (!r) continue;
    const runs = sets.slice(0, peerRuns).map((set) => {
      // With mgcv's default of 10, ten smooths would have nearly as many coefficients as there are rows.
      const { seconds, answer } = mgcv(r, set, { k: 6, binomial: 1, bam: 0 });
      return { seconds, error: errorOf(answer.link, set) };
    });
    report(predictors, "gam(select = TRUE)", runs);
  }
}

async function wide() {
  const r = findR();
  row("rows × candidates", "CPU seconds, test MSE", "of bam(select = TRUE, discrete = TRUE)");
  for (const count of [20, 40, 80]) {
    // The peer's script takes numbers only, so the factor is part of the noise.
    const [train, test] = [1, 2].map((seed) => {
      const { group: _, ...table } = manyCandidates(2000, count, "gaussian", seed);
      return table;
    });
    const figures = (seconds, link) =>
      `${seconds.toFixed(2)}, ${meanOf(test.y, (y, i) => (y - link[i]) ** 2).toFixed(4)}`;
    const { fit, seconds } = await timedSelection(train);
    const peer = mgcv(r, { names: Object.keys(train).slice(1), train, test }, { k: 10, binomial: 0, bam: 1 });
    row(`2000 × ${count}`, figures(seconds, fit.predict(test)), figures(peer.seconds, peer.answer.link));
  }
}

async function growth() {
  row("family", "rows × candidates", "CPU seconds", "steps", "real and noise predictors kept");
  for (const family of ["gaussian", "binomial"]) {
    await timedSelection(manyCandidates(1000, 100, family), { family });
    for (const [rows, count] of [
      [1000, 100],
      [1000, 1000],
      [10_000, 100],
      [100_000, 100],
    ]) {
      const { fit, seconds } = await timedSelection(manyCandidates(rows, count - 1, family), { family });
      const real = fit.selected.filter((name) => REAL.includes(name)).length;
      row(
        family,
        `${rows} × ${count}`,
        seconds.toFixed(2),
        fit.path.length - 1,
        `${real}, ${fit.selected.length - real}`,
      );
    }
  }
}

async function rules() {
  row("rule", "real and noise predictors kept", "test MSE");
  const test = manyCandidates(2000, 99, "gaussian", 0);
  for (const rule of ["ric", "bic", "aic"]) {
    const runs = [];
    for (let seed = 1; seed <= Number(values.runs); seed++) {
      const { fit } = await timedSelection(manyCandidates(300, 99, "gaussian", seed), { rule });
      const real = fit.selected.filter((name) => REAL.includes(name)).length;
      const predicted = fit.predict(test);
      runs.push([real, fit.selected.length - real, meanOf(test.y, (y, i) => (y - predicted[i]) ** 2)]);
    }
    const [real, noise, error] = [0, 1, 2].map((j) => meanOf(runs, (run) => run[j]).toFixed(2));
    row(rule, `${real}, ${noise}`, error);
  }
}

const studies = { growth, wide, rules };
await (studies[Object.keys(studies).find((name) => values[name])] ?? skinOfTheOrange)();
engine.destroy();
