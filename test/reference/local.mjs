// The cases of kind "local-polynomial", and the figures that Fan and Gijbels (1996) give for the motorcycle data.
import { bootstrap, createEngine, sweep } from "splinery";
import { localPolynomial } from "splinery/local";
import { absolute, eachRelative, relative } from "./compare.mjs";

const cpu = await createEngine({ backend: "cpu" });

/** A sweep must give the case's figures, and replicates must be those of float64. */
async function checkBatches(verdict, fit, at, expected, engine) {
  const swept = await sweep(fit, { lambda: [0.5, 1, 2, 8].map((factor) => factor * fit.bandwidth), engine });
  const onGpu = engine.backend === "gpu";
  const seen = { edf: swept.edf[1], rss: swept.deviance[1], gcv: swept.gcv[1], loocv: swept.cv[1] };
  for (const [name, value] of Object.entries(seen)) {
    const contract = name === "edf" ? absolute(2e-3) : relative(5e-4);
    await verdict.compare(`sweep.${name}`, value, expected[name], () => (onGpu ? contract : relative(1e-8)));
  }
  const [curve] = await swept.predict(at, { items: [1, 2] });
  await verdict.compare("sweep.fit", curve, expected.fit, () => relative(1e-8));
  const options = { replicates: 32, method: "bayesian" };
  const [draws, exact] = [
    await bootstrap(fit, { ...options, engine }),
    await bootstrap(fit, { ...options, engine: cpu }),
  ];
  const inErrors = (curves) => curves.flatMap((own) => Array.from(own, (value, i) => value / expected.se[i]));
  const [ours, theirs] = [inErrors(await draws.predict(at)), inErrors(await exact.predict(at))];
  await verdict.compare("replicates", ours, theirs, () => absolute(0.02));
  for (const { diagnostics } of [swept, draws])
    verdict.demand(diagnostics.backend === engine.backend, diagnostics.reason);
  return {
    bandwidths: { redone: swept.diagnostics.redone, items: swept.length },
    replicates: { redone: draws.diagnostics.redone, items: draws.length },
  };
}

async function checkMotorcycle(verdict, x, y, engine) {
  const chosen = async (bandwidth, options) =>
    (await localPolynomial(x, y, { bandwidth, engine, ...options })).bandwidth;
  const whole = { interval: [2.4, 57.6] };
  const figures = {
    ruleOfThumb: [await chosen("rule-of-thumb"), 7.7],
    rsc: [await chosen("rsc"), 2.746],
    refined: [await chosen("refined"), 3.379],
    refinedSlope: [await chosen("refined", { derivative: 1 }), 5.441],
    refinedWhole: [await chosen("refined", whole), 2.792],
    refinedWholeSlope: [await chosen("refined", { ...whole, derivative: 1 }), 3.071],
  };
  for (const [name, [ours, theirs]] of Object.entries(figures))
    await verdict.compare(name, ours, theirs, () => eachRelative(1e-3));
}

export const localCurves = {
  covers: () => true,
  async check(verdict, { reference: { id, model, grid, expected }, data, engine }) {
    const [x, y, at] = [data[model.x], data[model.response], grid[model.x]];
    const { degree, kernel, bandwidth } = model;
    const fit = await localPolynomial(x, y, { degree, kernel, bandwidth, engine });
    const { estimate, se } = fit.band(at);
    const observed = {
      edf: fit.edf,
      traceLLt: fit.residualDf - fit.n + 2 * fit.edf,
      rss: fit.deviance,
      scale: fit.scale,
      gcv: async () => (await sweep(fit, { lambda: [bandwidth], engine: cpu })).gcv[0],
      loocv: async () => (await sweep(fit, { lambda: [bandwidth], engine: cpu })).cv[0],
      fit: estimate,
      se,
      derivative: () => fit.predict(at, { derivative: 1 }),
      secondDerivative: () => fit.predict(at, { derivative: 2 }),
    };
    await verdict.compare("given", observed, expected, () => relative(1e-8));
    if (expected.dpill) {
      const plugIn = await localPolynomial(x, y, { kernel, bandwidth: "plug-in", engine });
      await verdict.compare("plugIn", plugIn.bandwidth, expected.dpill, () => relative(0.02));
    }
    if (id === "local-linear-mcycle") await checkMotorcycle(verdict, x, y, engine);
    return checkBatches(verdict, fit, at, expected, engine);
  },
};
