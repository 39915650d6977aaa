// Fits random additive models here and in mgcv, and checks that our search ends no higher than mgcv's.
//
//   npm run build && node bench/mgcv.mjs [--models 300] [--first 1] [--verbose]
//
// mgcv's answers are kept in .cache/mgcv. Exits with 1 if a fit crashes, or if the search loses in over 1% of the models.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createEngine, gam } from "../dist/index.js";
import { tabulate } from "./data.mjs";
import { randomModel } from "./mgcv-models.mjs";
import { findR } from "./peer.mjs";

const { values: flags } = parseArgs({
  options: {
    models: { type: "string", default: "300" },
    first: { type: "string", default: "1" },
    verbose: { type: "boolean" },
  },
});
const SCRIPT = fileURLToPath(new URL("mgcv.R", import.meta.url));
const CACHE = fileURLToPath(new URL("../.cache/mgcv/", import.meta.url));
const TOLERANCE = { search: 1e-6, criterion: 1e-6, fitted: 1e-5 };

function csvOf({ data, n }) {
  const columns = Object.values(data);
  return `${[Object.keys(data), ...tabulate(n, (i) => columns.map((column) => column[i]))].join("\n")}\n`;
}

function answersOfMgcv(models) {
  mkdirSync(CACHE, { recursive: true });
  const script = readFileSync(SCRIPT);
  const stems = models.map(
    (model) => CACHE + createHash("sha1").update(script).update(model.call).update(csvOf(model)).digest("hex"),
  );
  const missing = [...stems.keys()].filter((i) => !existsSync(`${stems[i]}.out`));
  try {
    for (const i of missing) {
      writeFileSync(`${stems[i]}.csv`, csvOf(models[i]));
      writeFileSync(`${stems[i]}.call`, `${models[i].call}\n`);
    }
    if (missing.length > 0)
      execFileSync(findR().command, ["--vanilla", SCRIPT, CACHE], {
        env: { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" },
      });
  } finally {
    for (const i of missing) for (const kind of ["csv", "call"]) rmSync(`${stems[i]}.${kind}`, { force: true });
  }
  return stems.map((stem) => {
    const lines = readFileSync(`${stem}.out`, "utf8").trim().split("\n");
    const entries = lines.map((line) => line.split(" "));
    return Object.fromEntries(
      entries.map(([name, ...rest]) => [name, name === "error" ? rest.join(" ") : rest.map(Number)]),
    );
  });
}

const engine = await createEngine({ backend: "cpu", threads: 1 });

async function compare({ formula, data, options }, theirs) {
  const fit = await gam(formula, data, { ...options, engine });
  const { converged, warnings } = fit.diagnostics;
  if (theirs.error) return { converged, warnings, error: theirs.error };
  const there = await gam(formula, data, {
    ...options,
    engine,
    lambda: theirs.lambda,
    theta: theirs.theta?.[0] ?? options.theta,
  });
  const { value } = there.criterion;
  const fitted = there.fitted();
  const gaps = theirs.fitted.map((mean, i) => Math.abs(mean - fitted[i]));
  return {
    converged,
    warnings,
    search: (fit.criterion.value - value) / Math.abs(value),
    criterion: Math.abs(value - theirs.criterion[0]) / Math.abs(value),
    fitted: Math.max(...gaps) / Math.max(...theirs.fitted.map(Math.abs)),
    detail: `ours ${fit.criterion.value} (edf ${fit.edf.toFixed(2)}), at mgcv's λ ${value} (edf ${there.edf.toFixed(2)}), mgcv's own ${theirs.criterion} (edf ${theirs.edf[0].toFixed(2)})`,
  };
}

const models = tabulate(Number(flags.models), (i) => randomModel(Number(flags.first) + i));
const answers = answersOfMgcv(models);
const results = [];
for (const [i, model] of models.entries()) {
  const result = await compare(model, answers[i]).catch((error) => ({ crash: error.message }));
  results.push(result);
  const troubles = [
    ...(result.crash ? [`crashed: ${result.crash}`] : []),
    ...(result.error ? [`mgcv stopped: ${result.error}`] : []),
    ...Object.keys(TOLERANCE).flatMap((name) =>
      name in result && !(result[name] <= TOLERANCE[name]) ? [`${name} ${result[name].toExponential(1)}`] : [],
    ),
    ...(result.converged === false ? result.warnings.map((warning) => warning.slice(0, 60)) : []),
  ];
  if (troubles.length === 0) continue;
  const { family, link, criterion, select } = model.options;
  console.log(
    `${model.seed}: n=${model.n} ${family} ${link} ${criterion}${select ? " select" : ""}: ${troubles.join("; ")}`,
  );
  if (flags.verbose) console.log(`    ${model.formula}\n    ${result.detail}`);
}

const count = (test) => results.filter(test).length;
const compared = count((result) => "search" in result);
const within = (name) => count((result) => result[name] <= TOLERANCE[name]);
const crashes = count(({ crash }) => crash);
console.table({
  Models: results.length,
  "Crashed here": crashes,
  "Stopped with an error in mgcv": count(({ error }) => error),
  "Reported here as not converged": count(({ converged }) => converged === false),
  Compared: compared,
  "Our λ is no worse, to 1e-6": within("search"),
  "Our λ is better by over 1e-4": count(({ search }) => search < -1e-4),
  "At mgcv's λ, same criterion to 1e-6": within("criterion"),
  "At mgcv's λ, same fitted values to 1e-5": within("fitted"),
});
process.exitCode = +(crashes > 0 || within("search") < 0.99 * compared);
