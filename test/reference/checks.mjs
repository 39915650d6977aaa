// What it takes to pass a case. A trial is { reference, data, recipe, engine }.
import { createEngine, sweep } from "splinery";
import { absolute, eachRelative, relative } from "./compare.mjs";
import { observe } from "./observe.mjs";

/** The accuracy contract of the GPU. A likelihood is in its own units. */
const SWEEP_CONTRACT = {
  edf: absolute(2e-3),
  deviance: eachRelative(5e-4),
  rss: eachRelative(5e-4),
  gcv: eachRelative(5e-4),
  loocv: eachRelative(5e-4),
  reml: absolute(0.05),
  ml: absolute(0.05),
};
const SHARE_OF_STANDARD_ERROR = 0.02;
/** The most of a sweep that the CPU may take over. */
const SHARE_REDONE = 0.01;

const fieldOf = (path) => path.split(".").at(-1);

/** What this parametrization cannot be held to. */
const dependsOnBasis = (path, owner) => fieldOf(path) === "value" && owner.valueDependsOnBasis;

function rulesAtGivenLambda({ engine }) {
  return (path, owner) => {
    const field = fieldOf(path);
    if (["lambdaAtBoundary", "valueDependsOnBasis"].includes(field) || dependsOnBasis(path, owner)) return undefined;
    return (engine.backend === "gpu" && path.includes(".sweep.") && SWEEP_CONTRACT[field]) || relative(1e-8);
  };
}

function rulesAfterSearch({ reference }) {
  const anyAtBoundary = reference.expected.lambdaAtBoundary.includes(true);
  return (path, owner) => {
    const field = fieldOf(path);
    if (field === "valueDependsOnBasis" || dependsOnBasis(path, owner)) return undefined;
    if (field === "lambda") {
      const logs = (lambda) => lambda.map((value, i) => (owner.lambdaAtBoundary[i] ? 0 : Math.log(value)));
      return (actual, expected) => absolute(1e-3)(logs(actual), logs(expected));
    }
    if (field === "edf" && anyAtBoundary) return absolute(0.01);
    return relative(["value", "invariant"].includes(field) ? 1e-7 : 1e-4);
  };
}

/** Four decades each way. A short sweep and a long one may take different forms, so both are run. */
function axesAround(lambda, count) {
  const points = 2 * Math.floor(count ** (1 / lambda.length) / 2) + 1;
  const axis = (centre) => Array.from({ length: points }, (_, i) => centre * 10 ** ((8 * i) / (points - 1) - 4 || 0));
  return lambda.map((centre) => (points === 1 ? [centre] : axis(centre)));
}

/** A Fit is finished in float64 on the host, so only batches prove anything about the kernels. */
async function checkBatches(verdict, fit, { reference, data, recipe, engine }) {
  const { model, grid, expected } = reference;
  const onGpu = engine.backend === "gpu";
  const takeovers = { redone: 0, items: 0 };
  function count(what, { diagnostics, length }) {
    verdict.demand(diagnostics.backend === engine.backend, `${what} ran on the ${diagnostics.backend}`);
    verdict.demand(diagnostics.redone <= SHARE_REDONE * length, `the CPU took over ${diagnostics.redone} of ${what}`);
    takeovers.redone += diagnostics.redone;
    takeovers.items += length;
  }

  const rules = (path) => (onGpu ? SWEEP_CONTRACT[fieldOf(path)] : relative(1e-8));
  for (const size of [17, 2001]) {
    const lambda = axesAround(expected.lambda, size);
    const scores = await sweep(fit, { lambda, engine });
    const what = `a sweep of ${scores.length}`;
    count(what, scores);
    const [edf, deviance] = [scores.edf, scores.deviance].map((values) => values[(scores.length - 1) / 2]);
    await verdict.compare(what, { edf, deviance }, { edf: expected.edf, deviance: expected.deviance }, rules);
    if (!onGpu) continue;
    const exact = await sweep(fit, { lambda, engine: await createEngine({ backend: "cpu", threads: 1 }) });
    const columns = Object.fromEntries(["edf", "deviance", "gcv", "reml"].map((name) => [name, [...exact[name]]]));
    await verdict.compare(what, scores, columns, rules);
  }

  const batch = await recipe.replicate(model, data, { engine, lambda: expected.lambda });
  count("the replicate", batch);
  const [curve] = await batch.predict(grid, { scale: "link" });
  const inErrors = (values) => values.map((value, i) => value / expected.se[i]);
  const rule = (actual, wanted) => absolute(SHARE_OF_STANDARD_ERROR)(inErrors(actual), inErrors(wanted));
  await verdict.compare("replicate", curve, expected.fit, () => (onGpu ? rule : relative(1e-8)));
  return takeovers;
}

/** Resolves to how many of the batches' items the CPU took over. */
export async function checkCase(verdict, trial) {
  const { reference, data, recipe, engine } = trial;
  const { model, expected } = reference;
  const given = await recipe.fit(model, data, { engine, lambda: expected.lambda });
  await verdict.compare("given", observe(given, trial), expected, rulesAtGivenLambda(trial));
  if (!model.lambdaFixed) {
    const searched = await recipe.fit(model, data, { engine });
    verdict.demand(searched.diagnostics.converged, "the search did not converge");
    await verdict.compare("searched", observe(searched, trial), expected, rulesAfterSearch(trial));
  }
  return checkBatches(verdict, given, trial);
}
