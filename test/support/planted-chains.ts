// Chains whose draws are made up, so that what is computed from draws can be tested apart from any sampler.
import { Chains } from "../../src/api/chains.ts";
import { insideOf } from "../../src/api/fit.ts";
import { Run } from "../../src/engine/run.ts";
import { createItems } from "../../src/inference/problem.ts";
import { generator } from "./data.ts";

/** Draws come in opposite pairs about the fit. With `spread` 0 every one is the fit itself. */
export function plantedChains(fit, draws, spread, fitted = insideOf(fit)) {
  const { normal } = generator(7);
  const { model, record, problem } = fitted;
  const size = model.coefficients.length;
  const departures = new Float64Array(draws * size);
  for (let item = 0; spread > 0 && item < draws; item += 2) {
    const noise = model.coefficients.map(() => spread * normal());
    model.covariance.colour(noise, false);
    departures.set([...noise, ...noise.map((value) => -value)], item * size);
  }
  const around = (value, sd) => new Float64Array(draws).map(() => value * Math.exp(sd * spread * normal()));
  const sample = {
    ...createItems(draws, fit.lambda.length),
    ...{ chains: 1, draws, warmup: 0, thin: 1, departures, mean: model.coefficients, acceptance: {} },
    scale: around(fit.scale, record.scaleIsKnown ? 0 : 0.2),
    extras: fit.theta && spread > 0 ? { theta: around(fit.theta, 0.4) } : {},
  };
  return new Chains(sample, fitted, { convergence: [], converged: true }, new Run({}, problem.engine));
}
