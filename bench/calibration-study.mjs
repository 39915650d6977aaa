// Simulation-based calibration (Talts et al. 2018). If parameters come from the prior and data from them, then the
// rank of any true quantity among its posterior draws is uniform. The prior is built here densely, from the manual's
// words, and shares nothing with the library.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { gam, mcmc, smooth } from "splinery";
import { generator } from "./coverage-cases.mjs";

const K = 8;
const GROUPS = 5;
const range = (count) => Array.from({ length: count }, (_, i) => i);
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Of a whole-number shape. */
const gammaVariate = (random, { shape, rate }) => -sum(range(shape).map(() => Math.log(random.uniform()))) / rate;

/** The eigenvalues of a symmetric matrix, ascending, and their vectors as columns. */
function eigen(matrix) {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  return [realEigenvalues, eigenvectorMatrix];
}

/** A centred cubic P-spline on [0, 1], as curves with orthonormal coefficients and their penalties. The first is the line. */
function splineModes(x) {
  const bump = (u) => (Math.max(2 - u, 0) ** 3 - 4 * Math.max(1 - u, 0) ** 3) / 6;
  const basis = new Matrix(x.map((t) => range(K).map((j) => bump(Math.abs((K - 3) * t + 1 - j)))));
  const sums = Matrix.columnVector(basis.sum("column"));
  const centred = eigen(sums.mmul(sums.transpose()))[1].subMatrixColumn(range(K - 1));
  const root = new Matrix(range(K - 2).map((i) => range(K).map((j) => [1, -2, 1][j - i] ?? 0))).mmul(centred);
  const [penalties, vectors] = eigen(root.transpose().mmul(root));
  return { penalties, curves: basis.mmul(centred).mmul(vectors) };
}

const gaussian = {
  simulate: (random, mean, scale) => mean + Math.sqrt(scale) * random.normal(),
  logDensity: (y, mean, scale) => -((y - mean) ** 2 / scale + Math.log(scale)) / 2,
};

const bernoulli = {
  simulate: (random, logOdds) => +(random.uniform() < 1 / (1 + Math.exp(-logOdds))),
  logDensity: (y, logOdds) => y * logOdds - Math.log1p(Math.exp(logOdds)),
};

/** Few rows, so that the prior matters and the posterior is far from normal. */
export const MODELS = {
  gaussian: {
    n: 20,
    family: gaussian,
    priors: { lambda: [{ shape: 2, rate: 2 }], scale: { shape: 3, rate: 0.5 }, coefficients: { sd: 2 } },
    fit: ({ x, y }, engine) => smooth(x, y, { k: K, engine }),
  },
  mixed: {
    n: 25,
    family: gaussian,
    priors: {
      lambda: [
        { shape: 2, rate: 2 },
        { shape: 3, rate: 1 },
      ],
      scale: { shape: 3, rate: 0.5 },
      coefficients: { sd: 2 },
    },
    fit: (data, engine) => gam(`y ~ s(x, k=${K}) + re(group)`, data, { engine }),
  },
  logistic: {
    n: 40,
    family: bernoulli,
    priors: { lambda: [{ shape: 2, rate: 2 }], coefficients: { sd: 1 } },
    fit: (data, engine) => gam(`y ~ s(x, k=${K})`, data, { family: "binomial", engine }),
  },
};

/** The precisions, the scale and the linear predictor, from the prior. */
function drawTruth(random, { lambda, scale: scalePrior, coefficients }, { penalties, curves }, group) {
  const scale = scalePrior ? 1 / gammaVariate(random, scalePrior) : 1;
  const precisions = lambda.map((prior) => gammaVariate(random, prior));
  const free = () => coefficients.sd * Math.sqrt(scale) * random.normal();
  const weights = penalties.map((penalty, j) => (j ? random.normal() / Math.sqrt(precisions[0] * penalty) : free()));
  const effects = range(GROUPS).map(() => (lambda[1] ? random.normal() / Math.sqrt(precisions[1]) : 0));
  const intercept = free();
  const curve = curves.mmul(Matrix.columnVector(weights)).to1DArray();
  return {
    lambda: precisions.map((precision) => precision * scale),
    scale,
    predictor: curve.map((value, i) => intercept + value + effects[group[i]]),
  };
}

/** The log-likelihood is among them because it alone would expose a sampler that ignored the data. */
function quantitiesOf({ n, family, priors }, y, { lambda, scale, predictor }) {
  return {
    ...Object.fromEntries(Array.from(lambda, (value, j) => [`log λ${j + 1}`, Math.log(value)])),
    ...(priors.scale && { scale }),
    "left end": predictor[0],
    middle: predictor[n >> 1],
    "right end": predictor[n - 1],
    "log-likelihood": sum(y.map((value, i) => family.logDensity(value, predictor[i], scale))),
  };
}

/** For each quantity, its rank in each simulated data set, spread evenly within its step so as to lie in (0, 1). */
export async function calibrationRanks(model, { sets, seed = 1, engine, fitEngine = engine, ...schedule }) {
  const random = generator(seed);
  const x = range(model.n).map((i) => (i / (model.n - 1)) ** 1.5);
  const group = range(model.n).map((i) => i % GROUPS);
  const modes = splineModes(x);
  const ranks = {};
  for (let set = 0; set < sets; set++) {
    const truth = drawTruth(random, model.priors, modes, group);
    const y = truth.predictor.map((value) => model.family.simulate(random, value, truth.scale));
    const fit = await model.fit({ x, group, y }, fitEngine);
    const chains = await mcmc(fit, { ...schedule, priors: model.priors, engine, seed: seed * sets + set });
    if (chains.diagnostics.backend !== engine.backend) throw new Error(chains.diagnostics.reason);
    const penalties = truth.lambda.length;
    const draws = (await chains.predict({ x, group }, { scale: "link", engine: fitEngine })).map((predictor, i) =>
      quantitiesOf(model, y, {
        lambda: chains.lambda.subarray(i * penalties, (i + 1) * penalties),
        scale: chains.scale[i],
        predictor,
      }),
    );
    for (const [name, value] of Object.entries(quantitiesOf(model, y, truth))) {
      const below = draws.filter((draw) => draw[name] < value).length;
      ranks[name] = [...(ranks[name] ?? []), (below + random.uniform()) / (draws.length + 1)];
    }
  }
  return ranks;
}

const LEGENDRE = [
  (t) => t,
  (t) => (3 * t * t - 1) / 2,
  (t) => (5 * t ** 3 - 3 * t) / 2,
  (t) => (35 * t ** 4 - 30 * t * t + 3) / 8,
];

/** The p-value of Neyman's smooth test, which looks for a shift, a wrong spread, skew and wrong tails: χ² on 4 df. */
export function uniformity(ranks) {
  const squares = LEGENDRE.map((polynomial, j) => (2 * j + 3) * sum(ranks.map((u) => polynomial(2 * u - 1))) ** 2);
  const half = sum(squares) / ranks.length / 2;
  return Math.exp(-half) * (1 + half);
}
