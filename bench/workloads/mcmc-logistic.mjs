import { againstJags, answerOf, PRIOR } from "../chains.mjs";
import { evenPoints, generator, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

const DRAWS = 500;

export default {
  name: "mcmc-logistic",
  size: { rows: 2000, k: 20, chains: 16 },
  scaled: "chains",
  growth: [],
  describe: ({ rows, k, chains }) =>
    `${count(chains)} chains of ${DRAWS} draws, ${count(rows)} rows, logistic, two smooths of k = ${k}`,
  peer: "JAGS through `jagam`",
  targets: {},
  skipsGpu: true,

  data({ rows, k, chains }) {
    const random = generator(1);
    const [a, b] = [tabulate(rows, random.uniform), tabulate(rows, random.uniform)];
    const y = tabulate(rows, (i) => +(random.uniform() < 1 / (1 + Math.exp(Math.cos(4 * b[i]) - truth(a[i])))));
    const points = evenPoints(50);
    return { table: { a, b, y }, k, chains, at: { a: points, b: points.map((_, i) => points[(i * 37) % 50]) } };
  },

  async run({ gam, mcmc }, { table, k, chains }, engine) {
    const fit = await gam(`y ~ s(a, k=${k}) + s(b, k=${k})`, table, { family: "binomial", engine });
    return { mcmc: await mcmc(fit, { chains, draws: DRAWS, priors: { lambda: PRIOR }, engine }) };
  },

  answer: async ({ mcmc }, { at }) => answerOf(mcmc, await mcmc.band(at, { scale: "link" })),

  peerInput: ({ table, k, at }) => ({ ...table, k, atA: at.a, atB: at.b, prior: [PRIOR.shape, PRIOR.rate] }),

  againstPeer: againstJags,

  // Chains part for good once a verdict turns, so the two agree only within Monte Carlo error.
  againstFloat64: (gpu, cpu) => [
    check("mean of log λ, in standard deviations", largestGap(gpu.logLambda, cpu.logLambda, cpu.logLambdaSd), 0.15),
    check("mean curve, in standard deviations", largestGap(gpu.estimate, cpu.estimate, cpu.se), 0.15),
  ],
};
