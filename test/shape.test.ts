import { bootstrap, createEngine, load, mcmc, posterior, smooth, sweep } from "splinery";
import { shapeSmooth } from "splinery/shape";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample } from "./support/data.ts";
import {
  apply,
  denseQp,
  normalEquations,
  onRawBasis,
  roughness,
  splineDesign,
  stencils,
} from "./support/dense-constrained.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const fitted = (x, y, options) => shapeSmooth(x, y, { engine, ...options });
const wiggle = (x) => 2 * x + Math.sin(25 * x) - 0.5;
const { x, y } = sample(150, { curve: wiggle });
const weights = x.map((_, i) => 1 + (i % 3));
const k = 12;
const small = { k, range: [0, 1] };

/** The Bernstein coefficients of an even cubic B-spline and of its derivatives, up to factors. */
const negated = (rows) => rows.map((row) => row.map((value) => -value));
const slopes = [...stencils(k, [-1, 0, 1]), ...stencils(k, [-1, 1], 1)];
const ROWS = {
  increasing: slopes,
  decreasing: negated(slopes),
  convex: stencils(k, [1, -2, 1]),
  concave: stencils(k, [-1, 2, -1]),
  "non-negative": [...stencils(k, [1, 4, 1]), ...stencils(k, [2, 1], 1), ...stencils(k, [1, 2], 1)],
};
const SHAPES = [
  ["increasing"],
  ["decreasing"],
  ["convex"],
  ["concave"],
  ["non-negative"],
  ["increasing", "concave"],
  ["increasing", "convex", "non-negative"],
];

/** The worst breach of a shape by values on an even grid. */
function breach(curve, shape) {
  const differences = (values) => values.slice(1).map((value, i) => value - values[i]);
  const [order, sign] = {
    increasing: [1, 1],
    decreasing: [1, -1],
    convex: [2, 1],
    concave: [2, -1],
    "non-negative": [0, 1],
  }[shape];
  const values = [curve, differences(curve), differences(differences(curve))][order];
  return values.reduce((worst, value) => Math.max(worst, -sign * value), 0);
}

const [inside, beyond] = [linspace(0, 1, 2001), linspace(-0.5, 1.5, 2001)];
const gridFor = (shape) => (shape === "non-negative" ? inside : beyond);

describe("against a dense QP", () => {
  test.each(SHAPES.map((shape) => [shape]))("%j", async (shape) => {
    const fit = await fitted(x, y, { ...small, shape, weights, lambda: 0.3 });
    const equations = normalEquations(splineDesign(x, k), y, weights, roughness(k, 0.3));
    expectClose(
      onRawBasis(fit),
      denseQp(
        equations,
        shape.flatMap((name) => ROWS[name]),
      ),
      1e-8,
    );
  });

  test.each(["binomial", "poisson"])("a %s fit is the QP of its own working problem", async (family) => {
    const { uniform } = generator(5);
    const isBinomial = family === "binomial";
    const inverseLink = (eta) => (isBinomial ? 1 / (1 + Math.exp(-eta)) : Math.exp(eta));
    const counts = x.map((at) => Math.floor(inverseLink(wiggle(at)) + uniform()));
    const offset = x.map((_, i) => (i % 2) / 4);
    const fit = await fitted(x, counts, { ...small, shape: "increasing", family, offset, weights, lambda: 0.5 });
    const design = splineDesign(x, k);
    const eta = apply(design, onRawBasis(fit));
    const mean = eta.map((value, i) => inverseLink(value + offset[i]));
    const variance = mean.map((mu) => (isBinomial ? mu * (1 - mu) : mu));
    const working = eta.map((value, i) => value + (counts[i] - mean[i]) / variance[i]);
    const equations = normalEquations(
      design,
      working,
      variance.map((value, i) => value * weights[i]),
      roughness(k, 0.5),
    );
    expectClose(onRawBasis(fit), denseQp(equations, slopes), 1e-7);
    expectClose(fit.fitted(), mean, 1e-9);
    expect(fit.diagnostics.converged).toBe(true);
    expectClose(load(fit.toJSON()).band(inside).upper, fit.band(inside).upper, 1e-10);
  });
});

test("the edf is the divergence of the fitted values", async () => {
  const fit = await fitted(x, y, { ...small, shape: "increasing", lambda: 0.1 });
  const own = fit.fitted();
  let divergence = 0;
  for (let i = 0; i < y.length; i++)
    divergence += ((await fit.refit({ y: y.with(i, y[i] + 1e-5) })).fitted()[i] - own[i]) / 1e-5;
  expect(fit.edf).toBeCloseTo(divergence, 4);
  expect(fit.edf).toBeLessThan((await smooth(x, y, { ...small, lambda: 0.1, engine })).edf - 2);
});

test("a shape that the free curve has already changes nothing", async () => {
  const data = sample(200, { curve: (at) => 5 * at + Math.sin(4 * at), sd: 0.1 });
  const [fit, free] = [await fitted(data.x, data.y, { shape: "increasing" }), await smooth(data.x, data.y, { engine })];
  expectClose(fit.lambda, free.lambda, 1e-4);
  expectClose(fit.band().upper, free.band().upper, 1e-6);
  const counts = data.y.map((value) => Math.round(Math.exp(value / 2)));
  const options = { family: "poisson", lambda: 50, k, engine };
  const [linked, plain] = [
    await fitted(data.x, counts, { shape: "increasing", ...options }),
    await smooth(data.x, counts, options),
  ];
  expectClose(linked.band().upper, plain.band().upper, 1e-6);
  for (const name of ["edf", "deviance", "aic"]) expectClose(linked[name], plain[name], 1e-6, name);
  expectClose(linked.criterion.value, plain.criterion.value, 1e-6);
});

test.each(["reml", "gcv"])("λ minimizes the %s of the constrained curve", async (criterion) => {
  const data = sample(200, { curve: (at) => Math.tanh(20 * (at - 0.5)), seed: 3 });
  const fit = await fitted(data.x, data.y, { shape: "increasing", criterion });
  for (const factor of [0.01, 0.5, 0.98, 1.02, 2, 100]) {
    const other = await fit.refit({ lambda: factor * fit.lambda[0] });
    expect(other.criterion.value).toBeGreaterThan(fit.criterion.value);
  }
  expectClose(
    (await fitted(data.x, data.y, { shape: "increasing", lambda: fit.lambda })).predict(),
    fit.predict(),
    1e-9,
  );
});

test.each([
  {},
  { lambda: 0, k: 60 },
  { lambda: 1e14, k: 60, order: 3 },
  { basis: "osullivan", lambda: 1e-6, k: 30 },
  { basis: "hermite", lambda: 1e-6, k: 20 },
  { basis: "truncated", degree: 2, lambda: 1e-6, k: 20 },
  { degree: 1, knots: "quantile", lambda: 0.01, k: 20 },
  { degree: 5, order: [1, 2], k: 14 },
])("every shape holds on a fine grid against a strong wiggle, with %j", async (options) => {
  for (const shape of SHAPES) {
    const fit = await fitted(x, y, { range: [0, 1], ...options, shape });
    expect(fit.diagnostics.converged, `${shape}`).toBe(true);
    for (const name of shape) {
      expect(breach(fit.predict(gridFor(name)), name), `${name} of ${shape}`).toBeLessThanOrEqual(
        name.startsWith("con") ? 1e-11 : 0,
      );
    }
  }
});

test("a step function with almost no penalty is isotonic regression", async () => {
  const fit = await fitted([0.5, 1.5, 2.5, 3.5, 4.5], [1, 3, 2, 0, 5], {
    shape: "increasing",
    degree: 0,
    order: 1,
    k: 5,
    range: [0, 5],
    lambda: 0,
  });
  expectClose(fit.fitted(), [1, 5 / 3, 5 / 3, 5 / 3, 5], 1e-9);
  expect(fit.edf).toBeCloseTo(3, 6);
});

test.each(["case", "bayesian", "block"])("every %s replicate has the shape", async (method) => {
  const shape = ["increasing", "non-negative"];
  const draws = await bootstrap(await fitted(x, y, { shape, range: [0, 1] }), { replicates: 22, method });
  expect(draws.failed).toBe(0);
  expect(draws.diagnostics.backend).toBe("cpu");
  expect(new Set(draws.lambda).size).toBeGreaterThan(15);
  for (const curve of await draws.predict(inside)) for (const name of shape) expect(breach(curve, name)).toBe(0);
});

test("a bias-aware band reaches a true 0, which plain replicates miss in places", async () => {
  const { normal } = generator(3);
  const bump = x.map((at) => Math.max(0, 1 - 25 * (at - 0.5) ** 2) ** 2 + 0.2 * normal());
  const fit = await fitted(x, bump, { shape: "non-negative", k: 20 });
  const zeros = [0.03, 0.06, 0.09, 0.12, 0.15, 0.85, 0.88, 0.91, 0.94, 0.97];
  const reached = async (biasAware) => {
    const draws = await bootstrap(fit, { replicates: 40, reselect: false, biasAware });
    return (await draws.band(zeros)).lower.filter((edge) => edge >= 0 && edge < 1e-9).length;
  };
  expect(await reached(true)).toBe(10);
  expect(await reached(false)).toBeLessThan(9);
});

test("replicates of a proportion rise too, and vary as its covariance says", async () => {
  const { uniform } = generator(2);
  const successes = x.map((at) => Array.from({ length: 8 }, uniform).filter((u) => u < 0.1 + 0.8 * at).length);
  const fit = await fitted(x, successes, { shape: "increasing", family: "binomial", trials: x.map(() => 8) });
  const draws = await bootstrap(fit, { replicates: 100 });
  for (const curve of await draws.predict(beyond)) expect(breach(curve, "increasing")).toBe(0);
  expectClose((await draws.band([0.3, 0.7])).se, fit.band([0.3, 0.7]).se, 0.3);
  await expect(posterior(load(fit))).rejects.toThrow(/would not be increasing/);
  await expect(bootstrap(fit, { method: "block" })).rejects.toThrow(/use "case" or "bayesian"/);
});

test("units, Dates, missing values and zero weights do not change the curve", async () => {
  const shape = ["increasing", "concave"];
  const plain = await fitted(x, y, { shape });
  const dates = x.map((at) => new Date(1.7e12 + Math.round(at * 1e11)));
  const moved = await fitted([...dates, null, dates[0]], [...y.map((value) => 0.7072 + 1e-4 * value), 1, 99], {
    shape,
    weights: [...x.map(() => 1e3), 1, 0],
  });
  expectClose(
    moved
      .fitted()
      .slice(0, -2)
      .map((value) => (value - 0.7072) * 1e4),
    plain.fitted(),
    1e-5,
  );
  expect(moved).toMatchObject({ n: 150, diagnostics: { droppedRows: 1 } });
  expectClose(
    (
      await fitted(
        x,
        x.map(() => 3),
        { shape },
      )
    ).predict(),
    Array(200).fill(3),
    1e-9,
  );
  const below = await fitted(
    x,
    x.map((at) => -1 - at),
    { shape: "non-negative" },
  );
  expect(Math.max(...below.predict())).toBeLessThan(1e-9);
});

test("what has no meaning is refused in words", async () => {
  const refusals = [
    [undefined, /shapeSmooth: shape is undefined/],
    [{ shape: "monotone" }, /increasing/],
    [{ shape: ["convex", "concave"] }, /both "convex" and "concave"/],
    [{ shape: "convex", degree: 0, order: 1 }, /step function/],
    [{ shape: "convex", period: [0, 1] }, /period is not available/],
    [{ shape: "convex", adaptive: 5 }, /adaptive is not available/],
    [{ shape: "convex", criterion: "cv" }, /criterion/],
    [{ shape: "convex", k: 1001 }, /past the limit/],
    [{ shape: "non-negative", family: "poisson" }, /cannot be negative/],
  ];
  for (const [options, message] of refusals) await expect(shapeSmooth(x, y, options)).rejects.toThrow(message);
  const fit = await fitted(x, y, { shape: "increasing" });
  await expect(posterior(fit)).rejects.toThrow(/would not be increasing; use bootstrap/);
  await expect(posterior(load(JSON.stringify(load(fit))))).rejects.toThrow(/would not be increasing/);
  const saved = fit.toJSON();
  expect(() => load({ ...saved, model: { ...saved.model, shapes: ["round"] } })).toThrow(/damaged: model.shapes/);
  await expect(mcmc(fit)).rejects.toThrow(/use bootstrap/);
  await expect(sweep(fit, { lambda: [1, 2] })).rejects.toThrow(/not available/);
});
