// Posteriors from Costa (2008): one by numerical integration over log λ, and the thesis's Table 6.1.
import { gam, mcmc, smooth } from "splinery";
import { absolute } from "./compare.mjs";
import { unionModel } from "./published.mjs";

async function knownScale(_, engine) {
  const x = Array.from({ length: 21 }, (_, i) => i / 20);
  const y = x.map((t) => Math.sin(8 * t - 4) + 2 * Math.exp(-16 * (4 * t - 2) ** 2));
  const knots = [0, 0.2, 0.45, 0.55, 0.8, 1];
  const fit = await smooth(x, y, { basis: "hermite", order: 2, knots, scale: 0.3 ** 2, engine });
  const chains = await mcmc(fit, { chains: 100, draws: 1000, priors: { lambda: { shape: 1, rate: 1e-4 } } });
  const { estimate, se } = await chains.band([0.5]);
  const meanLog = chains.lambda.reduce((total, lambda) => total + Math.log(lambda), 0) / chains.length;
  // Each tolerance is about four Monte Carlo errors.
  const figures = {
    "mean of ln λ": [[meanLog], [-7.0218 + Math.log(0.3 ** 2)], 0.015],
    "mean of g(0.5)": [estimate, [1.30035], 0.003],
    "sd of g(0.5)": [se, [0.23669], 0.0025],
  };
  return { chains, figures };
}

/** The thesis prints the Hispanic coefficient as −0.6, at the end of its own interval. The sign is a misprint. */
const TABLE = {
  "(Intercept)": [-1.5, -1.9, -1.1],
  other: [0.8, 0.1, 1.4],
  hispanic: [0.6, -0.6, 1.8],
  female: [-0.7, -1.3, -0.2],
  south: [-0.5, -1.2, 0.1],
};

async function union(table, engine) {
  const { formula, data } = unionModel(table);
  const fit = await gam(formula, data, { engine, family: "binomial" });
  // Enough for the linear terms, which mix far faster than λ does under this prior.
  const schedule = { chains: 32, warmup: 100, draws: 150, thin: 1 };
  const chains = await mcmc(fit, { ...schedule, priors: { lambda: { shape: 1e-4, rate: 1e-4 } } });
  const rows = chains.summary().parametric;
  const figures = Object.entries(TABLE).map(([name, printed]) => {
    const { estimate, lower, upper } = rows.find((row) => row.name === name);
    return [name, [[estimate, lower, upper], printed, 0.1]];
  });
  return { chains, figures: Object.fromEntries(figures) };
}

export const PUBLISHED_CHAINS = [
  { id: "published-mcmc-known-scale", observe: knownScale },
  { id: "published-mcmc-union", data: { file: "trade.union.csv", n: 534 }, observe: union },
];

export async function checkPublishedChains(verdict, table, engine, { observe }) {
  const { chains, figures } = await observe(table, engine);
  const { backend, redone } = chains.diagnostics;
  verdict.demand(backend === engine.backend, `the chains ran on the ${backend}`);
  for (const { name, ess } of chains.summary().parametric)
    verdict.demand(ess > 1000, `${name} has ${ess} effective draws`);
  for (const [name, [values, wanted, tolerance]] of Object.entries(figures))
    await verdict.compare(`${name}: ${values} for ${wanted}`, values, wanted, () => absolute(tolerance));
  return { chains: { redone, items: chains.chains } };
}
