import { againstJags, answerOf, PRIOR } from "../chains.mjs";
import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

const DRAWS = 420;
/** The effective draws that each chain is counted on for. */
const EFFECTIVE = 391;

export default {
  name: "mcmc",
  size: { rows: 2000, k: 40, effective: 100_000 },
  scaled: "effective",
  growth: [{ entry: "effective", from: { effective: 50_000 } }],
  describe: ({ rows, k, effective }) => `${count(effective)} effective draws of log λ, ${count(rows)} rows, k = ${k}`,
  peer: "JAGS through `jagam`",
  targets: { default: 1000 },
  data: ({ rows, k, effective }) => ({ ...scatter(rows), k, effective, at: evenPoints(50) }),

  async run({ smooth, mcmc }, { x, y, k, effective }, engine) {
    const fit = await smooth(x, y, { k, engine });
    const priors = { lambda: PRIOR, scale: PRIOR };
    return { mcmc: await mcmc(fit, { chains: Math.ceil(effective / EFFECTIVE), draws: DRAWS, priors, engine }) };
  },

  answer: async ({ mcmc }, { at }) => answerOf(mcmc, await mcmc.band(at)),

  peerInput: ({ x, y, k, at }) => ({ x, y, k, at, prior: [PRIOR.shape, PRIOR.rate] }),

  againstPeer: (ours, peer, { effective }) => [
    check("effective draws short of those asked for", effective - ours.effective[0], 0),
    ...againstJags(ours, peer),
  ],

  // The chains have the same random numbers, and soon meet again if a verdict turns.
  againstFloat64: (gpu, cpu) => [
    check("mean of log λ, in standard deviations", largestGap(gpu.logLambda, cpu.logLambda, cpu.logLambdaSd), 1e-3),
    check("mean curve, in standard deviations", largestGap(gpu.estimate, cpu.estimate, cpu.se), 1e-3),
    check("its standard deviation, relative", largestGap(gpu.se, cpu.se, cpu.se), 1e-3),
  ],
};
