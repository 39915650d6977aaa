import { parseHTML } from "linkedom";
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import * as splinery from "splinery";
import { plotFit, plotTerms } from "splinery/plot";
import { cox } from "splinery/survival";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { linspace } from "./support/data.ts";
import { denseBasis } from "./support/dense.ts";
import { subjectRows } from "./support/subject-data.ts";
import { subjectBatchSuite } from "./support/subject-suite.ts";

const { accumulate, compare, gam, load, loadTotals, lrt, term } = splinery;
const { engine } = await subjectBatchSuite("cpu");
const rows = subjectRows(14, 9);
const MODEL = "y ~ s(t, k=8) + s(t, subject=id, k=5)";
const fit = await gam(MODEL, rows, { engine });

const symmetric = (matrix) => Matrix.add(matrix, matrix.transpose()).div(2);
const logDeterminant = (matrix) =>
  new CholeskyDecomposition(symmetric(matrix)).lowerTriangularMatrix
    .diag()
    .reduce((sum, d) => sum + 2 * Math.log(d), 0);
const trace = (a, b) => Matrix.mul(a, b).sum();

/** y ~ group * t, with errors of variance σ²/w and a curve of 5 B-splines for each subject. */
function textbook(data, [roughness, ridge]) {
  const times = data.map(({ t }) => t);
  const basis = denseBasis({}, [...linspace(Math.min(...times), Math.max(...times), 3)]);
  const penalties = [Matrix.mul(basis.penalties[0], roughness), Matrix.eye(5).mul(ridge)];
  const prior = inverse(Matrix.add(...penalties));
  const shared = (points, middle, derivative = 0) =>
    basis
      .design(
        points.map(({ t }) => t),
        derivative,
      )
      .mmul(middle)
      .mmul(basis.design(times).transpose())
      .mul(new Matrix(points.map((a) => data.map((b) => +(a.id === b.id)))));
  const fixed = (points, derivative = 0) =>
    new Matrix(
      points.map(({ group, t }) => (derivative ? [0, 1] : [1, t]).flatMap((v) => [v, v * (group === "treated")])),
    );
  const [X, y] = [fixed(data), Matrix.columnVector(data.map((row) => row.y))];
  const V = shared(data, prior).add(Matrix.diag(data.map(({ w }) => 1 / w)));
  const precision = inverse(V);
  const information = X.transpose().mmul(precision).mmul(X);
  const weighted = inverse(information).mmul(X.transpose()).mmul(precision);
  const P = Matrix.sub(precision, precision.mmul(X).mmul(weighted));
  const pulled = P.mmul(y);
  const scale = y.dot(pulled) / (data.length - 4);
  return {
    scale,
    reml:
      ((data.length - 4) * (1 + Math.log(2 * Math.PI * scale)) + logDeterminant(V) + logDeterminant(information)) / 2,
    dimensions: penalties.map((penalty) => trace(P, shared(data, prior.mmul(penalty).mmul(prior)))),
    predict: (points, derivative = 0) =>
      fixed(points, derivative)
        .mmul(weighted)
        .mmul(y)
        .add(shared(points, prior, derivative).mmul(pulled))
        .to1DArray(),
    errors: (points) =>
      points.map((point) => {
        const [own, link] = [basis.design([point.t]), shared([point], prior)];
        const rest = Matrix.sub(fixed([point]), link.mmul(precision).mmul(X));
        const form = (v, middle) => v.mmul(middle).dot(v);
        return Math.sqrt(scale * (form(own, prior) - form(link, precision) + form(rest, inverse(information))));
      }),
  };
}

describe.each([
  ["uneven visits", subjectRows(10, 8)],
  ["balanced visits", subjectRows(10, 7, { balanced: true }).map((row) => ({ ...row, w: 1 + row.t }))],
])("the dense mixed model, with %s", async (_, data) => {
  const own = await gam("y ~ group * t + s(t, subject=id, k=5)", data, { weights: "w", engine });
  const dense = textbook(data, own.lambda);
  const points = [0, 3, 8].flatMap((id) =>
    [-0.2, 0.7, 1.9].map((t) => ({ id, t, group: id % 2 ? "treated" : "control" })),
  );

  test("has the same criterion, and its minimum at the same λ", () => {
    expectClose([own.criterion.value, own.scale], [dense.reml, dense.scale], 1e-9);
    for (const [a, b] of [
      [1.02, 1],
      [0.98, 1],
      [1, 1.02],
      [1, 0.98],
    ])
      expect(textbook(data, [a * own.lambda[0], b * own.lambda[1]]).reml).toBeGreaterThan(dense.reml);
  });

  test("has the same dimension for each variance", () => {
    const [{ components, edf, k }] = own.terms;
    expect([k, ...components.map(({ name }) => name)]).toEqual([5, "roughness", "ridge"]);
    expectClose(
      components.map((one) => one.edf),
      dense.dimensions,
      1e-8,
    );
    expectClose(edf, dense.dimensions[0] + dense.dimensions[1], 1e-8);
    expectClose(
      components.map((one) => one.variance),
      own.lambda.map((lambda) => dense.scale / lambda),
      1e-8,
    );
  });

  test("has the same curves, slopes and standard errors", () => {
    expectClose(own.predict(points), dense.predict(points), 1e-8);
    expectClose(own.predict(points, { derivative: 1 }), dense.predict(points, 1), 1e-8);
    expectClose(own.band(points).se, dense.errors(points), 1e-8);
  });
});

// mgcv 1.9-4 on the same rows and knots, with the ridge model through paraPen.
// Each has edf, scale, two predictions, their standard errors and the criterion.
test.each([
  [MODEL, {}, [38.49277, 0.05931411, 0.2939732, 1.31087, 0.9637061, 0.1910645, 68.88764]],
  [MODEL, { optimizer: "sop" }, [38.49277, 0.05931411, 0.2939732, 1.31087, 0.9637061, 0.1910645, 68.88764]],
  [MODEL, { criterion: "ml" }, [38.38168, 0.05944455, 0.2991873, 1.308736, 0.9418957, 0.1911284, 69.39169]],
  [MODEL, { criterion: "gcv" }, [38.52881, 0.05868991, 0.2521881, 1.325779, 1.204916, 0.1890254, 0.09270844]],
  [
    MODEL.replace("y", "hits"),
    { family: "binomial", trials: "trials" },
    [25.02589, 1, -0.1059193, 1.052282, 0.9553314, 0.4545336, 223.8968],
  ],
  [
    'y ~ s(t, k=8) + s(t, id, bs="fs", xt="ps", k=5, m=c(2, 1))',
    {},
    [38.71557, 0.0583598, 0.308269, 1.343089, 1.052742, 0.1915605, 68.66174],
  ],
])("mgcv agrees on %s, %o", async (formula, options, expected) => {
  const own = await gam(formula, rows, { ...options, engine });
  const { estimate, se } = own.band({ t: [0.3, 1.7], id: [0, 5] }, { scale: "link" });
  [own.edf, own.scale, ...estimate, ...se, own.criterion.value].forEach((value, i) => {
    expectClose(value, expected[i], 1e-5);
  });
});

test("with enough subjects for the search to hold the border, it still ends on SOP's fixed point", async () => {
  const many = subjectRows(400, 6);
  const own = await gam("y ~ s(t, k=6) + s(t, subject=id)", many, { engine });
  const { components } = own.terms[1];
  const curves = Array.from({ length: 400 }, (_, id) => [...own.coefficients.subarray(7 + 5 * id, 12 + 5 * id)]);
  const bends = curves.flatMap((b) => b.slice(2).map((value, j) => value - 2 * b[j + 1] + b[j]));
  const squares = [bends, curves.flat()].map((values) => values.reduce((sum, value) => sum + value * value, 0));
  for (const [j, { variance, edf }] of components.entries()) expectClose(squares[j] / edf, variance, 1e-5);
});

test("the population's curve is that of no subject, of an unseen one, and of the term left out", () => {
  const t = [0.2, 1, 1.8];
  const population = fit.predict({ t });
  expect(fit.predict(t)).toEqual(population);
  expectClose(fit.predict({ t, id: "new" }), population, 1e-14);
  expectClose(fit.predict({ t, id: 3 }, { exclude: "s(t,id)" }), population, 1e-14);
  const departure = fit.predict({ t, id: 3 }, { include: "s(t, id)" });
  expect(Math.abs(departure[0])).toBeGreaterThan(0.01);
  expectClose(
    departure.map((value, i) => value + population[i]),
    fit.predict({ t, id: 3 }),
    1e-12,
  );
  expect(fit.predict({ t: [1, null], id: [null, 3] })).toEqual(Float64Array.of(Number.NaN, Number.NaN));
  expect(fit.band({ t: [1, null], id: [null, 3] }).se).toEqual(Float64Array.of(Number.NaN, Number.NaN));
});

test.each([
  "s(t, subject=id, k=5, basis='natural')",
  "s(t, subject=id, k=5, period=c(0, 2))",
  "s(t, subject=id, k=6, basis='osullivan', order=1) + re(id)",
  "s(id, t, bs='fs', k=5)",
  "s(log(t + 1), subject=id, k=4) + s(t, subject=site, k=4)",
])("%s has its design, its slope and its band, and is saved", async (own) => {
  const data = rows.map((row) => ({ ...row, id: `p${row.id}`, site: row.id % 4 }));
  const model = await gam(`y ~ s(t, k=6) + ${own}`, data, { engine });
  expect(model.diagnostics).toMatchObject({ converged: true, warnings: [] });
  const at = { t: [0.4, 1.5], id: "p2", site: 2 };
  const [X, V] = [model.design(at), model.covariance()].map(({ data: all, shape }) =>
    Matrix.from1DArray(...shape, [...all]),
  );
  expectClose(X.mmul(Matrix.columnVector([...model.coefficients])).to1DArray(), model.predict(at), 1e-9);
  expectClose(X.mmul(V).mmul(X.transpose()).diag().map(Math.sqrt), model.band(at).se, 1e-7);
  const moved = (by) => ({ ...at, t: at.t.map((t) => t + by) });
  const slope = model.predict(moved(1e-5), { minus: moved(-1e-5) }).map((gap) => gap / 2e-5);
  expectClose(model.predict(at, { derivative: 1 }), slope, 1e-6);
  const loaded = load(JSON.stringify(model));
  const options = { kind: "simultaneous" };
  expect(loaded.band(at, options).upper).toEqual(model.band(at, options).upper);
  expect(String(loaded.summary())).toBe(String(model.summary()));
});

test("the builder, the order of the rows and the units of time and y change nothing", async () => {
  const terms = [term.s("t", { k: 8 }), term.s("t", { subject: "id", k: 5 })];
  const data = rows
    .toReversed()
    .map((row) => ({ ...row, t: new Date(1.6e12 + Math.round(row.t * 1e11)), y: 1e6 * row.y }));
  const other = await gam(JSON.parse(JSON.stringify({ response: "y", terms })), data, { engine });
  expectClose(
    other
      .fitted()
      .toReversed()
      .map((value) => value / 1e6),
    fit.fitted(),
    1e-6,
  );
  expectClose((await fit.refit({ lambda: fit.lambda })).fitted(), fit.fitted(), 1e-9);
});

test("subjects with no curves of their own, with two times, or with almost no noise are fitted", async () => {
  const none = await gam(
    MODEL,
    Array.from({ length: 160 }, (_, i) => ({ id: i >> 4, t: (i >> 1) % 8, y: i % 2 })),
    { engine },
  );
  expect(none.terms[1].edf).toBeLessThan(1e-3);
  const two = await gam(
    "y ~ t + s(t, subject=id)",
    rows.map((row) => ({ ...row, t: Math.round(row.t / 2) })),
    { engine },
  );
  expect([two.terms[0].k, two.diagnostics.converged]).toEqual([2, true]);
  const clean = rows.map((row) => ({ ...row, y: Math.sin(row.id) * row.t ** 2 + Math.cos(row.id) + 1e-3 * row.w }));
  const close = await gam(MODEL, clean, { engine });
  expect(close.diagnostics.converged).toBe(true);
  expectClose(
    close.fitted(),
    clean.map(({ y }) => y),
    1e-3,
  );
});

test("one visit for every subject gets a warning", async () => {
  const { diagnostics } = await gam(
    MODEL,
    rows.map((row, id) => ({ ...row, id })),
    { engine },
  );
  expect(diagnostics.warnings.join()).toContain("s(t,id) has a level for each row");
});

test("totals give the fit of their rows", async () => {
  const totals = accumulate(MODEL, rows).add(rows.slice(0, 40)).add(rows.slice(40));
  expectClose((await loadTotals(JSON.stringify(totals)).fit({ engine })).predict(rows), fit.fitted(), 1e-6);
});

test("the summary lists each variance, and the checks take the term for a random one", async () => {
  expect(String(fit.summary())).toMatch(/s\(t,id\) +5 +32\.63\n +roughness +[\d.]+ .*\n +ridge/);
  expect(fit.checkBasis().map(({ label }) => label)).toEqual(["s(t)"]);
  expectClose(
    fit.influence().leverage.reduce((a, b) => a + b),
    fit.edf,
    1e-9,
  );
  expect(String(compare(await gam("y ~ s(t, k=8)", rows, { engine }), fit))).toContain("lrt");
  await expect(lrt(fit, { term: "s(t,id)" })).rejects.toThrow("has 2 variances");
});

test("a group that changes within a subject is named", async () => {
  const formula = "y ~ group + s(t, k=6, by=group) + s(t, subject=id, k=5)";
  const apart = await gam(formula, rows, { engine });
  expect(apart.diagnostics.warnings).toEqual([]);
  const reused = rows.map((row) => ({ ...row, id: row.id >> 1 }));
  const { warnings } = (await gam(formula, reused, { engine })).diagnostics;
  expect(warnings.join()).toMatch(/group changes within subject "\d", from "\w+" to "\w+".*subject=group:id/);
  expectClose((await gam(formula.replace("=id", "=group:id"), reused, { engine })).fitted(), apart.fitted(), 1e-6);
});

test.each([
  ["s(t, subject=id, by=group)", "take no by"],
  ["s(t, w, subject=id)", "one covariate"],
  ["s(t, bs='fs')", "needs a covariate and a subject"],
  ["s(t, subjects=id)", 'did you mean "subject"'],
  ["s(t, subject=nobody)", 'no column "nobody"'],
  ["s(t, subject=trials)", "only one level"],
  ["s(trials, subject=id)", "only one distinct value"],
  ["s(t, subject=id, order=c(1, 2))", "one order"],
  ["s(t, subject=id, basis='hermite')", "takes basis"],
  ["s(t, subject=id, adaptive=4)", "cannot be adaptive"],
  ["s(t, subject=id, k=101)", "past the limit of 100"],
  ["s(t, subject=id, lambda=c(1, 2, 3))", "lambda"],
])("%s is refused", async (own, message) => {
  await expect(gam(`y ~ ${own}`, rows, { engine })).rejects.toThrow(new RegExp(message, "i"));
});

test("a Cox model refuses the term", async () => {
  const data = rows.map((row) => ({ ...row, event: 1 }));
  await expect(cox("Surv(w, event) ~ s(t, subject=id)", data)).rejects.toThrow("only independent random effects");
});

test("its panel has a line for each subject", () => {
  const { document } = parseHTML("<html>");
  const svg = plotTerms(load(fit.toJSON()), { terms: "s(t,id)", document });
  expect(svg.querySelectorAll('[aria-label="line"] path').length).toBe(14);
  for (const own of [svg, plotFit(fit, { at: { id: 3 }, document })])
    expect(own.outerHTML).not.toMatch(/NaN|undefined/);
});
