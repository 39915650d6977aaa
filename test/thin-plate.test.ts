import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { bootstrap, gam, load, smooth, smoothMany, term } from "splinery";
import { expect, test } from "vitest";
import { leadingVectors } from "../src/math/lanczos.ts";
import { generator } from "./support/data.ts";

function scattered(n, seed = 1) {
  const { uniform, normal } = generator(seed);
  const [u, v, w] = [3, 2, 2].map((width) => Array.from({ length: n }, () => width * uniform()));
  const y = u.map((_, i) => Math.sin(2 * u[i]) * Math.cos(v[i]) + 0.2 * normal());
  return { u, v, w, y };
}

const largestGap = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));
const pointsOf = (table, names) => table[names[0]].map((_, i) => names.map((name) => table[name][i]));

/** The radial function and the free polynomials, by dimensions and order, from Green and Silverman §7.9. */
const TEXTBOOK = {
  "1,1": [(r) => -r / 2, () => [1]],
  "1,3": [(r) => -(r ** 5) / 240, ([u]) => [1, u, u * u]],
  "2,2": [(r) => (r && r * r * Math.log(r)) / (8 * Math.PI), (p) => [1, ...p]],
  "2,3": [(r) => -(r && r ** 4 * Math.log(r)) / (128 * Math.PI), ([u, v]) => [1, u, v, u * u, u * v, v * v]],
  "3,2": [(r) => -r / (8 * Math.PI), (p) => [1, ...p]],
  "3,3": [(r) => r ** 3 / (96 * Math.PI), ([u, v, w]) => [1, u, v, w, u * u, v * v, w * w, u * v, u * w, v * w]],
};

const radialMatrix = (radial, points, sites) =>
  new Matrix(points.map((p) => sites.map((q) => radial(Math.hypot(...p.map((value, a) => value - q[a]))))));

/** Solves (E + λW⁻¹)δ + Ta = y, T'δ = 0. */
function bordered([radial, free], sites, y, lambda, weights, at) {
  const T = new Matrix(sites.map(free));
  const [n, size] = [sites.length, sites.length + T.columns];
  const system = Matrix.zeros(size, size)
    .setSubMatrix(radialMatrix(radial, sites, sites).add(Matrix.diag(weights.map((w) => lambda / w))), 0, 0)
    .setSubMatrix(T, 0, n)
    .setSubMatrix(T.transpose(), n, 0);
  const solver = inverse(system).subMatrix(0, size - 1, 0, n - 1);
  const rows = radialMatrix(radial, at, sites).to2DArray();
  const design = new Matrix(rows.map((row, i) => [...row, ...free(at[i])]));
  return {
    curve: design.mmul(solver).mmul(Matrix.columnVector(y)).to1DArray(),
    edf: weights.reduce((sum, w, i) => sum - (lambda / w) * solver.get(i, i), n),
  };
}

test.each(Object.keys(TEXTBOOK))("full rank solves the bordered system: dimensions and order %s", async (key) => {
  const [dimensions, order] = key.split(",").map(Number);
  const names = ["u", "v", "w"].slice(0, dimensions);
  const [data, at] = [scattered(30), scattered(7, 2)];
  // Repeated sites, with weights.
  for (const name of names) data[name].splice(0, 4, ...data[name].slice(10, 14));
  const weights = data.y.map((_, i) => 1 + (i % 3));
  const fit = await gam(`y ~ s(${names}, bs="tp", m=${order}, knots="all")`, data, { lambda: 0.01, weights });
  const wanted = bordered(TEXTBOOK[key], pointsOf(data, names), data.y, 0.01, weights, pointsOf(at, names));
  expect(largestGap(fit.predict(at), wanted.curve)).toBeLessThan(1e-7);
  expect(fit.edf).toBeCloseTo(wanted.edf, 7);

  const moved = (name, step) => ({ ...at, [name]: at[name].map((value) => value + step) });
  const last = names[dimensions - 1];
  for (const [lower, higher] of [
    [0, { [last]: 1 }],
    [{ [last]: 1 }, { [last]: 2 }],
    ...(dimensions > 1 ? [[{ u: 1 }, { u: 1, [last]: 1 }]] : []),
  ]) {
    const [above, below] = [1e-5, -1e-5].map((step) => fit.predict(moved(last, step), { derivative: lower }));
    const slopes = above.map((value, i) => (value - below[i]) / 2e-5);
    expect(largestGap(fit.predict(at, { derivative: higher }), slopes)).toBeLessThan(1e-4);
  }
});

test("in one dimension it is the cubic smoothing spline, beyond the data and in its band too", async () => {
  const { u, y } = scattered(40);
  const plate = await smooth(u, y, { basis: "thin-plate", knots: "all" });
  const spline = await smooth(u, y, { basis: "osullivan", knots: "all" });
  expect(plate.lambda[0] / spline.lambda[0]).toBeCloseTo(1, 3);
  const same = await plate.refit({ lambda: spline.lambda });
  const at = [-2, 0.3, u[0], 2.9, 5];
  for (const derivative of [0, 1, 2])
    expect(largestGap(same.predict(at, { derivative }), spline.predict(at, { derivative }))).toBeLessThan(1e-6);
  expect(largestGap(same.band(u).se, spline.band(u).se)).toBeLessThan(1e-7);
  const many = await smoothMany(u, [y, y.map((value) => -value)], { basis: "thin-plate", knots: "all" });
  expect(
    largestGap(
      many.get(1).predict(at),
      plate.predict(at).map((value) => -value),
    ),
  ).toBeLessThan(1e-6);
});

/** Least squares on δ = Uc with T'δ = 0 as a constraint, by Lagrange multipliers. */
function constrained(U, knots, points, y, lambda) {
  const [radial, free] = TEXTBOOK["2,2"];
  const bent = radialMatrix(radial, points, knots).mmul(U).to2DArray();
  const X = new Matrix(bent.map((row, i) => [...row, ...free(points[i])]));
  const S = U.transpose()
    .mmul(radialMatrix(radial, knots, knots))
    .mmul(U);
  const C = new Matrix(knots.map(free)).transpose().mmul(U);
  const p = X.columns;
  const system = Matrix.zeros(p + 3, p + 3)
    .setSubMatrix(S.mul(lambda), 0, 0)
    .setSubMatrix(C, p, 0)
    .setSubMatrix(C.transpose(), 0, p)
    .add(Matrix.zeros(p + 3, p + 3).setSubMatrix(X.transpose().mmul(X), 0, 0));
  const solver = inverse(system).subMatrix(0, p - 1, 0, p - 1);
  return X.mmul(solver.mmul(X.transpose().mmul(Matrix.columnVector(y)))).to1DArray();
}

function leading(matrix, count) {
  const { realEigenvalues: values, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  const order = [...values.keys()].sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  return eigenvectorMatrix.subMatrixColumn(order.slice(0, count));
}

test("low rank, and given knots, match dense constrained solves", async () => {
  const data = scattered(150);
  const points = pointsOf(data, ["u", "v"]);
  const U = leading(radialMatrix(TEXTBOOK["2,2"][0], points, points), 15);
  const low = await gam("y ~ s(u, v, k=15)", data, { lambda: 0.02 });
  expect(largestGap(low.fitted(), constrained(U, points, points, data.y, 0.02))).toBeLessThan(1e-7);

  const knots = scattered(12, 5);
  const terms = [term.s(["u", "v"], { knots: [knots.u, knots.v], lambda: 0.02 })];
  const radial = await gam({ response: "y", terms }, data);
  const wanted = constrained(Matrix.eye(12), pointsOf(knots, ["u", "v"]), points, data.y, 0.02);
  expect(largestGap(radial.fitted(), wanted)).toBeLessThan(1e-7);
});

test("Lanczos finds both copies of a grid's repeated eigenvalues", () => {
  const grid = Array.from({ length: 196 }, (_, i) => [i % 14, Math.floor(i / 14)]);
  const E = radialMatrix(TEXTBOOK["2,2"][0], grid, grid);
  const found = new Matrix(leadingVectors(Float64Array.from(E.to1DArray()), 196, 10).map((own) => [...own]));
  expect(found.mmul(leading(E, 10)).norm() ** 2).toBeCloseTo(10, 9);
});

test("a subset of many sites ignores the order of the rows, and a huge origin changes nothing", async () => {
  const data = scattered(2100);
  const fit = await gam("y ~ s(u, v, k=20)", data);
  expect(fit.terms[0].knots.length).toBe(2 * 200);
  const reversed = Object.fromEntries(Object.entries(data).map(([name, own]) => [name, own.toReversed()]));
  reversed.u = reversed.u.map((value) => value + 5e6);
  const other = await gam("y ~ s(u, v, k=20)", reversed);
  expect(largestGap(other.fitted().reverse(), fit.fitted())).toBeLessThan(1e-6);
  const truth = data.u.map((u, i) => Math.sin(2 * u) * Math.cos(data.v[i]));
  expect(Math.hypot(...fit.fitted().map((value, i) => value - truth[i])) / Math.sqrt(2100)).toBeLessThan(0.05);
});

test("on its own knots it is free of rotation and units, and sites that all but coincide do no harm", async () => {
  const data = scattered(40);
  const fit = await gam("y ~ s(u, v)", data);
  const [u, v] = [
    [0.6, 0.8],
    [-0.8, 0.6],
  ].map(([a, b]) => data.u.map((value, i) => 1e6 * (a * value + b * data.v[i])));
  expect(largestGap((await gam("y ~ s(u, v)", { ...data, u, v })).fitted(), fit.fitted())).toBeLessThan(1e-5);
  const twice = (gap) => ({
    u: [...data.u, ...data.u.map((value) => value + gap)],
    v: [...data.v, ...data.v],
    y: [...data.y, ...data.y.toReversed()],
  });
  const [tied, near] = await Promise.all([0, 1e-10].map((gap) => gam("y ~ s(u, v)", twice(gap), { lambda: 0.01 })));
  expect(largestGap(near.fitted(), tied.fitted())).toBeLessThan(1e-6);
});

test("with a family and a factor as by, each level is its own fit; it saves, loads and bootstraps", async () => {
  const { u, v, y } = scattered(60);
  const counts = y.map((value) => Math.round(8 * Math.exp(value)));
  const others = counts.toReversed();
  const data = {
    u: [...u, ...u],
    v: [...v, ...v],
    n: [...counts, ...others],
    g: [..."a".repeat(60), ..."b".repeat(60)],
  };
  const fit = await gam("n ~ g + s(u, v, k=12, by=g)", data, { family: "poisson", lambda: [0.1, 0.3] });
  const alone = await gam("n ~ s(u, v, k=12)", { u, v, n: others }, { family: "poisson", lambda: 0.3 });
  expect(largestGap(fit.fitted().subarray(60), alone.fitted())).toBeLessThan(1e-6);
  const saved = JSON.parse(JSON.stringify(fit));
  expect(load(saved).band(data)).toEqual(fit.band(data));
  saved.model.parts[2].basis.functions[0].pop();
  expect(() => load(saved)).toThrow("functions[0]");
  expect((await bootstrap(alone, { replicates: 10 })).failed).toBe(0);
});

test("an open k grows to follow a fast curve, and its λ brings it back", async () => {
  const { u, v } = scattered(70);
  const truth = u.map((value) => Math.sin(12 * value));
  const y = truth.map((value, i) => value + (v[i] - 1) / 5);
  const fit = await smooth(u, y, { basis: "thin-plate" });
  expect(fit.terms[0].k).toBeGreaterThan(40);
  expect(largestGap(fit.fitted(), truth)).toBeLessThan(0.3);
  const again = await smooth(u, y, { basis: "thin-plate", lambda: fit.lambda });
  expect(largestGap(again.fitted(), fit.fitted())).toBeLessThan(1e-8);
});

test("doubtful input is warned of, and bad input refused", async () => {
  const data = scattered(30);
  const warningsOf = async (formula, more) => (await gam(formula, { ...data, ...more })).diagnostics.warnings.join();
  expect(await warningsOf("y ~ s(u, v, k=10)")).toBe("");
  expect(await warningsOf("y ~ s(u, v, k=10)", { u: data.u.map((value) => 1000 * value) })).toContain("te(u, v)");
  expect(await warningsOf("y ~ s(u, v, k=50)")).toContain("only 30 distinct sites");
  expect(await warningsOf("y ~ s(u, v, w)", { w: data.w.map(Math.floor) })).toContain("order fell to 2");
  for (const [formula, words, more] of [
    ["y ~ s(u, v)", "lie on a line", { v: data.u.map((value) => 1 - 2 * value) }],
    ["y ~ s(u, v)", "v has only one distinct value", { v: data.u.map(() => 1) }],
    ["y ~ s(u, v, m=1)", "order is 1"],
    ["y ~ s(u, v, k=3)", "k is 3"],
    ["y ~ s(u, v, k=c(5, 5))", "one number"],
    ["y ~ s(u, v, k=1001)", "past the limit"],
    ['y ~ s(u, v, knots="all")', "past the limit", scattered(1001)],
    ['y ~ s(u, v, bs="cr")', "te() takes the others"],
    ["y ~ s(u, v, knots=c(1, 2, 3))", "for each covariate"],
    ["y ~ s(u, v, w, log(u))", "up to 3 covariates"],
  ])
    await expect(gam(formula, { ...data, ...more })).rejects.toThrow(words);
});
