import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

/** The accuracy contract of a sweep on the GPU. Either back end must meet it against R too. */
const agreement = (ours, other) => [
  check("edf", largestGap(ours.edf, other.edf), 2e-3),
  check("deviance, relative", largestGap(ours.deviance, other.deviance, other.deviance), 5e-4),
  check("GCV, relative", largestGap(ours.gcv, other.gcv, other.gcv), 5e-4),
  check("REML", largestGap(ours.reml, other.reml), 0.05),
  check("AIC", largestGap(ours.aic, other.aic), 0.1),
];

export default {
  name: "sweep",
  size: { rows: 10_000, k: 100, lambdas: 100_000 },
  scaled: "lambdas",
  growth: [{ entry: "lambdas" }, { entry: "k", from: { lambdas: 10_000 } }],
  describe: ({ rows, k, lambdas }) => `${count(lambdas)} λ, ${count(rows)} rows, k = ${count(k)}`,
  peer: "Demmler-Reinsch in vectorised R",
  targets: { default: 15 },
  data: ({ rows, k, lambdas }) => ({ ...scatter(rows), k, lambda: evenPoints(lambdas).map((t) => 10 ** (12 * t - 4)) }),

  async run({ smooth, sweep }, { x, y, k, lambda }, engine) {
    return { sweep: await sweep(await smooth(x, y, { k, engine }), { lambda, engine }) };
  },

  // REML has a constant that depends on the parametrization, so it is compared from its first value.
  answer: ({ sweep: { edf, deviance, gcv, reml, aic } }) => ({
    edf,
    deviance,
    gcv,
    reml: reml.map((value) => value - reml[0]),
    aic,
  }),

  peerInput: (data) => data,
  againstPeer: agreement,
  againstFloat64: agreement,
};
