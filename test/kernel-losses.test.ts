import { Matrix } from "ml-matrix";
import { bootstrap, createEngine, sweep } from "splinery";
import { kernelMachine, load } from "splinery/kernel";
import { sweepAround } from "splinery/plot";
import { quantileSmooth } from "splinery/robust";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { linspace, sample } from "./support/data.ts";
import { gramOf, KERNELS, lossOf, points, total } from "./support/dense-kernel.ts";

const engine = await createEngine({ backend: "cpu" });
const fitOn = (formula, data, options = {}) => kernelMachine(formula, data, { engine, ...options });
const data = points(80);
const LOSSES = [{ loss: "hinge" }, { tau: 0.8 }, { epsilon: 0.2 }, { delta: 0.3 }];
const responseOf = ({ loss }) => (loss ? "label" : "y");
const signs = data.label.map((label) => (label === "up" ? 1 : -1));
const dot = (a, b) => total(Array.from(a, (value, i) => value * b[i]));

/** A dual objective is a lower bound on the minimum. So a fit whose own objective equals it is the minimum. */
function expectMinimum(fit, options, penalty, dualPenalty, free) {
  const { value, dual } = lossOf(options);
  const y = options.loss ? signs : data.y;
  const [fitted, a] = [fit.fitted(), fit.dual()];
  const loss = total(y.map((own, i) => data.w[i] * value(own, fitted[i])));
  const bound = total(y.map((own, i) => data.w[i] * dual(own, (2 * a[i]) / data.w[i]))) - dualPenalty;
  for (const column of free) expect(dot(a, column)).toBeCloseTo(0, 6);
  expectClose(fit.deviance, loss, 1e-10);
  expectClose(loss + penalty, bound, 1e-7);
}

const ones = data.y.map(() => 1);
const quadratic = (K, a) => dot(a, K.mmul(Matrix.columnVector(Array.from(a))).to1DArray());
const squaresOf = (fit, label) =>
  total(fit.coefficients.filter((_, j) => fit.coefficientNames[j].startsWith(label)).map((value) => value ** 2));

test.each(LOSSES)("additive splines reach the minimum under %o", async (options) => {
  const lambda = [0.7, 3];
  const formula = `${responseOf(options)} ~ z + s(u, k=10) + s(v, k=10)`;
  const fit = await fitOn(formula, data, { ...options, lambda, weights: "w" });
  const design = fit.design(data);
  const a = fit.dual();
  let [penalty, dualPenalty] = [0, 0];
  lambda.forEach((own, term) => {
    const first = 2 + 10 * term;
    const beta = fit.coefficients.slice(first, first + 10);
    penalty += own * total(beta.slice(2).map((value, j) => (value - 2 * beta[j + 1] + beta[j]) ** 2));
    // B'a = D'g for the second differences D, so two running sums give g.
    const g = beta.map((_, j) => total(a.map((value, i) => value * design.data[i * design.shape[1] + first + j])));
    for (const _ of [1, 2]) for (let j = 1; j < 10; j++) g[j] += g[j - 1];
    dualPenalty += dot(g, g) / own;
  });
  expectMinimum(fit, options, penalty, dualPenalty, [ones, data.z, data.u, data.v]);
});

// The first is solved by pairs of slopes, and the second by the interior point.
test.each(LOSSES.flatMap((options) => ["", " + z + re(id)"].map((more) => [more, options])))(
  "kernel(u, v)%s reaches the minimum under %o, and its df is the divergence",
  async (more, options) => {
    const shape = 'type="matern", gamma=2';
    const formula = `${responseOf(options)} ~ kernel(u, v, ${shape})${more}`;
    const fit = await fitOn(formula, data, { ...options, lambda: more ? [0.4, 2] : 0.4, weights: "w" });
    const K = gramOf(KERNELS[shape], data, data).div(0.4);
    if (more) K.add(new Matrix(data.id.map((a) => data.id.map((b) => +(a === b) / 2))));
    const penalty = 0.4 * squaresOf(fit, "kernel") + 2 * squaresOf(fit, "re(id)");
    expectMinimum(fit, options, penalty, quadratic(K, fit.dual()), more ? [ones, data.z] : [ones]);
    const fitted = fit.fitted();
    if (options.delta) return;
    const onKinks = data.y.filter((y, i) => {
      const residual = (options.loss ? signs[i] : y) - fitted[i];
      return Math.abs(Math.abs(residual) - (options.epsilon ?? 0)) < 1e-6;
    });
    expect(fit.edf).toBeCloseTo(onKinks.length, 2);
  },
);

test.each(LOSSES.slice(1))("under %o the df of a spline is Σ ∂ŷ/∂y", async (options) => {
  const few = points(30);
  const fit = await fitOn("y ~ s(u, k=8)", few, { ...options, lambda: 0.1 });
  let divergence = 0;
  for (const [i, y] of few.y.entries())
    divergence += ((await fit.refit({ y: few.y.with(i, y + 1e-4) })).fitted()[i] - fit.fitted()[i]) / 1e-4;
  expect(fit.edf).toBeCloseTo(divergence, 2);
});

test("a quantile spline is that of the banded solver", async () => {
  const options = { tau: 0.25, lambda: 2 };
  const curve = await quantileSmooth(data.u, data.y, { ...options, k: 12, engine });
  expectClose((await fitOn("y ~ s(u, k=12)", data, options)).fitted(), curve.fitted(), 1e-7);
});

const curve = (x) => Math.sin(6 * x);
const wave = sample(300, { curve });
const grid = linspace(0.05, 0.95, 19);
const errorOf = (fit, shift = 0) =>
  Math.sqrt(total(fit.predict(grid).map((value, i) => (value - shift - curve(grid[i])) ** 2)) / 19);

test.each(["huber", "epsilon", "quantile"])("%s tunes itself past wild rows, in any units", async (loss) => {
  const y = wave.y.map((value, i) => (i % 20 === 0 ? 10 ** (1 + i / 30) : value));
  const fit = await fitOn("y ~ s(x)", { x: wave.x, y }, { loss });
  expect(errorOf(fit)).toBeLessThan(0.09);
  expect(fit.diagnostics).toMatchObject({ converged: true, warnings: [] });
  const scaled = await fitOn("y ~ s(x)", { x: wave.x, y: y.map((value) => 0.7 + 1e-4 * value) }, { loss });
  expectClose(
    scaled.predict(grid).map((value) => 1e4 * (value - 0.7)),
    fit.predict(grid),
    2e-3,
  );
  expectClose(
    (await fitOn("y ~ s(x)", { x: wave.x, y }, { loss, lambda: fit.lambda })).predict(grid),
    fit.predict(grid),
    1e-7,
  );
});

test("a high quantile finds its shape where the mean has none, and its band is as wide as the bootstrap's", async () => {
  const noise = sample(600, { curve: () => 0, sd: 1 });
  const y = noise.y.map((value, i) => (value * (2 + curve(noise.x[i]))) / 1.2816);
  const fit = await fitOn("y ~ s(x)", { x: noise.x, y }, { tau: 0.9 });
  expect(errorOf(fit, 2)).toBeLessThan(0.3);
  expect(fit.terms[0].k).toBe(20);
  const { se } = await (await bootstrap(fit, { replicates: 40 })).band(grid);
  expect(Math.abs(Math.log(total(se) / total(fit.band(grid).se)))).toBeLessThan(0.35);
  expect(() => fit.band(grid, { kind: "prediction" })).toThrow(/no prediction band/);
});

test("two labels make a classifier, which saves, and keeps missing rows in line", async () => {
  const fit = await fitOn("label ~ s(u) + v", { ...data, u: data.u.with(3, null) });
  const fresh = points(300, 2);
  const labels = fit.classify(fresh);
  expect(labels.filter((label, i) => label !== fresh.label[i]).length).toBeLessThan(70);
  expect([fit.n, fit.fitted()[3], fit.dual()[3], fit.classify({ u: null, v: 0 })]).toEqual([79, NaN, NaN, [null]]);
  const loaded = load(JSON.stringify(fit));
  expect(loaded.classify(fresh)).toEqual(labels);
  expect(String(loaded.summary())).toBe(String(fit.summary()));
  expect(String(fit.summary())).toMatch(/^label: hinge loss, up above 0 and down below, n = 79 \(1 more/);
  const flipped = await fit.refit({ y: signs.map((sign) => -sign), lambda: fit.lambda });
  expect(flipped.classify(fresh)).toEqual(labels.map((label) => (label === "up" ? -1 : 1)));
});

test("classes that a line separates, and a constant response, just work", async () => {
  const fit = await fitOn("side ~ s(u)", { u: data.u, side: data.u.map((u) => u > 0) });
  expect([fit.classify([-0.5, 0.5]), fit.diagnostics.converged]).toEqual([[false, true], true]);
  for (const loss of ["quantile", "huber"])
    expectClose((await fitOn("y ~ s(u)", { u: data.u, y: ones.map(() => 7) }, { loss })).predict([0]), [7], 1e-6);
});

test("a sweep's scores are those of separate fits, and cv that of fits without each fold", async () => {
  const folds = data.y.map((_, i) => i % 3);
  const fit = await fitOn("y ~ kernel(u, v, gamma=2)", data, { tau: 0.7, lambda: 1 });
  const swept = await sweep(fit, { lambda: [0.2, 5], folds });
  const curves = await swept.predict(data);
  const { value } = lossOf({ tau: 0.7 });
  for (const [item, lambda] of [0.2, 5].entries()) {
    const own = await fit.refit({ lambda });
    expectClose(curves[item], own.fitted(), 1e-6);
    expectClose([swept.deviance[item], swept.edf[item]], [own.deviance, own.edf], 1e-3);
    const without = await Promise.all(
      [0, 1, 2].map((fold) => own.refit({ weights: folds.map((id) => +(id !== fold)) })),
    );
    expectClose(swept.cv[item], total(data.y.map((y, i) => value(y, without[folds[i]].fitted()[i]))) / 80, 1e-3);
  }
});

test("with a wide δ, replicates of subjects are those of squared error from the engine", async () => {
  const bands = [{ delta: 1e3 }, {}].map(async (options) => {
    const fit = await fitOn("y ~ s(u, k=8) + re(id)", data, { ...options, lambda: [1, 2] });
    const draws = await bootstrap(fit, { replicates: 20, cluster: "id", biasAware: false });
    return (await draws.predict({ u: [-0.5, 0.5] })).flatMap((own) => [...own]);
  });
  expectClose(await bands[0], await bands[1], 1e-3);
});

test("the criterion can be swept about the fit, and is lowest near it", async () => {
  const fit = await fitOn("y ~ s(x, k=12)", sample(60, { curve }), { loss: "huber" });
  const [{ best }] = await sweepAround(fit, { count: 13 });
  expect(Math.abs(Math.log10(best.lambda[0] / fit.lambda[0]))).toBeLessThan(0.5);
});

test("a fit through every row says that its bands are empty", async () => {
  const { diagnostics } = await fitOn("label ~ kernel(u, v, gamma=30)", data, { lambda: 1e-9 });
  expect(diagnostics.warnings.join()).toMatch(/no row is left with any loss/);
});

test("edf sets λ, and an abort rejects", async () => {
  expect((await fitOn("y ~ s(u) + s(v)", data, { loss: "huber", edf: 8 })).edf).toBeCloseTo(8, 0);
  const stop = new AbortController();
  const call = fitOn("label ~ s(u) + s(v)", data, { signal: stop.signal, onProgress: () => stop.abort("enough") });
  await expect(call).rejects.toBe("enough");
});

test.each([
  ["y ~ s(u)", { loss: "hinge" }, /a classifier needs 2/],
  ["y ~ s(u)", { tau: 1 }, /tau is 1/],
  ["y ~ s(u)", { loss: "huber", tau: 0.5 }, /tau is for loss "quantile"/],
  ["y ~ s(u)", { loss: "huber", family: "poisson" }, /family is not for loss/],
  ["y ~ s(u)", { loss: "huber", criterion: "reml" }, /no likelihood/],
  ["y ~ s(u)", { loss: "huber", lambda: 1, edf: 4 }, /no λ is open/],
  ["y ~ s(u)", { loss: "huber", weights: ones.map(() => 0) }, /distinct value|weight/],
  ["label ~ s(u)", { weights: signs.map((sign) => +(sign > 0)) }, /only one class/],
])("%s with bad options is refused", (formula, options, message) =>
  expect(fitOn(formula, data, options)).rejects.toThrow(message),
);

test("a classifier of high rank predicts Σ a·k/λ, and has the bands of its saved form", async () => {
  const many = points(130);
  const fit = await fitOn('label ~ kernel(u, v, type="matern", gamma=3)', many, { lambda: 0.1 });
  expect(fit.terms[0].k).toBe(130);
  const at = { u: [0.2, 0.5, Number.NaN, many.u[7]], v: [0.7, 0.1, 0.3, many.v[7]] };
  const a = fit.dual();
  const sums = at.u.map((u, i) => {
    const distances = many.u.map((own, j) => 3 * Math.hypot(u - own, at.v[i] - many.v[j]));
    return (
      dot(
        a,
        distances.map((r) => (1 + r) * Math.exp(-r)),
      ) / 0.1
    );
  });
  const [scores, band] = [fit.predict(at), fit.band(at)];
  expect(scores[2]).toBeNaN();
  for (const i of [0, 1, 3]) {
    expect(scores[i]).toBeCloseTo(sums[i] - sums[3] + fit.fitted()[7], 8);
    expect(scores[i]).toBeCloseTo(band.estimate[i], 8);
  }
  const slope = { derivative: { u: 1 } };
  expect(fit.predict(at, slope)[0]).toBeCloseTo(fit.band(at, slope).estimate[0], 7);
  const loaded = load(JSON.stringify(fit));
  expect(loaded.band(at).se[0]).toBeCloseTo(band.se[0], 10);
  expect(loaded.parametric[0].se).toBeCloseTo(fit.parametric[0].se, 10);
  expect(fit.terms[0].edf).toBeCloseTo(fit.edf - 1, 10);
});

test("a fit with one row to spare says that its bands mean little", async () => {
  const fit = await fitOn("y ~ x", { x: [1, 2, 4], y: [1, 3, 2] }, { tau: 0.5 });
  expect(fit.diagnostics.warnings.join()).toMatch(/nearly every row/);
});
