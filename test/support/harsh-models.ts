// Seeded additive models that are hard on float32.
import { generator } from "./data.ts";

const logistic = (eta) => 1 / (1 + Math.exp(-eta));

function poisson(random, mean) {
  if (mean > 50) return Math.max(0, Math.round(mean + Math.sqrt(mean) * random.normal()));
  let count = 0;
  for (let product = random.uniform(); product > Math.exp(-mean); product *= random.uniform()) count++;
  return count;
}

const successes = (chance) => (random, eta, trials) => {
  const p = chance(eta);
  if (trials > 100) return Math.round(trials * p + Math.sqrt(trials * p * (1 - p)) * random.normal());
  return Array.from({ length: trials }, random.uniform).filter((u) => u < p).length;
};

const binomial = (link, chance) => [{ family: "binomial", link, trials: "size" }, [1, 1, 10, 1e5], successes(chance)];
const counts = (family, link, mean) => [
  { family, link },
  [1, 5, 1e3, 1e6],
  (r, eta, size) => poisson(r, size * mean(eta, r)),
];
const positive = (family, link, mean) => [
  { family, link },
  [0.3, 0.3, 0.01, 1e-4],
  (r, eta, sd) => mean(eta) * Math.exp(sd * r.normal()),
];

/** For each: its options, the choices of noise or of size, and how a response is drawn. */
export const FAMILIES = {
  gaussian: [{}, [1, 0.3, 0.3, 0.01, 1e-6], (random, eta, sd) => 5 + eta + sd * random.normal()],
  logit: binomial("logit", logistic),
  probit: binomial("probit", (eta) => logistic(1.2 * eta)),
  cloglog: binomial("cloglog", (eta) => logistic(eta - 1)),
  poisson: counts("poisson", "log", Math.exp),
  "poisson-sqrt": counts("poisson", "sqrt", (eta) => (2 + eta / 3) ** 2),
  "quasi-poisson": counts("quasipoisson", "log", (eta, random) => Math.exp(eta + 0.1 * random.normal())),
  "negative-binomial": counts("negative-binomial", "log", (eta, random) => Math.exp(eta + 0.5 * random.normal())),
  "gamma-log": positive("gamma", "log", Math.exp),
  "gamma-inverse": positive("gamma", "inverse", (eta) => 1 / (8 + eta)),
  "gaussian-log": positive("gaussian", "log", (eta) => Math.exp(eta / 3)),
};

const TERMS = [
  "s(u, k=10) + s(v, k=10) + s(w, k=8)",
  "s(u, k=40) + s(v, k=12, order=3) + f",
  's(u, k=12, bs="cr") + s(v, k=10, bs="cp", period=c(0, 1)) + w',
  "f + s(u, k=8, by=f)",
  "s(u, k=10) + s(u, k=10, by=w)",
  's(u, k=12, basis="hermite", order=c(1, 2)) + s(v, k=10, basis="truncated", degree=1)',
  "s(u, k=10) + v + re(id)",
  "s(u, k=8) + re(id) + re(f)",
  "s(u, k=8) + v + (v | id)",
];

/** An ordinary problem has a few hundred noisy rows, and covariates that are unrelated. */
export function modelProblem(kind, seed, { ordinary = false, terms = TERMS[seed % TERMS.length] } = {}) {
  const random = generator(7919 * seed + 101 * Object.keys(FAMILIES).indexOf(kind));
  const pick = (list) => list[Math.floor(random.uniform() * list.length)];
  const [family, sizes, respond] = FAMILIES[kind];
  const n = pick(
    ordinary ? [400] : [15, 40, 200, 200, 1000, terms.includes("id") && kind === "gaussian" ? 6000 : 2000],
  );
  const size = pick(ordinary ? sizes.slice(0, 2) : sizes);
  const kinship = pick(ordinary ? [0] : [0, 0, 0.8, 0.99]);
  const weightDecades = kind === "gaussian" && !ordinary ? pick([0, 2, 6]) : 0;
  const levels = Math.ceil(n / pick(ordinary ? [8] : [2, 5, 40])) + 1;
  const ar1 = kind === "gaussian" && !ordinary && !terms.includes("id") && pick([false, false, 0.5, 0.95]);
  const effects = Array.from({ length: levels }, () => [0.5 * random.normal(), 0.4 * random.normal()]);
  const rows = Array.from({ length: n }, (_, i) => {
    const u = random.uniform() ** (seed % 4 === 3 && !ordinary ? 3 : 1);
    const v = kinship * u + (1 - kinship) * random.uniform();
    const w = random.uniform();
    const [intercept, slope] = terms.includes("id") ? effects[i % levels] : [0, 0];
    const eta = Math.sin(5 * u) + (v - 0.5) * (1 + slope * terms.includes("|")) + intercept;
    const weight = 10 ** (weightDecades * (random.uniform() - 0.5));
    const y = respond(random, eta, size / Math.sqrt(weight));
    return { u, v, w, f: "abc"[i % 3], id: `${i % levels}`, pair: i >> 1, weight, size, y };
  });
  return {
    label: `${kind} seed ${seed}: ${terms}, n ${n}, size ${size}, kinship ${kinship}, weights ${weightDecades}, ${levels} levels, ar1 ${ar1}`,
    formula: `y ~ ${terms}`,
    rows,
    options: { ...family, ar1, ...(weightDecades > 0 && { weights: "weight" }) },
  };
}
