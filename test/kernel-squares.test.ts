import { Matrix } from "ml-matrix";
import { bootstrap, createEngine, gam, load as loadMain, sweep } from "splinery";
import { kernelMachine, load } from "splinery/kernel";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { linspace, sample } from "./support/data.ts";
import { generalizedFit, gramOf, KERNELS, points, total } from "./support/dense-kernel.ts";

const engine = await createEngine({ backend: "cpu" });
const fitOn = (formula, data, options = {}) => kernelMachine(formula, data, { engine, ...options });
const data = points(50);
const at = points(7, 2);
const linear = ({ z }) => new Matrix(z.map((value) => [1, value]));
const gaussian = gramOf(KERNELS["gamma=2"], data, data);
const byPair = (value) => new Matrix(data.y.map((_, i) => data.y.map((__, j) => value(i, j))));
const subjects = byPair((i, j) => +(data.id[i] === data.id[j]));

test.each(Object.keys(KERNELS))("kernel(%s) with a linear term and weights is the dual solution", async (options) => {
  const fit = await fitOn(`y ~ z + kernel(u, v, ${options})`, data, { lambda: 0.3, weights: "w" });
  const noise = Matrix.diag(data.w.map((weight) => 1 / weight));
  const dense = generalizedFit(gramOf(KERNELS[options], data, data).div(0.3), linear(data), data.y, noise);
  const expected = gramOf(KERNELS[options], at, data).div(0.3).mmul(dense.a).add(linear(at).mmul(dense.beta));
  expectClose(fit.predict(at), expected.to1DArray(), 1e-8);
  expectClose(fit.edf, dense.edf, 1e-8);
  const loaded = load(JSON.stringify(fit));
  expectClose(loaded.band(at).upper, fit.band(at).upper, 1e-12);
  expect(loaded.kernels).toEqual(fit.kernels);
  if (options.includes("0.5")) return expect(() => fit.predict(at, { derivative: { u: 1 } })).toThrow(/no derivative/);
  const across = (name, derivative) => {
    const [below, above] = [-1e-5, 1e-5].map((step) =>
      fit.predict({ ...at, [name]: at[name].map((value) => value + step) }, { derivative }),
    );
    return above.map((value, i) => (value - below[i]) / 2e-5);
  };
  expectClose(fit.predict(at, { derivative: { u: 1 } }), across("u", 0), 1e-6);
  expectClose(fit.predict(at, { derivative: { u: 2 } }), across("u", { u: 1 }), 1e-6);
  expectClose(fit.predict(at, { derivative: { u: 1, v: 1 } }), across("v", { u: 1 }), 1e-6);
});

test("with subject effects it is the BLUP at the REML variances, and each term's df is its trace", async () => {
  const fit = await fitOn("y ~ z + kernel(u, v, gamma=2) + re(id)", data);
  const denseAt = ([curve, subject]) =>
    generalizedFit(Matrix.div(gaussian, curve).add(Matrix.div(subjects, subject)), linear(data), data.y);
  const dense = denseAt(fit.lambda);
  expectClose(fit.residuals(), dense.residuals, 1e-8);
  const traces = [gaussian, subjects].map((K, j) => K.mmul(dense.P).trace() / fit.lambda[j]);
  expectClose(
    fit.terms.map(({ edf }) => edf),
    traces,
    1e-8,
  );
  for (const j of [0, 1])
    for (const factor of [0.98, 1.02])
      expect(denseAt(fit.lambda.with(j, factor * fit.lambda[j])).reml).toBeGreaterThan(dense.reml);
});

test("random slopes and AR(1) errors within subjects", async () => {
  const options = { lambda: [0.5, 2], ar1: { rho: 0.4, group: "id" } };
  const fit = await fitOn("y ~ z + kernel(u, v, gamma=2) + re(id, slope=z)", data, options);
  const slopes = byPair((i, j) => (subjects.get(i, j) * data.z[i] * data.z[j]) / 2);
  const noise = byPair((i, j) => subjects.get(i, j) * 0.4 ** (Math.abs(i - j) / 10));
  const dense = generalizedFit(Matrix.div(gaussian, 0.5).add(slopes), linear(data), data.y, noise);
  expectClose(fit.residuals(), dense.residuals, 1e-8);
});

test("a logistic fit's score equations hold: f is K(y − μ)/λ and a constant", async () => {
  const fit = await fitOn("label ~ kernel(u, v, gamma=2)", data, { family: "binomial", lambda: 0.2 });
  const curve = gaussian
    .mmul(Matrix.columnVector(Array.from(fit.residuals())))
    .div(0.2)
    .to1DArray();
  const eta = fit.predict(data, { scale: "link" });
  expectClose(
    eta,
    curve.map((value) => value + eta[0] - curve[0]),
    1e-6,
  );
});

test("an open gamma is near the REML optimum, free of units, and gives the same fit when passed back", async () => {
  const fit = await fitOn("y ~ z + kernel(u, v)", data);
  const withGamma = (factor) =>
    fitOn(`y ~ z + kernel(u, v, gamma=c(${fit.kernels[0].gamma.map((own) => factor * own)}))`, data);
  expectClose((await withGamma(1)).fitted(), fit.fitted(), 1e-8);
  for (const factor of [0.5, 2]) expect((await withGamma(factor)).criterion.value).toBeGreaterThan(fit.criterion.value);
  const moved = { ...data, u: data.u.map((value) => 2.5e10 + 1e9 * value), y: data.y.map((value) => 1e-4 * value) };
  const scaled = await fitOn("y ~ z + kernel(u, v)", moved);
  expectClose(
    scaled.fitted().map((value) => 1e4 * value),
    fit.fitted(),
    1e-5,
  );
});

test("at a given edf, gamma is the one of least deviance", async () => {
  const wave = sample(100, { curve: (x) => Math.abs(Math.sin(6 * x)) ** 0.5, sd: 0.05 });
  const fit = await fitOn("y ~ kernel(x)", wave, { edf: 20 });
  expect(fit.edf).toBeCloseTo(20, 4);
  for (const factor of [0.3, 3]) {
    const other = await fitOn(`y ~ kernel(x, gamma=${factor * fit.kernels[0].gamma[0]})`, wave, { edf: 20 });
    expect(other.deviance).toBeGreaterThan(fit.deviance);
  }
});

test.each([
  ["pic", undefined],
  ["cic", undefined],
  ["pic", 0.1],
  ["cic", 0.1],
])("%s with scale %s solves its equation", async (selector, scale) => {
  const fit = await fitOn("y ~ z + kernel(u, v, gamma=2)", data, { selector, scale });
  const { P, residuals: projected } = generalizedFit(Matrix.zeros(50, 50), linear(data), data.y);
  const K = P.mmul(gaussian).mmul(P);
  const signal = (r) =>
    Matrix.rowVector(r).mmul(K).mmul(Matrix.columnVector(r)).get(0, 0) /
    total(K.diag().map((k, i) => k * (scale ?? r[i] ** 2)));
  const { residuals } = generalizedFit(Matrix.div(gaussian, fit.lambda[0]), linear(data), data.y);
  expectClose(signal(residuals), selector === "pic" ? 1 : 1 / signal(projected), 1e-7);
  const doubled = await fit.refit({ y: data.y.map((value, i) => value + data.u[i] ** 2) });
  expect([doubled.selector, doubled.lambda[0] === fit.lambda[0]]).toEqual([selector, false]);
});

test("a selector leaves a line where there is no signal, and PIC smooths a spline more than CIC", async () => {
  const x = linspace(0, 1, 60);
  const flat = await fitOn("y ~ s(x)", { x, y: x.map((value, i) => value + (-1) ** i) }, { selector: "cic" });
  expect(flat.edf).toBeCloseTo(2, 5);
  const [pic, cic] = await Promise.all(["pic", "cic"].map((selector) => fitOn("y ~ s(x)", sample(200), { selector })));
  expect(pic.edf).toBeGreaterThan(3);
  expect(cic.edf).toBeGreaterThan(pic.edf);
});

test("splines under squared error are gam's, and sweep and bootstrap serve a kernel", async () => {
  expectClose(
    (await fitOn("y ~ s(u) + v", data)).fitted(),
    (await gam("y ~ s(u) + v", data, { engine })).fitted(),
    1e-10,
  );
  const fit = await fitOn("y ~ z + kernel(u, v, gamma=2)", data);
  const lambda = [0.01, 1, 100];
  const expected = lambda.map((own) => generalizedFit(Matrix.div(gaussian, own), linear(data), data.y).edf);
  expectClose((await sweep(fit, { lambda })).edf, expected, 1e-8);
  const { se } = await (await bootstrap(fit, { replicates: 60 })).band(at);
  expect(total(se) / total(fit.band(at).se)).toBeCloseTo(1.1, 0);
});

test("past its limit a full-rank kernel points to a low-rank one, which is near it", async () => {
  const many = points(2001);
  await expect(fitOn("y ~ kernel(u, v)", many)).rejects.toThrow(
    /2,001 rows are past the limit of 2,000.*kernel\(u, v, k=200\)/,
  );
  const low = await fitOn("y ~ kernel(u, v, gamma=1, k=40)", many, { lambda: 1 });
  const full = await fitOn("y ~ kernel(u, v, gamma=1)", many, { lambda: 1, weights: many.y.map((_, i) => +(i > 0)) });
  expect(low.terms[0].k).toBe(40);
  expectClose(low.predict(at), full.predict(at), 0.01);
});

test("a model may have no intercept, two kernels of one covariate, or one for each level", async () => {
  const bare = await fitOn("y ~ 0 + kernel(u, v, gamma=2)", data, { lambda: 1 });
  expectClose(bare.fitted(), gaussian.mmul(Matrix.columnVector(Array.from(bare.residuals()))).to1DArray(), 1e-8);
  const mixed = await fitOn("y ~ kernel(u, gamma=1) + s(v) + kernel(u, gamma=9) + kernel(z, by=label, gamma=1)", data);
  const labels = ["kernel(u)", "s(v)", "kernel(u).2", "kernel(z):labeldown", "kernel(z):labelup"];
  expect(mixed.summary().terms.map(({ label }) => label)).toEqual(labels);
  expectClose(load(mixed.toJSON()).predict(at), mixed.predict(at), 1e-12);
  expect(() => loadMain(mixed.toJSON())).toThrow(/of kind "kernel"/);
});

test.each([
  ["y ~ kernel()", {}, /needs its covariates/],
  ["y ~ kernel(u, gama=1)", {}, /did you mean "gamma"/],
  ["y ~ kernel(u, gamma=0)", {}, /gamma is 0/],
  ["y ~ kernel(u, v, gamma=c(1, 2, 3))", {}, /one for each of 2 covariates/],
  ["y ~ kernel(u, degree=2)", {}, /degree is for type="polynomial"/],
  ["y ~ kernel(u, u)", {}, /a covariate twice/],
  ["y ~ kernel(I(0 * u))", {}, /only one distinct value/],
  ['y ~ kernel(u, type="polynomial", gamma=1e300)', {}, /overflows/],
  ["y ~ s(u) + s(v)", { selector: "pic" }, /one smooth or kernel/],
  ["y ~ s(u)", { selector: "pic", lambda: 1 }, /both given/],
])("%s with %o is refused", (formula, options, message) =>
  expect(fitOn(formula, data, options)).rejects.toThrow(message),
);

test("one far value does not hide a kernel's curve", async () => {
  const x = Array.from({ length: 60 }, (_, i) => i / 60);
  const y = x.map((value, i) => Math.sin(6 * value) + 0.1 * Math.sin(i * i));
  const fit = await kernelMachine("y ~ kernel(x)", { x: [...x, 1e6], y: [...y, 0] });
  for (const at of [0.25, 0.5, 0.8]) expect(Math.abs(fit.predict([at])[0] - Math.sin(6 * at))).toBeLessThan(0.1);
});
