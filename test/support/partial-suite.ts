// The batches of the partially linear model, which must hold on either back end.
import { Matrix, solve } from "ml-matrix";
import { bootstrap, createEngine, type Engine } from "splinery";
import { partiallyLinear } from "splinery/longitudinal";
import { afterAll, beforeAll, expect, test } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";
import { expectClose } from "./close.ts";
import { densePenalized, denseProfile, MODEL, total, visits } from "./dense-partial.ts";

/** The row weights of a replicate. Subjects are numbered in order of their labels. */
function weightsOf(rows, item, method) {
  const ids = [...new Set<number>(rows.map(({ id }) => id))].sort((a, b) => a - b);
  const random = new RandomStream().select(foldSeed(1), item, Stream.resample);
  const counts = new Int32Array(ids.length);
  random.tally(counts);
  return rows.map(({ id }) =>
    method === "case" ? counts[ids.indexOf(id)] : -Math.log(random.uniform(ids.indexOf(id))),
  );
}

export function partialSuite(backend) {
  let engine: Engine;
  beforeAll(async () => {
    engine = await createEngine({ backend });
  });
  afterAll(() => engine.destroy());
  const tolerance = backend === "gpu" ? 2e-3 : 1e-7;
  const rows = visits(36, { step: 0.125 });
  const times = [0, 1, 2.5, 4];
  const at = { t: times, a: 6, b: 1, c: 3 };
  const meanOf = ({ beta: [a, b, c], baseline }) => baseline(times).map((value) => value + 6 * a + b + 3 * c);

  test.each(["case", "bayesian"])("a %s replicate is a whole refit of its subjects", async (method) => {
    const latest = rows.map(({ t }) => t).sort((p, q) => p - q)[Math.floor(0.9 * (rows.length - 1))];
    const fit = await partiallyLinear(rows, { ...MODEL, bandwidth: 0.9, trim: 0.1, engine });
    const draws = await bootstrap(fit, { replicates: 40, method });
    expect(draws.diagnostics).toMatchObject({ backend, redone: 0 });
    const curves = await draws.predict(at);
    const { se } = fit.band(at);
    for (const item of [0, 17, 39]) {
      const expected = meanOf(denseProfile(rows, 0.9, { weights: weightsOf(rows, item, method), latest }));
      for (const i of times.keys()) expect(Math.abs(curves[item][i] - expected[i]) / se[i]).toBeLessThan(tolerance);
    }
  });

  test("with distinct times, replicates are near whole refits, and spread as the sandwich says", async () => {
    const many = visits(100, { seed: 2 });
    const fit = await partiallyLinear(many, { ...MODEL, bandwidth: 0.7, engine });
    const draws = await bootstrap(fit, { replicates: 600 });
    const { se } = fit.band(at);
    const [curve] = await draws.predict(at, { items: [5, 6] });
    const [whole, own] = [undefined, weightsOf(many, 5, "case")].map((weights) =>
      meanOf(denseProfile(many, 0.7, { weights })),
    );
    const centre = fit.predict(at);
    for (const i of times.keys())
      expect(Math.abs(curve[i] - centre[i] - (own[i] - whole[i])) / se[i]).toBeLessThan(0.15);
    const band = await draws.band(at);
    for (const i of times.keys()) expect(Math.abs(Math.log(band.se[i] / se[i]))).toBeLessThan(0.2);
  });

  test("replicates select anew, and those with empty windows still give a curve", async () => {
    const fit = await partiallyLinear(rows, { ...MODEL, bandwidth: 0.15, select: true, lambda: 2, engine });
    const draws = await bootstrap(fit, { replicates: 100 });
    expect(draws.failed).toBe(0);
    expect((await draws.predict(at)).flatMap((curve) => [...curve]).every(Number.isFinite)).toBe(true);
    const zeros = (await draws.predict({ c: 1 }, { include: "c" })).filter(([value]) => Math.abs(value) < 1e-7).length;
    expect(zeros).toBeGreaterThan(30);
    expect(zeros).toBeLessThan(100);
  });

  test.each([36, 60])("a replicate fails if it lacks the one of %i subjects with a covariate", async (count) => {
    const rare = (count === 36 ? rows : visits(count)).map((row) => ({ ...row, b: +(row.id === 5) }));
    const draws = await bootstrap(await partiallyLinear(rare, { ...MODEL, bandwidth: 1, engine }), { replicates: 30 });
    const own = rare.findIndex(({ id }) => id === 5);
    expect([...draws.status]).toEqual([...draws.status].map((_, item) => +(weightsOf(rare, item, "case")[own] === 0)));
  });

  test("a bandwidth's CV is that of refitting without each subject", async () => {
    const fit = await partiallyLinear(rows, { ...MODEL, bandwidth: "cv", engine });
    expect(fit.diagnostics.backend).toBe(backend);
    const { bandwidth, cv } = fit.bandwidthSearch;
    expect(fit.bandwidth).toBe(bandwidth[cv.indexOf(Math.min(...cv))]);
    const errors = Array.from({ length: 36 }, (_, id) => {
      const { beta, baseline } = denseProfile(
        rows.filter((row) => row.id !== id),
        bandwidth[6],
      );
      const own = rows.filter((row) => row.id === id);
      return total(
        own.map(({ t, a, b, c, y }) => (y - baseline([t])[0] - beta[0] * a - beta[1] * b - beta[2] * c) ** 2),
      );
    });
    expectClose(cv[6], total(errors) / rows.length, tolerance / 10);
  });

  test.each(["scad", "lasso"])("the %s path is that of coordinate descent, scored by GCV or CV", async (select) => {
    const options = { ...MODEL, bandwidth: 0.9, select, engine };
    const fit = await partiallyLinear(rows, options);
    const held = await fit.refit({ criterion: "cv" });
    expect(fit.diagnostics.backend).toBe(backend);
    const dense = denseProfile(rows, 0.9);
    for (const i of [24, 37, 49, 79]) {
      const { beta, edf, ridge } = densePenalized(dense, fit.path.lambda[i], select);
      const sizes = beta.map((value, j) => Math.abs(value) / dense.standardErrors([1])[j]);
      expectClose(
        fit.path.terms.map(({ norms }) => norms[i]),
        sizes,
        1e-3,
      );
      const rss = total(dense.residualsAt(beta).map((e) => e * e));
      expectClose(fit.path.cv[i], rss / rows.length / (1 - edf / 36) ** 2, 1e-3);
      const errors = Array.from({ length: 36 }, (_, id) => {
        const X = dense.Xt.clone().mulColumnVector(rows.map((row) => +(row.id !== id)));
        const b = solve(X.transpose().mmul(X).add(Matrix.diag(ridge)), X.transpose().mmul(dense.yt)).to1DArray();
        return total(dense.residualsAt(b).map((e, row) => (rows[row].id === id ? e * e : 0)));
      });
      expectClose(held.path.cv[i], total(errors) / rows.length, 1e-3);
    }
    expect(fit.path.terms.map(({ norms }) => norms[0])).toEqual([0, 0, 0]);
    expectClose(fit.criterion.value, Math.min(...fit.path.cv), 1e-8);
  });
}
