import { Matrix, solve } from "ml-matrix";
import { createEngine, smooth, smoothMany, sweep } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, logspace, sample } from "./support/data.ts";
import { denseBasis, denseModel } from "./support/dense.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const UNEVEN = [0, 0.1, 0.25, 0.42, 0.5, 0.6, 0.8, 1];

/** Weighted data from 2 to 2 + span, with the library's options and the dense model for them. */
function problem(term, { span = 7, n = 50, ...rest } = {}) {
  const { x: unit, y } = sample(n, rest);
  const place = (t) => 2 + span * t;
  const x = [0, 1, ...unit.slice(2)].map(place);
  const { uniform } = generator(5);
  const weights = x.map(() => 0.5 + 4 * uniform());
  const breaks = (term.basis ? UNEVEN : linspace(0, 1, 9)).map(place);
  const basis = denseBasis(term, breaks);
  const options = { ...term, ...(term.basis ? { knots: breaks } : { k: basis.k }), weights, engine };
  return { x, y, weights, options, dense: denseModel(basis, x, y, weights) };
}

const TERMS = [
  ...[0, 1, 2, 3, 4, 5].flatMap((degree) => [1, 2, 3, 4].map((order) => ({ degree, order }))),
  ...[1, 2, 3, 4, 5].flatMap((degree) =>
    [1, 2, 3, 4].slice(0, degree).map((order) => ({ basis: "osullivan", degree, order })),
  ),
  { basis: "hermite", order: 1 },
  { basis: "hermite", order: 2 },
  { order: [1, 2] },
  { order: [3, 1] },
  { basis: "osullivan", order: [2, 3] },
  { basis: "hermite", order: [1, 2] },
];

test.each(TERMS)("the fit at a given λ is the dense one: %j", async (term) => {
  const { x, y, options, dense } = problem(term);
  // No point is on a knot, where a derivative may jump. Four are outside the data.
  const at = linspace(0.93, 10.11, 17);
  for (const size of [0.01, 30]) {
    const lambda = [term.order].flat().map((_, p) => size * 3 ** p);
    const fit = await smooth(x, y, { ...options, lambda });
    const { edf, rss } = dense.solve(lambda);
    expectClose(fit.edf, edf, 1e-8, "edf");
    expectClose(fit.deviance, rss, 1e-8, "deviance");
    expectClose(fit.scale, rss / (x.length - edf), 1e-8, "scale");
    for (let derivative = 0; derivative <= Math.min(term.degree ?? 3, 2); derivative++) {
      const { estimate, se, frequentist } = dense.curve(lambda, at, derivative);
      expectClose(fit.predict(at, { derivative }), estimate, 1e-8, `derivative ${derivative}`);
      expectClose(fit.band(at, { derivative }).se, se, 1e-8, "se");
      expectClose(fit.band(at, { derivative, frequentist: true }).se, frequentist, 1e-8, "frequentist se");
    }
  }
});

const CHOICES = [
  ...["reml", "ml", "gcv", "aic", "aicc", "cv"].map((criterion) => ({ criterion })),
  ...["reml", "ml", "ubre", "aic", "aicc"].map((criterion) => ({ criterion, scale: 0.2 })),
  { criterion: "cv", folds: Array.from({ length: 50 }, (_, i) => i % 5) },
].map((choice) => [Object.keys(choice).slice(1).concat(choice.criterion).join(" "), choice]);

/** From a point to the vertex of the parabola through the function there, in log λ. */
function distanceToMinimum(valueAt, lambda, p = 0) {
  const [below, here, above] = [-0.01, 0, 0.01].map((by) => valueAt(lambda.with(p, lambda[p] * Math.exp(by))));
  return Math.abs((0.005 * (below - above)) / (below + above - 2 * here));
}

describe.each([{}, { basis: "osullivan", order: 3 }, { basis: "hermite" }])("the criteria of %j", (term) => {
  // REML and ML depend on the units of Hermite's slopes, which are per span of x.
  const { x, y, options, dense } = problem(term, { span: term.basis === "hermite" ? 1 : 7, sd: 0.5 });

  test.each(CHOICES)("%s has the dense value and minimizer", async (_, choice) => {
    const valueAt = (lambda) => dense.criterion(lambda, choice);
    const fit = await smooth(x, y, { ...options, ...choice });
    expectClose(fit.criterion.value, valueAt(fit.lambda), 1e-8);
    expect(distanceToMinimum(valueAt, fit.lambda)).toBeLessThan(1e-3);
    const lambda = logspace(-2.5, 4.5, 8).map((factor) => factor * fit.lambda[0]);
    const values = lambda.map((value) => valueAt([value]));
    expectClose((await sweep(fit, { lambda }))[choice.criterion], values, 1e-8);
    expect(fit.criterion.value).toBeLessThan(Math.min(...values));
    const many = await smoothMany(x, [y], { ...options, ...choice });
    expectClose(many.lambda, fit.lambda, 1e-3);
  });
});

describe.each([{ order: [1, 2] }, { basis: "hermite", order: [1, 2] }])("two λ of %j", (term) => {
  const { x, y, options, dense } = problem(term, { span: 1, curve: (t) => Math.sin(9 * t) });

  test.each(["reml", "ml", "gcv"])(
    "%s is the dense one on a grid, and the search beats the grid",
    async (criterion) => {
      const axes = [logspace(-5, 2, 8), logspace(-7, 1, 9)];
      const values = axes[0].flatMap((first) =>
        axes[1].map((second) => dense.criterion([first, second], { criterion })),
      );
      const fit = await smooth(x, y, { ...options, criterion });
      expectClose((await sweep(fit, { lambda: axes }))[criterion], values, 1e-7);
      expectClose(fit.criterion.value, dense.criterion(fit.lambda, { criterion }), 1e-7);
      expect(fit.criterion.value).toBeLessThan(Math.min(...values));
    },
  );

  test("one is estimated while the other is held", async () => {
    const { lambda } = await smooth(x, y, { ...options, lambda: [0.01, null] });
    expect(lambda[0]).toBe(0.01);
    expect(distanceToMinimum((at) => dense.criterion(at, { criterion: "reml" }), lambda, 1)).toBeLessThan(1e-3);
  });
});

test.each(["reml", "gcv"])("%s finds the best of several minima", async (criterion) => {
  const x = linspace(0, 1, 150);
  const { normal } = generator(3);
  // A ripple of growing size, which at some point becomes worth fitting.
  const ys = linspace(0.1, 0.5, 40).map((size) =>
    x.map((t) => Math.sin(4 * t) + size * Math.sin(60 * t) + 0.3 * normal()),
  );
  const options = { k: 50, criterion, engine };
  const many = await smoothMany(x, ys, options);
  let withSeveral = 0;
  for (const [i, y] of ys.entries()) {
    const fit = await smooth(x, y, options);
    const values = (await sweep(fit, { lambda: logspace(-5, 7, 400) }))[criterion];
    withSeveral += +(values.filter((value, j) => value < values[j - 1] && value < values[j + 1]).length > 1);
    expect(fit.criterion.value).toBeLessThanOrEqual(Math.min(...values) + 1e-9);
    expectClose(many.get(i).criterion.value, fit.criterion.value, 1e-6);
  }
  expect(withSeveral).toBeGreaterThan(10);
});

test.each([2.01, 4, 10.5])("a target edf of %d is met", async (edf) => {
  const { x, y, options, dense } = problem({});
  expectClose(dense.solve((await smooth(x, y, { ...options, edf })).lambda).edf, edf, 1e-8);
});

describe.each([{ order: 1 }, {}, { order: 4 }, { basis: "osullivan", order: 3 }, { basis: "hermite" }])(
  "the limits of %j",
  (term) => {
    const { x, y, weights, options, dense } = problem(term, { n: 200 });

    test("λ = 0 is least squares", async () => {
      const fit = await smooth(x, y, { ...options, lambda: 0 });
      expectClose(fit.predict(x), dense.curve([0], x).estimate, 1e-8);
      expectClose(fit.edf, fit.terms[0].k, 1e-8);
    });

    test.each([1e22, 1e300])("λ = %d is a polynomial, even at k = 100", async (lambda) => {
      const order = term.order ?? 2;
      const roots = weights.map(Math.sqrt);
      const powers = new Matrix(x.map((value) => [0, 1, 2, 3].slice(0, order).map((power) => (value - 5) ** power)));
      const beta = solve(powers.clone().mulColumnVector(roots), Matrix.columnVector(y).mulColumnVector(roots));
      const fit = await smooth(x, y, { ...term, k: 100, weights, lambda, engine });
      expectClose(fit.predict(x), powers.mmul(beta).to1DArray(), 1e-8);
      expectClose(fit.edf, order, 1e-8);
    });
  },
);

test("near interpolation a sweep's GCV is its limit or NaN, never rounding", async () => {
  const { x, y } = sample(8);
  const fit = await smooth(x, y, { k: 40, criterion: "gcv", engine });
  const [limit, ...smaller] = (await sweep(fit, { lambda: logspace(-6, -20, 15) })).gcv;
  expect(limit).toBeGreaterThan(0);
  expect(smaller.at(-1)).toBeNaN();
  for (const value of smaller.filter(Number.isFinite)) expectClose(value, limit, 1e-3);
});
