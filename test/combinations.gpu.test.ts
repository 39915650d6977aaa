// The batches of every kind of fit, on the GPU against the CPU. Shaders are slow to compile on a software driver, so only
// SPLINERY_COMBINATIONS=all runs every one.
import { bootstrap, createEngine, posterior } from "splinery";
import { afterAll, expect, test } from "vitest";
import { generator } from "./support/data.ts";
import { covering, METHODS, MODELS, POINTS, WHOLE_PRODUCT } from "./support/every-fit.ts";
import { isListed } from "./support/exceptions.ts";
import { errorsApart, fitted, LINK, OPERATIONS } from "./support/operations.ts";

const [gpu, cpu] = await Promise.all([createEngine({ backend: "gpu" }), createEngine({ backend: "cpu", threads: 1 })]);
afterAll(() => gpu.destroy());

/** One seed gives the same draws on both back ends. */
const alike =
  (draw) =>
  async ({ fit }) => {
    const [found, exact] = [await draw(fit, gpu), await draw(fit, cpu)];
    expect(found.status).toEqual(exact.status);
    const [curves, expected] = [await found.predict(POINTS, LINK), await exact.predict(POINTS, LINK)];
    expect(Math.max(...curves.map((curve, item) => errorsApart(fit, curve, expected[item])))).toBeLessThan(0.02);
    return found;
  };

const BATCHES = {
  posterior: alike((fit, engine) => posterior(fit, { draws: 8, engine })),
  sweep: (made) => OPERATIONS.sweep(made, gpu),
  bootstrap: alike((fit, engine) => bootstrap(fit, { replicates: 8, reselect: false, engine })),
  // Rounding soon parts two chains, so these are held to the band.
  mcmc: (made) => OPERATIONS.mcmc(made, gpu),
};

const casesOf = (kind) =>
  Object.keys(BATCHES)
    .filter((operation) => !isListed(kind, "refuses", operation))
    .map((operation) => ({ ...kind, operation }));

/** One batch for each function and each family. Chains are the slowest to compile, so only Gaussian ones come up. */
function sampled(kinds) {
  const random = generator(1);
  const groups = kinds.map(({ name, family }) => family ?? name);
  return [...new Set(groups)].map((group) => {
    const cases = kinds
      .filter((_, i) => groups[i] === group)
      .flatMap(casesOf)
      .filter(({ operation }) => (operation === "mcmc") === (group === "gaussian"));
    return cases[Math.floor(cases.length * random.uniform())];
  });
}

const KINDS = [...METHODS, ...covering(MODELS, 2)];

test.each(WHOLE_PRODUCT ? KINDS.flatMap(casesOf) : sampled(KINDS))(
  "$label: $operation",
  async ({ operation, ...kind }) => {
    const { diagnostics, length } = await BATCHES[operation](await fitted(kind, cpu));
    const isOnCpu = diagnostics.backend === "cpu" || diagnostics.redone === length;
    expect(isOnCpu, diagnostics.reason).toBe(isListed(kind, "onCpu", operation));
  },
);
