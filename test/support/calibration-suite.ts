// Simulation-based calibration on one back end.
import { createEngine } from "splinery";
import { afterEach, expect, test } from "vitest";
import { calibrationRanks, MODELS, uniformity } from "../../bench/calibration-study.mjs";

/** Slips that an author of a sampler might make, each as the density that the chains would then follow. */
const ERRORS = {
  "leaves out the Jacobian of log λ": (target) => ({
    ...target,
    lambdaPriors: target.lambdaPriors.map((prior) => ({ ...prior, shape: prior.shape - 1 })),
  }),
  "counts the penalized coefficients twice in the scale's shape": (target) => ({
    ...target,
    df: target.df + target.space.penalized,
  }),
};

/** A model has up to 7 quantities, so a right sampler would fail under 1% of seeds. */
const THRESHOLD = 1e-3;
/** One draw from each of many short chains: they are independent, and a software GPU's time goes by the steps. */
const SCHEDULE = { chains: 15, draws: 1, thin: 1 };

/** `planted.error` is applied to each target on its way to the sampler. `sets` has a count for each model. */
export async function calibrationSuite(engine, planted, { sets, warmup, plantedIn }) {
  const fitEngine = await createEngine({ backend: "cpu", threads: 1 });
  afterEach(() => {
    planted.error = undefined;
  });

  async function unevenQuantities(model) {
    const ranks = await calibrationRanks(MODELS[model], { ...SCHEDULE, sets: sets[model], warmup, engine, fitEngine });
    return Object.keys(ranks).filter((name) => !(uniformity(ranks[name]) > THRESHOLD));
  }

  test.each(Object.keys(MODELS))("the %s model's ranks are uniform", async (model) => {
    expect(await unevenQuantities(model)).toEqual([]);
  });

  const failures = [
    ["gaussian", Object.keys(ERRORS)[0], "log λ1"],
    ["gaussian", Object.keys(ERRORS)[1], "scale"],
    ["logistic", Object.keys(ERRORS)[0], "log λ1"],
  ];
  test.each(failures.filter(([model]) => plantedIn.includes(model)))(
    "a %s sampler that %s fails the same check",
    async (model, error, quantity) => {
      planted.error = ERRORS[error];
      expect(await unevenQuantities(model)).toContain(quantity);
    },
  );
}
