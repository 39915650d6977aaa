// Mixed models and AR(1) errors against the textbook form, with the n × n covariance of the response written out.
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { createEngine, gam } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";
import { denseBasis } from "./support/dense.ts";

const engine = await createEngine({ backend: "cpu" });
const { uniform, normal } = generator(11);
const effects = Array.from({ length: 15 }, () => [normal(), normal(), normal(), normal()]);
let error = 0;
const rows = Array.from({ length: 105 }, (_, i) => {
  const [id, site, x, z] = [Math.floor(i / 7), i % 4, 2 * uniform(), normal()];
  const [a, b, c] = effects[id];
  const area = id % 5;
  error = 0.6 * error + 0.3 * normal();
  const y = x + a + (b + a / 2) * x + c * z + effects[site][3] + 2 * effects[area + 5][3] + error;
  const series = Math.sin(3 * x) + a + error;
  const isLost = i % 17 === 3;
  return {
    i,
    id,
    site,
    area,
    x,
    z,
    one: 1,
    w: 0.5 + uniform(),
    y,
    series: isLost ? null : series,
    hit: +(uniform() < 1 / (1 + Math.exp(1 - x - 2 * a))),
  };
});

const square = (data, entry) => new Matrix(data.map((a) => data.map((b) => entry(a, b))));
const column = (data, name) => Matrix.columnVector(data.map((row) => row[name]));
const symmetric = (matrix) => Matrix.add(matrix, matrix.transpose()).div(2);
const logDeterminant = (matrix) =>
  new CholeskyDecomposition(symmetric(matrix)).lowerTriangularMatrix
    .diag()
    .reduce((sum, d) => sum + 2 * Math.log(d), 0);
const errorsOf = (data, rho, group, weights) =>
  square(data, (a, b) => (a[group] === b[group] ? rho ** Math.abs(a.i - b.i) / Math.sqrt(a[weights] * b[weights]) : 0));

/** ZGZ', for terms given as [group, ...effects]. */
const sharedOf = (data, terms, covariances) =>
  square(data, (a, b) => {
    let sum = 0;
    terms.forEach(([group, ...names], t) => {
      if (a[group] !== b[group]) return;
      for (const [j, one] of names.entries())
        for (const [l, other] of names.entries()) sum += a[one] * covariances[t][j][l] * b[other];
    });
    return sum;
  });

function marginal(data, response, shared, errors, criterion) {
  const n = data.length;
  const X = new Matrix(data.map(({ x }) => [1, x]));
  const y = column(data, response);
  const V = Matrix.add(shared, errors);
  const precision = inverse(V);
  const PX = precision.mmul(X);
  const information = X.transpose().mmul(PX);
  const P = precision.sub(PX.mmul(inverse(information)).mmul(PX.transpose()));
  const residuals = errors.mmul(P.mmul(y));
  const ml = (y.dot(P.mmul(y)) + logDeterminant(V) + n * Math.log(2 * Math.PI)) / 2;
  const left = errors.dot(P);
  const reml = ml + logDeterminant(information) / 2 - Math.log(2 * Math.PI);
  const value = { ml, reml, gcv: (n * residuals.dot(residuals)) / left ** 2 }[criterion];
  return { value, edf: n - left, fitted: Matrix.sub(y, residuals).to1DArray() };
}

const ID = ["id", "one"];
test.each([
  ["y ~ x + re(id)", [ID], {}],
  ["y ~ x + re(id)", [ID], { criterion: "gcv" }],
  ["y ~ x + (1 | id) + (0 + x | id)", [ID, ["id", "x"]], { weights: "w" }],
  ["y ~ x + (1 + x | id)", [[...ID, "x"]], { criterion: "ml" }],
  ["y ~ x + (1 + x + z | id)", [[...ID, "x", "z"]], {}],
  [
    "y ~ x + re(site) + (1 + z | id)",
    [
      ["site", "one"],
      [...ID, "z"],
    ],
    {},
  ],
  ["y ~ x + re(area) + re(id)", [["area", "one"], ID], { criterion: "ml" }],
  ["series ~ x", [], { ar1: 0.4 }],
  ["series ~ x", [], { ar1: true, weights: "w", criterion: "ml" }],
  ["series ~ x + re(id)", [ID], { ar1: { group: "id" }, weights: "w" }],
  ["series ~ x + re(id)", [ID], { ar1: -0.3 }],
])("%s, %j, %j is the minimum of the dense criterion", async (formula, terms, options) => {
  const fit = await gam(formula, rows, { ...options, engine });
  const [response] = formula.split(" ");
  const data = rows.filter((row) => row[response] !== null);
  const { criterion = "reml", weights = "one", ar1 } = options;
  const covariances = fit.terms.map(({ covariance }) => covariance);
  const rho = fit.rho ?? 0;
  const dense = (own, correlation, factor) => {
    const errors = errorsOf(data, correlation, ar1?.group ?? "one", weights).mul(fit.scale * factor);
    return marginal(data, response, sharedOf(data, terms, own).mul(factor), errors, criterion);
  };
  // The reported scale divides by n − edf, and the likelihood's own is profiled: value = a/f + (m/2)·log f + c.
  const count = data.length - (criterion === "reml" ? 2 : 0);
  const [one, two] = [1, 2].map((factor) => dense(covariances, rho, factor).value);
  const best = criterion === "gcv" ? 1 : (4 * (one - two)) / count + 2 * Math.LN2;
  const { value, edf, fitted } = dense(covariances, rho, best);
  expectClose(fit.criterion.value, value, 1e-9);
  expectClose(fit.edf, edf, 1e-8);
  expectClose(fit.predict(data), fitted, 1e-8);
  for (const step of [-0.01, 0.01]) {
    if (ar1 && typeof ar1 !== "number") expect(dense(covariances, rho + step, best).value).toBeGreaterThan(value);
    for (const [t, G] of covariances.entries()) {
      for (let j = 0; j < G.length; j++) {
        for (let l = 0; l <= j; l++) {
          const moved = structuredClone(covariances);
          moved[t][j][l] = moved[t][l][j] = G[j][l] + step * Math.sqrt(G[j][j] * G[l][l]);
          expect(dense(moved, rho, best).value).toBeGreaterThan(value);
        }
      }
    }
  }
});

const withLevels = (X) => new Matrix(X.map((row, i) => [...row, ...effects.map((_, id) => +(rows[i].id === id))]));

test("a smooth beside a random effect, with AR(1) errors, is generalized least squares", async () => {
  const options = { ar1: { rho: 0.5, group: "id" }, weights: "w", lambda: [2, 0.3], engine };
  const fit = await gam("y ~ s(x, k=8, range=c(0, 2)) + re(id)", rows, options);
  const { design, penalties } = denseBasis({}, linspace(0, 2, 6));
  const X = withLevels(design(rows.map(({ x }) => x)).to2DArray());
  const weighted = X.transpose().mmul(inverse(errorsOf(rows, 0.5, "id", "w")));
  const V = inverse(weighted.mmul(X).add(Matrix.eye(23).mul(0.3).setSubMatrix(penalties[0].mul(2), 0, 0)));
  expectClose(fit.predict(rows), X.mmul(V).mmul(weighted).mmul(column(rows, "y")).to1DArray(), 1e-9);
  const variances = X.mmul(V).mul(X).sum("row");
  expectClose(
    fit.band(rows).se,
    variances.map((variance) => Math.sqrt(variance * fit.scale)),
    1e-9,
  );
});

test("a logistic mixed model is the minimum of the dense Laplace approximation", async () => {
  const fit = await gam("hit ~ x + re(id)", rows, { family: "binomial", engine });
  const X = withLevels(rows.map(({ x }) => [1, x]));
  function laplace(lambda) {
    const S = Matrix.diag([0, 0, ...effects.map(() => lambda)]);
    const beta = Matrix.zeros(17, 1);
    for (let step = 0; ; step++) {
      const mean = X.mmul(beta)
        .to1DArray()
        .map((eta) => 1 / (1 + Math.exp(-eta)));
      const H = X.transpose()
        .mulRowVector(mean.map((p) => p * (1 - p)))
        .mmul(X)
        .add(S);
      if (step === 12) {
        const misfit = mean.reduce((sum, p, i) => sum - Math.log(rows[i].hit ? p : 1 - p), 0);
        const rest = beta.dot(S.mmul(beta)) + logDeterminant(H) - 15 * Math.log(lambda);
        return { value: misfit + rest / 2 - Math.log(2 * Math.PI), mean };
      }
      const score = X.transpose().mmul(column(rows, "hit").subColumnVector(mean));
      beta.add(inverse(H).mmul(score.sub(S.mmul(beta))));
    }
  }
  const { value, mean } = laplace(fit.lambda[0]);
  expectClose(fit.criterion.value, value, 1e-9);
  expectClose(fit.fitted(), mean, 1e-8);
  for (const factor of [0.99, 1.01]) expect(laplace(factor * fit.lambda[0]).value).toBeGreaterThan(value);
});

test("select shrinks an idle term away, and leaves the fit without it", async () => {
  // Each row comes at every z, so z explains nothing at all.
  const data = rows.flatMap(({ x, series }) => linspace(0, 1, 6).map((z) => ({ x, z, series })));
  const fitOf = (terms, select) => gam(`series ~ s(x, k=8)${terms}`, data, { select, engine });
  const [kept, shrunk, without] = [
    await fitOf("+ s(z, k=5)", false),
    await fitOf("+ s(z, k=5)", true),
    await fitOf("", true),
  ];
  expect(kept.terms[1].edf).toBeCloseTo(1, 2);
  expect(shrunk.terms[1].edf).toBeLessThan(0.01);
  expectClose(shrunk.predict(data), without.predict(data), 1e-4);
  expectClose(shrunk.criterion.value, without.criterion.value, 1e-5);
});

test("select's second penalty is on the centred straight line of a P-spline", async () => {
  const fit = await gam("y ~ s(x, k=8, range=c(0, 2))", rows, { select: true, lambda: [2, 30], engine });
  const { design, penalties } = denseBasis({}, linspace(0, 2, 6));
  const B = design(rows.map(({ x }) => x));
  const sums = Matrix.columnVector(B.sum("column"));
  const line = Matrix.columnVector(linspace(0, 1, 8));
  line.sub(line.dot(sums) / rows.length);
  const S = penalties[0].mul(2).add(line.mmul(line.transpose()).mul(30 / line.dot(line)));
  const X = B.clone().addColumn(8, column(rows, "one"));
  const A = X.transpose()
    .mmul(X)
    .add(Matrix.zeros(9, 9).setSubMatrix(S, 0, 0));
  const bordered = Matrix.zeros(10, 10)
    .setSubMatrix(A, 0, 0)
    .setSubMatrix(sums, 0, 9)
    .setSubMatrix(sums.transpose(), 9, 0);
  const hat = X.mmul(inverse(bordered).subMatrix(0, 8, 0, 8)).mmul(X.transpose());
  expectClose(fit.fitted(), hat.mmul(column(rows, "y")).to1DArray(), 1e-9);
  expectClose(fit.edf, hat.trace(), 1e-9);
});
