import { Matrix, solve } from "ml-matrix";
import { bootstrap, load as loadAny, mcmc, posterior } from "splinery";
import { load, partiallyLinear } from "splinery/longitudinal";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { densePenalized, denseProfile, MODEL, total, visits } from "./support/dense-partial.ts";

const tied = visits(40, { step: 0.125 });
const distinct = visits(90, { seed: 3 });
const TIMES = [0, 0.5, 2, 3.875];
const estimates = (fit) => fit.parametric.map(({ estimate }) => estimate);
const errorsOf = (fit, times) => [...fit.parametric.map(({ se }) => se), ...fit.baseline(times).se];
const fitWith = (options, rows = tied) => partiallyLinear(rows, { ...MODEL, ...options });

describe("against the dense smoother", () => {
  test.each([0, 0.1])("the profile fit, its baseline and its sandwich, with trim %f", async (trim) => {
    const fit = await fitWith({ bandwidth: 0.8, trim, jackknife: false });
    const latest = tied.map(({ t }) => t).sort((a, b) => a - b)[Math.floor((1 - trim) * (tied.length - 1))];
    const dense = denseProfile(tied, 0.8, { latest });
    expectClose(estimates(fit), dense.beta, 1e-10);
    expectClose(fit.baseline(TIMES).estimate, dense.baseline(TIMES), 1e-10);
    const expected = dense.standardErrors(TIMES);
    for (const [i, se] of errorsOf(fit, TIMES).entries()) expectClose(se, expected[i], 1e-6);
    expectClose(fit.residuals(), dense.residualsAt(dense.beta), 1e-10);
    expectClose(fit.predict(tied), fit.fitted(), 1e-10);
    expectClose([fit.edf, total(fit.influence().leverage)], [dense.trace + 3, dense.trace + 3], 1e-10);
  });

  test("with distinct times the coefficients are exact, and the baseline nearly so", async () => {
    const fit = await fitWith({ bandwidth: 0.6, jackknife: false }, distinct);
    const dense = denseProfile(distinct, 0.6);
    const times = [0.05, 0.5, 1.1, 2, 3.3, 3.95];
    const [expected, curve] = [dense.standardErrors(times), dense.baseline(times)];
    expect(fit.terms[0].k).toBeLessThan(distinct.length / 2);
    expectClose(estimates(fit), dense.beta, 1e-10);
    for (const [i, se] of errorsOf(fit, times).entries()) expectClose(se, expected[i], i < 3 ? 1e-8 : 0.02);
    for (const [i, value] of fit.baseline(times).estimate.entries())
      expect(Math.abs(value - curve[i]) / expected[3 + i]).toBeLessThan(0.05);
  });

  test.each([
    ["scad", 1.5],
    ["scad", 2.5],
    ["lasso", 1.5],
  ])("%s at λ = %f, with its sandwich", async (select, lambda) => {
    const fit = await fitWith({ bandwidth: 0.8, select, lambda, jackknife: false });
    const dense = denseProfile(tied, 0.8);
    const { beta, ridge } = densePenalized(dense, lambda, select);
    expectClose(estimates(fit), beta, 1e-6);
    expect(fit.selected).toEqual(MODEL.covariates.filter((_, j) => beta[j] !== 0));
    expect(fit.selected).not.toContain("c");
    expectClose(fit.baseline(TIMES).estimate, dense.baseline(TIMES, beta), 1e-6);
    expectClose(errorsOf(fit, TIMES), dense.standardErrors(TIMES, beta, ridge), 1e-5);
    const kept = await fitWith({ bandwidth: 0.8, select, lambda, keep: ["c"] });
    expectClose(estimates(kept), densePenalized(dense, lambda, select, [1, 1, 0]).beta, 1e-6);
  });

  test("the jackknife's errors come from leaving each subject out of the profiled rows", async () => {
    const { Xt, yt, beta } = denseProfile(tied, 0.8);
    const moves = Array.from({ length: 40 }, (_, id) => {
      const kept = [...tied.keys()].filter((row) => tied[row].id !== id);
      return solve(Xt.subMatrixRow(kept), yt.subMatrixRow(kept)).to1DArray();
    });
    const { parametric } = await fitWith({ bandwidth: 0.8 });
    for (const [j, { se }] of parametric.entries())
      expectClose(se, Math.hypot(...moves.map((own) => own[j] - beta[j])), 1e-7);
    const lone = tied.map((row) => ({ ...row, b: +(row.id === 5) }));
    for (const options of [{}, { select: true, lambda: 1e3 }])
      expect(errorsOf(await fitWith({ jackknife: true, ...options }, lone), TIMES).every(Number.isFinite)).toBe(true);
  });

  test("the start regresses differences on differences, over every order of tied rows", async () => {
    const sorted = distinct.slice(0, 40).sort((p, q) => p.t - q.t);
    const startFrom = (orders) => {
      const steps = orders.flatMap((rows) =>
        rows.slice(1).map((row, i) => [1, ...["t", "a", "b", "c", "y"].map((name) => row[name] - rows[i][name])]),
      );
      const all = new Matrix(steps);
      return solve(all.subMatrixColumn([0, 1, 2, 3, 4]), all.getColumnVector(5))
        .to1DArray()
        .slice(2);
    };
    expectClose((await fitWith({ bandwidth: 1 }, sorted)).start, startFrom([sorted]), 1e-9);
    const some = sorted.map((row, i) => ({ ...row, t: sorted[[0, 0, 2, 2, 2][i] ?? i].t }));
    const orders = ["01", "10"].flatMap((pair) =>
      ["234", "243", "324", "342", "423", "432"].map((three) => some.map((_, i) => some[(pair + three)[i] ?? i])),
    );
    expectClose((await fitWith({ bandwidth: 1 }, some)).start, startFrom(orders), 1e-9);
  });
});

describe("as a fit", () => {
  test("neither the order of the rows nor their units matter", async () => {
    const fit = await fitWith({ select: true });
    const moved = tied.toReversed().map(({ t, a, y, ...row }) => ({
      ...row,
      t: new Date(Date.UTC(2020, 0, 1) + t * 80 * 86_400_000),
      a: 1e9 + 1e4 * a,
      y: 0.7 + 1e-5 * y,
    }));
    const other = await fitWith({ select: true }, moved);
    expect(other.selected).toEqual(fit.selected);
    expectClose([other.bandwidth / 80, ...other.lambda], [fit.bandwidth, ...fit.lambda], 1e-6);
    expectClose(
      other
        .residuals()
        .toReversed()
        .map((e) => 1e5 * e),
      fit.residuals(),
      1e-6,
    );
    expect([...other.baseline()][0].at).toBeInstanceOf(Date);
  });

  test("nor does their order change the folds or the resamples", async () => {
    const [fit, other] = await Promise.all(
      [tied, tied.toReversed()].map((rows) => fitWith({ select: true, folds: 4 }, rows)),
    );
    expect(fit.criterion.name).toBe("cv");
    expectClose(other.path.cv, fit.path.cv, 1e-8);
    const spreadOf = async (own) =>
      (await (await bootstrap(own, { replicates: 20 })).band(TIMES, { include: "s(t)" })).se;
    expectClose(await spreadOf(other), await spreadOf(fit), 1e-6);
  });

  test("folds may be labels of whole subjects", async () => {
    const rows = tied.map((row) => ({ ...row, site: `site ${row.id % 3}` }));
    const { Xt, yt } = denseProfile(tied, 0.8);
    const errors = [0, 1, 2].flatMap((site) => {
      const [held, kept] = [true, false].map((out) =>
        [...tied.keys()].filter((i) => (tied[i].id % 3 === site) === out),
      );
      const beta = solve(Xt.subMatrixRow(kept), yt.subMatrixRow(kept));
      return Xt.subMatrixRow(held).mmul(beta).sub(yt.subMatrixRow(held)).to1DArray();
    });
    const fit = await fitWith({ bandwidth: 0.8, select: true, lambda: 0, folds: "site" }, rows);
    expectClose(fit.criterion.value, total(errors.map((error) => error ** 2)) / tied.length, 1e-6);
    await expect(fitWith({ select: true, folds: "t" })).rejects.toThrow(/folds changes within subject/);
  });

  test.each([false, true])("with select %s, its λ passed back gives the same fit", async (select) => {
    const fit = await fitWith({ select });
    expectClose((await fit.refit({ lambda: fit.lambda })).coefficients, fit.coefficients, 1e-10);
    expectClose((await fitWith({ select, lambda: fit.lambda })).coefficients, fit.coefficients, 1e-10);
  });

  test("takes factors and interactions, and drops rows with a missing value or subject", async () => {
    const coded = tied.map((row) => ({ ...row, arm: row.b ? "drug" : "control", ab: row.a * row.b }));
    const holes = [{ ...coded[0], id: null }, { ...coded[1], arm: "" }, ...coded];
    const fit = await fitWith({ covariates: "a * arm" }, holes);
    expect(fit.parametric.map(({ name }) => name)).toEqual(["a", "armdrug", "a:armdrug"]);
    const plain = await fitWith({ covariates: ["a", "b", "ab"] }, coded);
    expectClose([...estimates(fit), ...fit.start], [...estimates(plain), ...plain.start], 1e-9);
    expect(fit.diagnostics.droppedRows).toBe(2);
    expect([...fit.fitted().slice(0, 2)]).toEqual([Number.NaN, Number.NaN]);
    expectClose(fit.predict(coded), plain.fitted(), 1e-9);
  });

  test("saves, loads, refits and draws", async () => {
    const fit = await fitWith({ select: "lasso", bandwidth: "cv", folds: 5 });
    const loaded = load(JSON.stringify(fit));
    expect({ ...loaded }).toEqual({ ...fit });
    expect(String(loaded.summary())).toMatch(/bandwidth .*\n.* over 40 subjects\nselection at λ = \S+ dropped/);
    expect(loaded.baseline(TIMES).upper).toEqual(fit.baseline(TIMES).upper);
    expect(loadAny(fit.toJSON()).predict(tied)).toEqual(fit.predict(tied));
    const band = await (await posterior(loaded, { draws: 3000 })).band(TIMES, { include: "s(t)" });
    expectClose(band.se, fit.baseline(TIMES).se, 0.06);
    const { data } = fit.covariance();
    expectClose(Math.sqrt(data.at(-1)), fit.parametric[2].se, 1e-10);
    const doubled = await fit.refit({ y: tied.map(({ y }) => 2 * y) });
    expectClose(
      doubled.coefficients,
      fit.coefficients.map((value) => 2 * value),
      1e-6,
    );
    const saved = fit.toJSON();
    saved.model.sandwich[0].pop();
    expect(() => load(saved)).toThrow(/damaged: model.sandwich\[0\]/);
  });

  test("fits two occasions, a lone late visit, and data without noise", async () => {
    const twice = tied.map((row) => ({ ...row, t: +(row.t > 2) }));
    const before = await fitWith({}, twice);
    expectClose(estimates(before), denseProfile(twice, 2).beta, 1e-9);
    expect(before.diagnostics.warnings.join()).toMatch(/too few distinct values/);
    const lone = await fitWith({ bandwidth: 0.8 }, [...tied, { ...tied[0], t: 50 }]);
    expectClose(estimates(lone), denseProfile(tied, 0.8).beta, 1e-9);
    expect(lone.diagnostics.warnings.join()).toMatch(/at 1 of the \d+ values of t no other/);
    const exact = await fitWith(
      { select: true },
      tied.map((row) => ({ ...row, y: row.t + 2 * row.a })),
    );
    expectClose(estimates(exact), [2, 0, 0], 1e-9);
    expect(exact.selected).toEqual(["a"]);
    expect(
      estimates(
        await fitWith(
          { select: true },
          tied.map((row) => ({ ...row, y: 1 })),
        ),
      ),
    ).toEqual([0, 0, 0]);
  });

  test.each([
    [{ covariates: ["a", "t"] }, /takes up all of t/],
    [{ covariates: "a + b + I(a - b + t)" }, /is a combination of t and the covariates before it/],
    [{ covariates: "s(a)" }, /must be linear terms/],
    [{ covariates: [] }, /no covariates/],
    [{ covariates: ["aa"] }, /no column "aa"/],
    [{ subject: undefined }, /subject is undefined/],
    [{ bandwidth: 0 }, /bandwidth is 0/],
    [{ trim: 5 }, /trim is 5/],
    [{ lambda: 1 }, /needs select/],
    [{ select: true, keep: ["z"] }, /keep has "z"/],
    [{ folds: 5 }, /folds are for/],
    [{ bandwith: 1 }, /did you mean "bandwidth"/],
  ])("refuses %j", (options, message) => expect(fitWith(options)).rejects.toThrow(message));

  test("says what it cannot do", async () => {
    const fit = await fitWith({});
    await expect(bootstrap(fit, { method: "residual" })).rejects.toThrow(/"case" or "bayesian"/);
    await expect(mcmc(fit)).rejects.toThrow(/not available for a partially linear model/);
    await expect(fit.refit({ edf: 4 })).rejects.toThrow(/edf is not available/);
  });
});
