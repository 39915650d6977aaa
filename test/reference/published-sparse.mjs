// The simulation of Segal, Elliott, Braun and Jiang (§8), at the λ and τ that its authors recorded. The converged
// figures are from an independent float64 solve, and the ridge df is that of their Table 2.
import { bootstrap, sweep } from "splinery";
import { sparseSmooth } from "splinery/sparse";
import { absolute } from "./compare.mjs";

export const SPARSE = { id: "published-sparse-subjects", data: { file: "l1.sim.csv", n: 450 } };

const LAMBDA = [0.16874138, 0.05022336];
const CURVE = [
  0.9816, 0.9679, 0.9542, 0.9406, 0.9269, 1.0268, 1.1267, 1.2062, 1.2857, 1.1937, 1.1016, 1.0096, 0.9372, 1.222, 1.5067,
  1.8314, 2.156, 1.6743, 1.1926, 0.711, 0.2293,
];

export async function checkSparse(verdict, { x, y, id }, engine) {
  const options = { subject: id, k: 21, range: [0, 1], engine };
  const fit = await sparseSmooth(x, y, { ...options, lambda: LAMBDA, bandLambda: LAMBDA[0] });
  const within = (name, found, expected, tolerance) =>
    verdict.compare(name, found, expected, () => absolute(tolerance));
  const knots = CURVE.map((_, j) => j / 20);
  const places = (own, cutoff, merge) => own.changePoints({ cutoff, merge }).map(({ at }) => at);
  await within("objective", fit.objective, 3.57966983, 1e-8);
  await within("curve", fit.predict(knots), CURVE, 1e-4);
  await within("RSS", fit.deviance, 4.0663471, 1e-7);
  await within("Stein's df", [fit.edf, ...fit.terms.map(({ edf }) => edf)], [57.558, 8, 48.558], 1e-3);
  await within("ADMM df", fit.countedEdf, 1 + 8 + 49.7, 5e-3);
  await within(
    "ridge df",
    fit.influence().leverage.reduce((total, own) => total + own),
    67.2,
    0.05,
  );
  await within("non-zeros", places(fit, 0, false), [0.2, 0.3, 0.4, 0.55, 0.6, 0.7, 0.8], 1e-12);

  // The λ past which no difference is left is 30.105.
  const swept = await sweep(fit, { lambda: [[LAMBDA[0], 0.99 * 30.105, 1.01 * 30.105], [LAMBDA[1]]] });
  await within("the curve of a batch", (await swept.predict(knots))[0], CURVE, 1e-4);
  await within("differences about λ max", Math.round(swept.edf[1] - swept.edf[2]), 1, 0.1);
  const draws = await bootstrap(fit, { replicates: 200 });
  verdict.demand(draws.failed === 0 && draws.diagnostics.redone < 10, "replicates failed, or the CPU took them over");

  // With its own tuning it finds the four true breaks, and the true spread of the subjects.
  const tuned = await sparseSmooth(x, y, { subject: id, engine });
  await within("change points", places(tuned, 0.1, true), [0.2, 0.4, 0.6, 0.8], 0.01);
  await within("the subjects' sd", tuned.terms[1].sd, 1, 0.05);
  return { replicates: { redone: draws.diagnostics.redone, items: draws.length } };
}
