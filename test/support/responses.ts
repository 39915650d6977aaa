// One seeded table with a response for every family.
import { generator } from "./data.ts";

export function responses(n = 120, seed = 5) {
  const { uniform, normal } = generator(seed);
  const column = (value) => Array.from({ length: n }, (_, i) => value(i));
  const exponential = () => -Math.log(uniform());
  const gamma = () => (exponential() + exponential() + exponential() + exponential()) / 4;
  function poisson(mean) {
    let count = 0;
    for (let time = exponential(); time < mean; time += exponential()) count++;
    return count;
  }
  const [x, z] = [column(uniform), column(uniform)];
  const signal = column((i) => 0.6 * Math.sin(6 * x[i]) + 0.4 * Math.cos(4 * z[i]));
  const mean = signal.map((value) => 8 * Math.exp(0.8 * value));
  const trials = column((i) => 3 + (i % 5));
  const hit = (i) => +(uniform() < 0.3 * Math.exp(0.8 * signal[i]));
  return {
    x,
    z,
    g: column((i) => "abcd"[i % 4]),
    w: column((i) => 1 + (i % 3)),
    trials,
    real: column((i) => mean[i] + normal()),
    positive: column((i) => mean[i] * gamma()),
    count: column((i) => poisson(mean[i])),
    spread: column((i) => poisson(mean[i] * gamma())),
    binary: column((i) => +(uniform() < 1 / (1 + Math.exp(-2 * signal[i])))),
    successes: column((i) => Array.from({ length: trials[i] }, () => hit(i)).reduce((a, b) => a + b)),
  };
}

const SHARES = ["logit", "probit", "cloglog", "log"];
const COUNTS = ["log", "identity", "sqrt"];

export const FAMILY_CASES = [
  ["gaussian", "real", ["identity", "log", "inverse"]],
  ["binomial", "successes", SHARES],
  ["quasibinomial", "successes", SHARES],
  ["poisson", "count", COUNTS],
  ["quasipoisson", "spread", COUNTS],
  ["gamma", "positive", ["log", "inverse", "identity"]],
  ["negative-binomial", "spread", COUNTS],
].flatMap(([family, response, links]) =>
  links.map((link) => ({
    name: `${family} ${link}`,
    response,
    options: {
      family,
      link,
      ...(response === "successes" ? { trials: "trials" } : { weights: "w" }),
      ...(family === "negative-binomial" && { theta: 4 }),
    },
  })),
);
