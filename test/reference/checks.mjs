// What it takes to pass a case. A trial is { reference, data, recipe, engine }.
import { checkBatches, checkOwnBatches, givenOptions, SWEEP_CONTRACT } from "./batches.mjs";
import { absolute, fieldOf, relative } from "./compare.mjs";
import { observeLinearCox } from "./cox.mjs";
import { observe, observeMixed } from "./observe.mjs";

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

/** Resolves to the counts of `checkBatches`. */
export async function checkCase(verdict, trial) {
  const { reference, data, recipe, engine } = trial;
  const { model, expected } = reference;
  if (recipe.check) return recipe.check(verdict, trial);
  if (reference.kind === "lme") return checkMixed(verdict, trial);
  if (reference.kind === "coxph") return checkLinearCox(verdict, trial);
  if (recipe.also) await checkCase(verdict, { ...trial, recipe: recipe.also });
  const given = await recipe.fit(model, data, givenOptions(expected, engine));
  await verdict.compare("given", observe(given, trial), expected, rulesAtGivenLambda(trial));
  if (!model.lambdaFixed) {
    const searched = await recipe.fit(model, data, { engine });
    verdict.demand(searched.diagnostics.converged, "the search did not converge");
    await verdict.compare("searched", observe(searched, trial), expected, rulesAfterSearch(trial));
  }
  return checkBatches(verdict, given, trial);
}

/** The covariates' means are an input: they say where the cumulative hazard is taken. */
async function checkLinearCox(verdict, trial) {
  const { reference, data, recipe, engine } = trial;
  const fit = await recipe.fit(reference.model, data, { engine });
  const { covariateMeans: _, ...expected } = reference.expected;
  await verdict.compare("given", observeLinearCox(fit, trial), expected, () => relative(1e-8));
  return checkOwnBatches(verdict, fit, data, engine);
}

/** Such a case states no λ, so the batches are held to the fit that has just been checked. */
async function checkMixed(verdict, trial) {
  const { reference, data, recipe, engine } = trial;
  const fit = await recipe.fit(reference.model, data, { engine });
  const rules = (path) => relative(fieldOf(path) === "value" ? 1e-7 : 1e-4);
  await verdict.compare("searched", observeMixed(fit), reference.expected, rules);
  return checkOwnBatches(verdict, fit, data, engine);
}
