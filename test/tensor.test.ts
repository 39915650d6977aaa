import { readFileSync } from "node:fs";
import { inverse, Matrix } from "ml-matrix";
import { accumulate, gam, term } from "splinery";
import { cox } from "splinery/survival";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";
import { denseBasis } from "./support/dense.ts";
import { mapColumns } from "./support/model-data.ts";
import { surfaceData } from "./support/surface-data.ts";
import { cyclicBSplines, solveDensely } from "./support/textbook-bases.ts";

const data = surfaceData();
const at = mapColumns(data, (column) => column.slice(0, 12));
const fromMgcv = JSON.parse(readFileSync(new URL("fixtures/tensor.json", import.meta.url), "utf8"));

test.each(fromMgcv.map((own) => [own.formula, own]))("%s is mgcv's", async (formula, wanted) => {
  const fit = await (wanted.options.ties ? cox : gam)(formula, data, wanted.options);
  const { estimate, se } = fit.band(at, { scale: "link" });
  const { terms } = fit.summary();
  const each = (records, name) => records.map((own) => own[name]);
  expectClose(estimate, wanted.fit, 1e-5);
  expectClose(se, wanted.se, 1e-5);
  expectClose(each(terms, "edf"), wanted.edf, 1e-5);
  // mgcv has another test for a term with no free part, and averages two statistics where the rank is fractional.
  if (!wanted.options.select) expectClose(each(terms, "statistic"), wanted.statistic, 0.01);
  if (wanted.concurvity) expectClose(each(fit.concurvity(), "worst"), wanted.concurvity, 1e-6);
  expect(fit.checkBasis().every(({ pattern }) => Number.isFinite(pattern))).toBe(true);
});

const outer = (a, b) => a.flatMap((left) => b.map((right) => left * right));

/** ∫BB', by Simpson's rule on many points. */
function massOf({ design }, breaks) {
  const points = linspace(breaks[0], breaks.at(-1), 1201);
  const weights = points.map((_, i) => ((points[1] - points[0]) * (i % 1200 ? 2 + 2 * (i % 2) : 1)) / 3);
  return design(points).mulColumnVector(weights).transpose().mmul(design(points));
}

test.each([
  ["hermite", "hermite", 3],
  ["osullivan", "pspline", 3],
  ["pspline", "pspline", 2],
])(
  "margins %s and %s of degree %i give the dense solve, with every derivative and its band",
  async (first, second, degree) => {
    const [names, knots, lambda] = [
      [first, second],
      [linspace(0, 1, 4), linspace(1, 4, 3)],
      [0.003, 0.05],
    ];
    const bases = names.map((basis, m) => denseBasis({ basis, degree }, knots[m]));
    const [left, right] = bases.map((own, m) => (names[m] === "pspline" ? Matrix.eye(own.k) : massOf(own, knots[m])));
    const penalty = bases[0].penalties[0]
      .kroneckerProduct(right)
      .mul(lambda[0])
      .add(left.kroneckerProduct(bases[1].penalties[0]).mul(lambda[1]));
    const design = (points, u = 0, v = 0) => {
      const [a, b] = [bases[0].design(points.u, u), bases[1].design(points.v, v)];
      return new Matrix(points.u.map((_, i) => outer(a.getRow(i), b.getRow(i))));
    };
    const X = design(data);
    const V = inverse(X.transpose().mmul(X).add(penalty));
    const beta = V.mmul(X.transpose().mmul(Matrix.columnVector(data.y)));

    const terms = [term.te(["u", "v"], { basis: names, knots, degree, lambda })];
    const fit = await gam({ response: "y", terms }, data);
    expectClose(fit.edf, V.mmul(X.transpose().mmul(X)).trace(), 1e-7);
    const points = { u: [...at.u, -0.2, 1.1], v: [...at.v, 2, 4.5] };
    for (const [u, v] of [
      [0, 0],
      [1, 0],
      [0, 2],
      [1, 1],
      [2, 1],
    ]) {
      const rows = design(points, u, v);
      const { estimate, se } = fit.band(points, { derivative: { u, v } });
      expectClose(estimate, rows.mmul(beta).to1DArray(), 1e-7);
      expectClose(
        se,
        rows
          .mmul(V)
          .mul(rows)
          .sum("row")
          .map((variance) => Math.sqrt(fit.scale * variance)),
        1e-7,
      );
    }
    // The coefficients are on the margins' own bases.
    const [intercept, ...own] = fit.coefficients;
    expectClose(X.mmul(Matrix.columnVector(own)).add(intercept).to1DArray(), fit.fitted(), 1e-9);
  },
);

test("two cyclic margins make a torus", async () => {
  const [a, b] = [5, 4].map(cyclicBSplines);
  const penalty = a.penalty
    .kroneckerProduct(Matrix.eye(4))
    .mul(0.1)
    .add(Matrix.eye(5).kroneckerProduct(b.penalty).mul(2));
  const row = (i) => outer(a.row(data.u[i]), b.row((data.v[i] - 1) / 3));
  const dense = solveDensely({ row, penalty }, [...data.y.keys()], data.y, 1);
  const fit = await gam("y ~ te(u, v, k=c(5, 4), period=list(c(0, 1), c(1, 4)), lambda=c(0.1, 2))", data);
  expectClose(fit.fitted(), dense.fitted, 1e-9);
  expectClose(fit.predict({ u: at.u.map((u) => u - 2), v: at.v.map((v) => v + 3) }), fit.predict(at), 1e-9);
});

describe("mixed derivatives", () => {
  const differenced = (valuesAt) => {
    const corner = (du, dv) => valuesAt({ ...at, u: at.u.map((u) => u + du), v: at.v.map((v) => v + dv) });
    const [a, b, c, d] = [
      [1, 1],
      [1, -1],
      [-1, 1],
      [-1, -1],
    ].map(([du, dv]) => corner(1e-4 * du, 1e-4 * dv));
    return a.map((_, i) => (a[i] - b[i] - c[i] + d[i]) / 4e-8);
  };
  const derivative = { u: 1, v: 1 };

  test.each([
    "count ~ te(u, log(v), k=5, by=z) + offset(v / 9)",
    "count ~ s(u, k=6, by=v) + s(w, k=5) + re(g, u)",
    "count ~ u * sqrt(v) + I(u^2) + te(u, v, w, k=4, lambda=c(1, 1, 1))",
  ])("of %s are the differences of its predictions", async (formula) => {
    const fit = await gam(formula, data, { family: "poisson" });
    for (const scale of ["link", "response"])
      expectClose(
        fit.predict(at, { derivative, scale }),
        differenced((points) => fit.predict(points, { scale })),
        1e-5,
      );
  });

  test("of the mean have the delta method's standard errors", async () => {
    const fit = await gam("count ~ te(u, v, k=5)", data, { family: "poisson" });
    const size = fit.coefficients.length;
    const slopes = differenced((points) => {
      const means = fit.predict(points);
      return fit.design(points).data.map((value, i) => value * means[Math.floor(i / size)]);
    });
    const rows = Matrix.from1DArray(12, size, slopes);
    const variances = rows
      .mmul(Matrix.from1DArray(size, size, fit.covariance().data))
      .mul(rows)
      .sum("row");
    expectClose(fit.band(at, { derivative }).se, variances.map(Math.sqrt), 1e-5);
    expect(() => fit.predict(at, { derivative: { u: 2, v: 1 } })).toThrow('use scale: "link"');
  });

  test("through one function of both are refused", async () => {
    const fit = await gam("y ~ s(u * v, k=5)", data);
    expect(() => fit.predict(at, { derivative })).toThrow("is made from two of its covariates");
  });
});

test.each([
  "te(u, v, k=6)",
  'te(u, v, k=6, basis="hermite")',
  'te(u, v, k=6, basis=c("truncated", "natural"))',
  's(u, k=6) + s(v, k=6) + ti(u, v, k=6, basis=c("osullivan", "pspline"))',
  'te(u, v, k=c(12, 10), basis="osullivan")',
])("units and origin never change %s", async (terms) => {
  const moved = {
    ...data,
    u: data.u.map((u) => 1e9 + 1e6 * u),
    v: data.v.map((v) => 1e-5 * v),
    y: data.y.map((y) => 1e4 * y),
  };
  for (const select of terms.includes("12") ? [false] : [false, true]) {
    const [plain, other] = [await gam(`y ~ ${terms}`, data, { select }), await gam(`y ~ ${terms}`, moved, { select })];
    expectClose(
      other.fitted().map((y) => y / 1e4),
      plain.fitted(),
      1e-5,
    );
    expect(other.diagnostics.warnings).toEqual([]);
  }
});

describe("the banded search", () => {
  const { normal } = generator(5);
  const responses = {
    y: data.y,
    straightInV: data.u.map((u, i) => Math.sin(6 * u) * data.v[i] + 0.2 * normal()),
    noise: data.u.map(normal),
    clean: data.u.map((u, i) => 1e3 + u * data.v[i] + 1e-7 * normal()),
  };

  test.each([
    ["y", "u, v, k=11", {}],
    ["y", 'u, v, k=c(12, 10), basis=c("hermite", "osullivan")', { criterion: "gcv", weights: "z" }],
    ["y", "u, v, w, k=5", { criterion: "aic" }],
    ["straightInV", "u, v, k=11, order=c(3, 2)", {}],
    ["noise", "u, v, k=11", {}],
    ["clean", "u, v, k=11", {}],
  ])("ends where the dense one does: %s ~ te(%s), %j", async (response, inside, options) => {
    // A column of zeros leaves the model as it is, but the tensor is then not alone.
    const table = { ...data, ...responses, zero: data.y.map(() => 0) };
    const banded = await gam(`${response} ~ te(${inside})`, table, options);
    const dense = await gam(`${response} ~ te(${inside}) + zero`, table, options);
    expect(banded.diagnostics).toMatchObject({ converged: true, reason: expect.stringContaining("banded") });
    expect(Math.abs(banded.edf - dense.edf)).toBeLessThan(1e-3);
    expectClose(banded.residuals(), dense.residuals(), 1e-3);
  });
});

test("a default k grows along the covariate that asks, and a given λ keeps it", async () => {
  const { u, v } = surfaceData(1500);
  const { normal } = generator(9);
  const noisy = (mean) => ({ u, v, y: u.map((_, i) => mean(u[i], v[i]) + 0.2 * normal()) });
  const sizeOf = async (formula, table, options) => (await gam(formula, table, options)).terms[0].k;
  expect(
    await sizeOf(
      "y ~ te(u, v)",
      noisy((a, b) => Math.sin(3 * a + b)),
    ),
  ).toBe(100);

  const wiggly = noisy((a, b) => Math.sin(30 * a) * b);
  const fit = await gam("y ~ te(u, v)", wiggly);
  expect(fit.terms[0].k).toBe(200);
  expect(Math.sqrt(fit.scale)).toBeLessThan(0.22);
  expect(fit.checkBasis()[0].enough).toBe(true);
  expect(await sizeOf("y ~ te(u, v)", wiggly, { lambda: [1, 1] })).toBe(200);
  expect((await gam("y ~ te(u, v, k=c(8, NA))", wiggly)).checkBasis()).toMatchObject([{ k: 80, enough: false }]);
});

test("few distinct values shrink a margin, and what cannot be done is refused in words", async () => {
  const few = await gam("y ~ te(u, level)", { ...data, level: data.v.map((v) => +(v > 2)) });
  expect(few.diagnostics.warnings).toEqual(["te(u,level): level has only 2 distinct values, so its basis shrank"]);
  await expect(gam("y ~ te(u, v, w, z)", data)).rejects.toThrow("up to 3 covariates");
  await expect(gam("y ~ te(u, v, k=c(5, 5, 5))", data)).rejects.toThrow("one for each of the 2 covariates");
  await expect(gam("y ~ te(u, v, k=100)", data)).rejects.toThrow("past the limit of 3,000");
  await expect(gam("y ~ te(u, g)", data)).rejects.toThrow(/\bg\b/);
  expect(() => accumulate("y ~ te(u, v, k=5)", data)).toThrow("cannot be streamed");
});

test("a thin plate margin is the radial spline on its knots", async () => {
  const u = Array.from({ length: 120 }, (_, i) => ((37 * i) % 120) / 119);
  const v = u.map((_, i) => i % 2);
  const table = { u, v, y: u.map((own, i) => Math.sin(5 * own + v[i]) + Math.cos(i * i) / 4) };
  const knots = "c(0, 0.2, 0.45, 0.8, 1)";
  const fit = await gam(`y ~ te(u, v, bs=c("tp", "ps"), knots=list(${knots}, NA))`, table, { lambda: [0.002, 0] });
  // With two values, v's margin is a line, and so each value has a curve of its own.
  const apart = await gam(`y ~ s(u, bs="tp", knots=${knots})`, table, { lambda: 0.002, weights: v });
  expectClose(fit.predict({ u, v: 1 }), apart.predict(u), 1e-7);
  await expect(gam('y ~ te(u, v, bs="tp", m=3)', table)).rejects.toThrow(/2 for a thin plate margin/);
});
