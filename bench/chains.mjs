// What the samplers' workloads share: the priors, the answer and its checks.
import { tabulate } from "./data.mjs";
import { check, largestGap, rmsGap } from "./gaps.mjs";

/** jagam's own, for each λ / scale and for 1 / scale. */
export const PRIOR = { shape: 0.05, rate: 0.005 };

function moments(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return { mean, sd: Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1)) };
}

/** `effective` is the least bulk effective size of any log λ. */
export function answerOf(chains, { estimate, se }) {
  const sizes = chains.convergence.filter(({ name }) => name.startsWith("λ")).map(({ ess }) => ess);
  const logs = sizes.map((_, j) =>
    moments(tabulate(chains.length, (i) => Math.log(chains.lambda[i * sizes.length + j]))),
  );
  return {
    effective: [Math.min(...sizes)],
    rhat: [chains.rhat],
    logLambda: logs.map(({ mean }) => mean),
    logLambdaSd: logs.map(({ sd }) => sd),
    estimate,
    se,
  };
}

/** The limits are about four Monte Carlo errors of the peer's shortest run. */
export const againstJags = (ours, peer) => [
  check("R-hat", ours.rhat[0], 1.01),
  check("mean of log λ, in standard deviations", largestGap(ours.logLambda, peer.logLambda, ours.logLambdaSd), 0.3),
  check("its standard deviation, relative", largestGap(ours.logLambdaSd, peer.logLambdaSd, ours.logLambdaSd), 0.2),
  check("mean curve, rms in standard deviations", rmsGap(ours.estimate, peer.estimate, ours.se), 0.15),
  check("its standard deviation, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.1),
];
