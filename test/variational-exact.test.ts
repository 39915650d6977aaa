// Each variational method against an answer that shares no code with it.
import { gam, mcmc } from "splinery";
import { variational } from "splinery/variational";
import { describe, expect, test } from "vitest";
import { readRowLoss } from "../src/methods/variational/row-loss.ts";
import { readFamily } from "../src/model/families.ts";
import { expectClose } from "./support/close.ts";
import { linspace } from "./support/data.ts";
import { denseBasis } from "./support/dense.ts";
import {
  boundAt,
  gaussianAscent,
  generalizedAscent,
  groupedLikelihood,
  integrate,
  LOG_DENSITIES,
  logNormalCdf,
  mixedDesign,
  normalDensity,
  onGrid,
  total,
  visits,
} from "./support/dense-variational.ts";

const data = visits(10, 6, 6);
const linear = mixedDesign(
  data.z.map((z) => [1, z]),
  data.group,
);
const gamma = { shape: 1, rate: 0.5 };

function expectNormal(fit, { C }, { mean, covariance }, tolerance) {
  const { estimate, se } = fit.band(data, { scale: "link" });
  expectClose(estimate, C.mmul(mean).to1DArray(), tolerance, "mean");
  expectClose(se, C.mmul(covariance).mul(C).sum("row").map(Math.sqrt), tolerance, "se");
}

describe("a Gaussian model reaches the fixed point of coordinate ascent", () => {
  const basis = denseBasis({}, linspace(Math.min(...data.x), Math.max(...data.x), 6));
  const curved = mixedDesign(basis.design(data.x).to2DArray(), data.group, { S: basis.penalties[0], rank: 6 });

  test("with gamma priors", async () => {
    const fit = await variational("y ~ s(x, k=8) + re(id)", data, { priors: { lambda: gamma, scale: gamma } });
    const dense = gaussianAscent(curved, data.y, { priors: [gamma, gamma], scale: gamma }, 150);
    expectNormal(fit, curved, dense, 1e-4);
    expectClose(
      [fit.scale, ...fit.lambda],
      [1, ...dense.precisions].map((own) => own / dense.noise),
      1e-4,
    );
    const { shape, rate } = dense.factors[2];
    const { estimate, se } = fit.marginal("scale");
    expectClose([estimate, se], [rate / (shape - 1), rate / (shape - 1) / Math.sqrt(shape - 2)], 1e-3);
  });

  test("with the default half-Cauchy, whose median is one row's worth", async () => {
    const fit = await variational("y ~ z + re(id)", data);
    const dense = gaussianAscent(linear, data.y, { priors: [{ median: 1 }] }, 100);
    expectNormal(fit, linear, dense, 1e-4);
    const { shape, rate } = dense.factors[0];
    const { estimate, se } = fit.marginal("sd of re(id)");
    expectClose(estimate ** 2 + se ** 2, rate / (shape - 1), 2e-3);
  });

  test("and has its bound", async () => {
    const priors = { lambda: gamma, scale: gamma, coefficients: { sd: 3 } };
    const fit = await variational("y ~ z + re(id)", data, { priors });
    const dense = gaussianAscent(linear, data.y, { priors: [gamma], scale: gamma, proper: 2, sd: 3 }, 100);
    expectNormal(fit, linear, dense, 1e-4);
    expect(fit.bound).toBeCloseTo(dense.bound(), 6);
  });
});

const ROWS = {
  poisson: (y, m, v) => {
    const b = Math.exp(m + v / 2);
    return [LOG_DENSITIES.poisson(y, m) + Math.exp(m) - b, y - b, b];
  },
  logit: (y, m, v) => {
    const meanOf = (f) => integrate((z) => normalDensity(z) * f(m + Math.sqrt(v) * z), -7, 7, 56);
    const p = (eta) => 1 / (1 + Math.exp(-eta));
    return [meanOf((eta) => LOG_DENSITIES.logit(y, eta)), y - meanOf(p), meanOf((eta) => p(eta) * p(-eta))];
  },
  tangent: (y, m, v) => {
    const xi = Math.sqrt(m * m + v) || 1e-9;
    const W = Math.tanh(xi / 2) / (2 * xi);
    return [(y - 0.5) * m - Math.log(2 * Math.cosh(xi / 2)), y - 0.5 - W * m, W];
  },
  latent: (y, m, v) => {
    const [side, logP] = [2 * y - 1, LOG_DENSITIES.probit(y, m)];
    return [logP - v / 2, (side * normalDensity(m)) / Math.exp(logP), 1];
  },
};

describe.each([
  ["poisson", "count", { family: "poisson" }],
  ["logit", "yes", { family: "binomial" }],
  ["tangent", "yes", { family: "binomial", expectation: "bound" }],
  ["latent", "yes", { family: "binomial", link: "probit", expectation: "bound" }],
])("%s rows reach the fixed point of the dense iteration", (kind, y, options) => {
  test("under priors", async () => {
    const fit = await variational(`${y} ~ z + re(id)`, data, { ...options, priors: { lambda: gamma } });
    const dense = generalizedAscent(linear, data[y], ROWS[kind], gamma, 120);
    expectNormal(fit, linear, dense, 1e-3);
    expectClose(fit.lambda, dense.precision, 1e-3);
  });

  test("and by likelihood, with a bound that rises", async () => {
    const fit = await variational(`${y} ~ z + re(id)`, data, { ...options, method: "likelihood" });
    const dense = generalizedAscent(linear, data[y], ROWS[kind], undefined, 150);
    expectClose(fit.predict(data, { scale: "link" }), linear.C.mmul(dense.mean).to1DArray(), 1e-3);
    expect(fit.bound).toBeCloseTo(dense.likelihoodBound(), 5);
    expect(fit.bounds.length).toBeGreaterThan(3);
    expect(fit.bounds).toEqual(fit.bounds.toSorted((a, b) => a - b));
  });
});

test.each([
  [{ family: "binomial" }, [0, 0.3, 1], (y, eta) => LOG_DENSITIES.logit(y, eta)],
  [{ family: "binomial", link: "probit" }, [0, 1], (y, eta) => logNormalCdf(y ? eta : -eta)],
  [
    { family: "binomial", link: "cloglog" },
    [0, 1],
    (y, eta) => (y ? Math.log(-Math.expm1(-Math.exp(eta))) : -Math.exp(eta)),
  ],
  [{ family: "poisson" }, [0, 4], (y, eta) => y * eta - Math.exp(eta)],
  [{ family: "gamma" }, [0.2, 5], (y, eta) => -y * Math.exp(-eta) - eta],
  [{ family: "negative-binomial" }, [0, 7], (y, eta) => y * eta - (y + 2.5) * Math.log(2.5 + Math.exp(eta))],
])("the expected loss of %j and its slopes are those of brute quadrature", (options, responses, logDensity) => {
  const family = readFamily(options);
  const [loss, rows] = [readRowLoss(family, "quadrature")(2.5), family.rows(2.5)];
  for (const y of responses) {
    const saturated = logDensity(y, 0) + rows.deviance(y, rows.meanAt(0)[0]) / 2;
    for (const [mean, sd] of [
      [0.3, 0.1],
      [-7, 0.3],
      [1, 0.55],
      [0.5, 0.6],
      [2, 3],
    ]) {
      // By Stein's identity, the slopes are means of the loss itself, times Hermite polynomials.
      const exact = [() => 1, (z) => z / sd, (z) => (z * z - 1) / sd ** 2].map((times) =>
        integrate((z) => normalDensity(z) * times(z) * (saturated - logDensity(y, mean + sd * z)), -11, 11, 220),
      );
      const sums = new Float64Array(3);
      loss(y, mean, sd * sd, sums);
      expectClose([1, ...sums], [1, ...exact], 2e-6, `y = ${y}, mean ${mean}, sd ${sd}`);
    }
  }
});

describe("method likelihood", () => {
  test("is maximum likelihood for Gaussian data", async () => {
    const formula = "y ~ s(x, k=8) + z + re(id)";
    const fit = await variational(formula, data, { method: "likelihood" });
    const exact = await gam(formula, data, { criterion: "ml" });
    expect(fit.bound).toBeCloseTo(-exact.criterion.value, 6);
    expectClose(fit.coefficients, exact.coefficients, 1e-4);
  });

  test.each([
    ["poisson", "count", { family: "poisson" }],
    ["logit", "yes", { family: "binomial" }],
  ])("lies just below the exact %s likelihood", async (kind, y, options) => {
    const fit = await variational(`${y} ~ z + re(id)`, data, { ...options, method: "likelihood" });
    const [intercept, slope] = fit.parametric.map(({ estimate }) => estimate);
    const etaOf = (i) => intercept + slope * data.z[i];
    const exact = groupedLikelihood(LOG_DENSITIES[kind], data[y], data.group, etaOf, fit.terms[0].sd, 400);
    expect(exact - fit.bound).toBeGreaterThan(0);
    expect(exact - fit.bound).toBeLessThan(0.3);
  });
});

describe("against the exact posterior, by quadrature", () => {
  const few = visits(20, 4, 2);
  const design = mixedDesign(
    few.y.map(() => [1]),
    few.group,
  );
  const logHalfCauchy = (u, centre) => -Math.log(2 * Math.PI * Math.cosh((u - centre) / 2));

  function expectRefined(plain, refined, name, exact, tolerance) {
    const [before, after] = [plain.marginal(name), refined.marginal(name)];
    expect(Math.abs(after.estimate - exact.estimate) / exact.se, name).toBeLessThan(2 * tolerance);
    expect(Math.abs(after.se / exact.se - 1), name).toBeLessThan(tolerance);
    expect(before.se, name).toBeLessThan(after.se);
  }

  test("a Gaussian model's bound is below the evidence, and its refined marginals are right", async () => {
    const options = { priors: { scale: gamma, coefficients: { sd: 2 } } };
    const plain = await variational("y ~ re(id)", few, options);
    const refined = await variational("y ~ re(id)", few, { ...options, refine: true });
    // In a balanced design, the three sums of squares are independent.
    const means = linspace(0, 19, 20).map((g) => total(few.y.slice(4 * g, 4 * g + 4)) / 4);
    const grand = total(means) / 20;
    const within = total(few.y.map((y, i) => (y - means[few.group[i]]) ** 2));
    const between = 4 * total(means.map((mean) => (mean - grand) ** 2));
    const part = (squares, df, variance) => -(squares / variance + df * Math.log(2 * Math.PI * variance)) / 2;
    const exact = onGrid(
      (u, w) => {
        const [scale, level] = [Math.exp(w), Math.exp(w) * (1 + 4 * Math.exp(-u))];
        const likelihood =
          part(within, 60, scale) + part(between, 19, level) + part(80 * grand ** 2, 1, level + 320 * scale);
        return likelihood + logHalfCauchy(u, 0) + Math.log(0.5) - w - 0.5 / scale;
      },
      [-5, 25, 200],
      [-2, 2, 60],
    );
    expect(exact.logEvidence - plain.bound).toBeGreaterThan(0);
    // The gap is the divergence of the factors from the posterior, which has no set size. So the bound is found again.
    const dense = gaussianAscent(design, few.y, { priors: [{ median: 1 }], scale: gamma, proper: 1, sd: 2 }, 60);
    expect(plain.bound).toBeCloseTo(dense.bound(), 6);
    expectRefined(
      plain,
      refined,
      "sd of re(id)",
      exact.moments((u, w) => Math.exp((w - u) / 2)),
      0.03,
    );
    expectRefined(
      plain,
      refined,
      "scale",
      exact.moments((_, w) => Math.exp(w)),
      0.03,
    );
  });

  test("so it is for a logistic one", async () => {
    const options = { family: "binomial", priors: { lambda: gamma, coefficients: { sd: 2 } } };
    const plain = await variational("yes ~ re(id)", few, options);
    const refined = await variational("yes ~ re(id)", few, { ...options, refine: true });
    const exact = onGrid(
      (intercept, u) =>
        groupedLikelihood(LOG_DENSITIES.logit, few.yes, few.group, () => intercept, Math.exp(-u / 2), 48) +
        Math.log(normalDensity(intercept / 2) / 2) +
        (Math.log(0.5) + u - 0.5 * Math.exp(u)),
      [-2.5, 2.5, 26],
      [-3.5, 3.5, 29],
    );
    expect(exact.logEvidence - plain.bound).toBeGreaterThan(0);
    const normal = { coefficients: plain.coefficients, covariance: plain.covariance().data };
    expect(plain.bound).toBeCloseTo(boundAt(design, few.yes, LOG_DENSITIES.logit, normal, { ...gamma, sd: 2 }), 5);
    expectRefined(
      plain,
      refined,
      "(Intercept)",
      exact.moments((intercept) => intercept),
      0.05,
    );
    expectRefined(
      plain,
      refined,
      "sd of re(id)",
      exact.moments((_, u) => Math.exp(-u / 2)),
      0.05,
    );
    expect(plain.marginal("sd of re(id)").se).toBeLessThan(0.6 * refined.marginal("sd of re(id)").se);
  });

  test("and for a gamma model's scale", async () => {
    const options = { family: "gamma", priors: { scale: gamma, coefficients: { sd: 2 } } };
    const fit = await variational("waiting ~ 1", few, { ...options, refine: true });
    const [sumY, sumLogY] = [total(few.waiting), total(few.waiting.map(Math.log))];
    const logGamma = (x) => Math.log(integrate((t) => Math.exp(x * t - Math.exp(t)), -90, 5, 600));
    const exact = onGrid(
      (b, w) => {
        const [shape, sd] = [Math.exp(-w), 2 * Math.exp(w / 2)];
        const likelihood =
          80 * (shape * (-w - b) - logGamma(shape)) + (shape - 1) * sumLogY - shape * sumY * Math.exp(-b);
        return likelihood + Math.log(normalDensity(b / sd) / sd) + Math.log(0.5) - w - 0.5 * shape;
      },
      [-0.5, 2, 40],
      [-0.6, 1.4, 30],
    );
    expect(exact.logEvidence - fit.bound).toBeGreaterThan(0);
    expect(exact.logEvidence - fit.bound).toBeLessThan(0.1);
    const [own, right] = [fit.marginal("scale"), exact.moments((_, w) => Math.exp(w))];
    expectClose([own.estimate, own.se], [right.estimate, right.se], 2e-3);
  });
});

test.each([
  ["y ~ te(x, z, k=c(5, 5)) + re(id)", {}],
  ["count ~ s(x, k=8) + z + re(id)", { family: "poisson" }],
])("the means of %s are within half a deviation of mcmc's", async (formula, options) => {
  const fit = await variational(formula, data, options);
  const chains = await mcmc(await gam(formula, data, options), { chains: 2, draws: 600 });
  const { estimate, se } = await chains.band(data, { scale: "link" });
  const own = fit.band(data, { scale: "link" });
  expect(Math.max(...own.estimate.map((value, i) => Math.abs(value - estimate[i]) / se[i]))).toBeLessThan(0.5);
  expect(Math.min(...own.se.map((value, i) => value / se[i]))).toBeGreaterThan(0.7);
});
