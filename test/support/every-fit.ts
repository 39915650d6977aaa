// One small table, and every kind of fit to it: each term under each family, and each method.
import { gam, load, smooth } from "splinery";
import { smoothBinned } from "splinery/grid";
import { kernelMachine, load as loadKernel } from "splinery/kernel";
import { load as loadLocal, localPolynomial, lowess } from "splinery/local";
import { load as loadLongitudinal, partiallyLinear, varyingCoefficients } from "splinery/longitudinal";
import { expectileSmooth, load as loadRobust, quantileSmooth, robustSmooth } from "splinery/robust";
import { shapeSmooth } from "splinery/shape";
import { load as loadSparse, sparseGam, trendFilter } from "splinery/sparse";
import { cox, load as loadSurvival } from "splinery/survival";
import { forwardSelect, load as loadVariational, variational } from "splinery/variational";
import { generator } from "./data.ts";

const ROWS = 120;
const TRIALS = 8;
const random = generator(11);
const column = (value) => Array.from({ length: ROWS }, (_, i) => value(i));
const exponential = () => -Math.log(random.uniform());
const gammaOfMeanOne = () => (exponential() + exponential() + exponential() + exponential()) / 4;
function poisson(mean) {
  let count = 0;
  for (let time = exponential(); time < mean; time += exponential()) count++;
  return count;
}
const successes = (chance) => Array.from({ length: TRIALS }, random.uniform).filter((draw) => draw < chance).length;

const x = column((i) => Math.round(40 * ((i * 0.618034) % 1)) / 40);
const [u, z] = [column(random.uniform), column(() => 1 + random.uniform())];
const eta = column((i) => 0.8 * Math.sin(2 * Math.PI * x[i]) + 0.5 * u[i] + 0.3 * Math.sin(3 * (i % 12)));

/** Twelve subjects, with ties in x. */
export const TABLE = {
  x,
  u,
  z,
  g: column((i) => (i % 5 < 2 ? "a" : "b")),
  id: column((i) => i % 12),
  y: column((i) => eta[i] + 0.3 * random.normal()),
  clumped: column((i) => poisson(3 * Math.exp(eta[i]) * gammaOfMeanOne())),
  hits: column((i) => successes(1 / (1 + Math.exp(-eta[i])))),
  size: column((i) => Math.exp(eta[i]) * gammaOfMeanOne()),
  time: column((i) => exponential() / Math.exp(eta[i])),
  dead: column(() => +(random.uniform() < 0.85)),
  count: column((i) => poisson(2 * Math.exp(eta[i]))),
};
TABLE.label = TABLE.y.map((value) => (value > 0.25 ? "high" : "low"));

/** No x is at a knot, where a curve may have no slope. */
export const POINTS = { x: [0.213, 0.437, 0.791], u: [0.6, 0.35, 0.5], z: 1.5, g: "b", time: 0.4 };

const TERMS = {
  linear: "x * g",
  pspline: "s(x, k=8)",
  osullivan: 's(x, k=8, basis="osullivan")',
  hermite: 's(x, k=8, basis="hermite")',
  natural: 's(x, k=7, basis="natural")',
  truncated: 's(x, k=8, basis="truncated")',
  whittaker: 's(x, basis="whittaker")',
  "every point": 's(x, basis="natural", knots="all")',
  "thin plate": 's(x, k=8, basis="thin-plate")',
  cyclic: "s(x, k=7, period=c(0, 1))",
  "double penalty": "s(x, k=8, order=c(1, 2))",
  adaptive: "s(x, k=12, adaptive=3)",
  "by a factor": "g + s(x, k=6, by=g)",
  "by a number": "s(x, k=6, by=z)",
  surface: "s(x, u, k=12)",
  te: "te(x, u, k=c(5, 4))",
  ti: "s(x, k=6) + u + ti(x, u, k=c(4, 4))",
  "random intercept": "s(x, k=6) + re(id)",
  "correlated slope": "s(x, k=6) + (x | id)",
  "subject curves": "s(x, k=6) + s(x, subject=id, k=4)",
};

const FAMILIES = {
  gaussian: { response: "y" },
  binomial: { response: "hits", trials: TRIALS },
  poisson: { response: "count" },
  gamma: { response: "size" },
  "negative-binomial": { response: "clumped" },
  quasibinomial: { response: "hits", trials: TRIALS },
  quasipoisson: { response: "clumped" },
};

/** A kind of fit has the `name` of its function, the `response` that it reads, `fit(table, options)` and `load`. */
export const MODELS = Object.entries(TERMS).flatMap(([term, terms]) =>
  Object.entries(FAMILIES).map(([family, { response, ...given }]) => ({
    name: "gam",
    label: `${term}, ${family}`,
    term,
    family,
    response,
    load,
    fit: (table, options) => gam(`${response} ~ ${terms}`, table, { family, ...given, ...options }),
  })),
);

const curve = (method, given, response = "y") => ({
  response,
  fit: (table, options) => method(table.x, table[response], { ...given, ...options }),
});
const model = (method, formula, given) => ({
  response: formula.split(" ~")[0],
  fit: (table, options) => method(formula, table, { ...given, ...options }),
});
const visits = (method, given) => ({
  response: "y",
  fit: (table, options) =>
    method(table, { response: "y", time: "x", subject: "id", covariates: ["u", "z"], ...given, ...options }),
});
/** Knots that all but coincide need the form of states. */
const byStates = {
  response: "y",
  fit: ({ x, u, y }, options) =>
    smooth(
      x.map((value, i) => value + 1e-7 * u[i]),
      y,
      { basis: "natural", knots: "all", ...options },
    ),
};
const lowRank = {
  response: "y",
  fit: (table, { gamma, ...options }) =>
    kernelMachine(`y ~ kernel(x, u, k=12${gamma ? `, gamma=c(${gamma})` : ""})`, table, options),
};
const binned = {
  response: "y",
  fit: ({ x, u, y }, options) =>
    smoothBinned(x, u, y, { bins: 6, k: 5, names: { x: "x", y: "u", z: "y" }, ...options }),
};

export const METHODS = [
  ["smooth", "", load, curve(smooth, { k: 8 })],
  ["smooth", "poisson", load, curve(smooth, { k: 8, family: "poisson" }, "count")],
  ["smooth", "by states", load, byStates],
  ["gam", "select", load, model(gam, "y ~ s(x, k=6) + s(z, k=5)", { select: true })],
  ["cox", "", loadSurvival, model(cox, "Surv(time, dead) ~ s(x, k=6) + u")],
  ["cox", "tv and strata", loadSurvival, model(cox, 'Surv(time, dead) ~ x + tv(u, k=6, knots="uniform") + strata(g)')],
  ["cox", "frailty", loadSurvival, model(cox, "Surv(time, dead) ~ s(x, k=6) + re(id)")],
  ["robustSmooth", "", loadRobust, curve(robustSmooth, { k: 8, df: 4 })],
  ["robustSmooth", "variance", loadRobust, curve(robustSmooth, { k: 8, variance: { k: 5 } })],
  ["quantileSmooth", "", loadRobust, curve(quantileSmooth, { k: 8, tau: 0.7 })],
  ["expectileSmooth", "", loadRobust, curve(expectileSmooth, { k: 8, tau: 0.7 })],
  ["shapeSmooth", "", load, curve(shapeSmooth, { k: 8, shape: "decreasing" })],
  ["shapeSmooth", "poisson", load, curve(shapeSmooth, { k: 8, shape: "decreasing", family: "poisson" }, "count")],
  ["smoothBinned", "", load, binned],
  ["varyingCoefficients", "", loadLongitudinal, visits(varyingCoefficients, { covariates: ["u"], k: 6 })],
  ["varyingCoefficients", "select", loadLongitudinal, visits(varyingCoefficients, { k: 5, select: true })],
  ["partiallyLinear", "", loadLongitudinal, visits(partiallyLinear)],
  ["partiallyLinear", "select", loadLongitudinal, visits(partiallyLinear, { select: true })],
  ["sparseGam", "", loadSparse, model(sparseGam, "y ~ s(x, k=9) + re(id)")],
  ["sparseGam", "quantile", loadSparse, model(sparseGam, "y ~ s(x, k=9)", { tau: 0.5 })],
  ["trendFilter", "", loadSparse, curve(trendFilter)],
  ["localPolynomial", "", loadLocal, curve(localPolynomial, { kernel: "triweight" })],
  ["localPolynomial", "poisson", loadLocal, curve(localPolynomial, { family: "poisson" }, "count")],
  ["lowess", "", loadLocal, curve(lowess, { span: 0.4 })],
  ["kernelMachine", "", loadKernel, lowRank],
  ["kernelMachine", "hinge", loadKernel, model(kernelMachine, "label ~ s(x, k=6)")],
  ["kernelMachine", "huber", loadKernel, model(kernelMachine, "y ~ s(x, k=6)", { loss: "huber" })],
  ["variational", "", loadVariational, model(variational, "y ~ s(x, k=6) + re(id)")],
  ["variational", "poisson", loadVariational, model(variational, "count ~ s(x, k=6)", { family: "poisson" })],
  ["forwardSelect", "", loadVariational, model(forwardSelect, "y ~ x + u + z + g", { k: 8 })],
].map(([name, variant, load, how]) => ({ name, variant, label: `${name} ${variant}`.trim(), load, ...how }));

export const WHOLE_PRODUCT = process.env.SPLINERY_COMBINATIONS === "all";

/** Every term and every family at least once, paired by the seed; or all the pairs, if the environment asks. */
export function covering(models, seed) {
  const [terms, families] = [Object.keys(TERMS), Object.keys(FAMILIES)];
  const isPaired = ({ term, family }) => families[(terms.indexOf(term) + seed) % families.length] === family;
  return models.filter((model) => WHOLE_PRODUCT || isPaired(model));
}
