import { parseHTML } from "linkedom";
import { bootstrap, load as loadAny, mcmc, posterior } from "splinery";
import { load, varyingCoefficients } from "splinery/longitudinal";
import { plotPath, plotTerms } from "splinery/plot";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { linspace } from "./support/data.ts";
import { COLUMNS, DenseModel, natural, oneKnot, scadSlope, TIMES, visits } from "./support/dense-varying.ts";

const rows = visits(60);
const AT = linspace(0, 1, 7);
const PAPER = { ...COLUMNS, standardize: false };
const SMALL = { k: 5, knots: "uniform" };
const fitOf = (options, data = rows) => varyingCoefficients(data, { ...COLUMNS, covariates: ["a", "b"], ...options });

function expectCurves(fit, names, dense, coefficients, influences, tolerance = 1e-7) {
  ["(Intercept)", ...names].forEach((name, c) => {
    const { estimate, se } = fit.coefficient(name, AT, { frequentist: true });
    expectClose(
      estimate.map((value) => value + 1),
      dense.curve(coefficients, c, AT).map((value) => value + 1),
      tolerance,
      name,
    );
    if (influences) expectClose(se, dense.errors(influences, c, AT), tolerance, `the error of ${name}`);
  });
}

describe("against dense solves", () => {
  test("basis expansion, with subjects weighted equally: curves, constants, sandwich and cross-validation", async () => {
    const weights = rows.map(({ id }) => 1 / (60 * rows.filter((row) => row.id === id).length));
    const dense = new DenseModel(rows, oneKnot, ["a", "b"], ["z"], weights);
    const fit = await fitOf({ method: "basis", constant: ["z"], weighting: "subjects", jackknife: false, ...SMALL });
    const coefficients = dense.fit();
    const influences = dense.influences(coefficients);
    expectCurves(fit, ["a", "b"], dense, coefficients, influences);
    const [{ estimate, se }] = fit.parametric;
    expectClose([estimate, se], [coefficients.at(-1), Math.hypot(...influences.map((own) => own.at(-1)))], 1e-7);
    expectClose(
      fit.criterion.value,
      dense.crossValidate((countOf) => dense.fit(0, countOf)),
      1e-7,
    );
    expectClose(
      fit.influence().leverage.reduce((sum, value) => sum + value),
      16,
      1e-9,
    );
  });

  test("the joint fit is one of natural splines, and no other λ nearby scores better", async () => {
    const dense = new DenseModel(rows, natural, ["a", "b"]);
    const fit = await fitOf({ ...PAPER, jackknife: false });
    const penalty = dense.roughness(fit.lambda);
    expectCurves(fit, ["a", "b"], dense, dense.fit(penalty), dense.influences(dense.fit(penalty), penalty));
    const scoreOf = ({ criterion, deviance, n }) => 1.4 * criterion.value - (0.4 * deviance) / n;
    for (const curve of [0, 1, 2])
      for (const factor of [0.1, 10]) {
        const other = await fit.refit({ lambda: fit.lambda.map((own, c) => (c === curve ? own * factor : own)) });
        expect(scoreOf(other)).toBeGreaterThan(scoreOf(fit) * (1 - 1e-4));
      }
  });

  test("by default the errors are the moves of refits without each subject, however many rows it has", async () => {
    const data = rows.map((row) => ({ ...row, id: Math.min(row.id, 20) }));
    const dense = new DenseModel(data, natural, ["a", "b"], ["z"]);
    const lambda = [1e-4, 1e-2, 1e-3];
    const fit = await fitOf({ ...PAPER, constant: ["z"], lambda }, data);
    const penalty = dense.roughness(lambda);
    const whole = dense.fit(penalty);
    const moves = dense.ids.map((id) => dense.fit(penalty, (own) => +(own !== id)).map((value, j) => value - whole[j]));
    expectCurves(fit, ["a", "b"], dense, whole, moves);
    // A constant's error includes a trace of the curves' smoothing bias.
    expectClose(fit.parametric[0].se, Math.hypot(...moves.map((own) => own.at(-1))), 1e-3);
    expectClose((await fit.refit({ lambda })).coefficient("a").se, fit.coefficient("a").se, 1e-9);
  });

  test("the jackknife of a selection is that of the terms kept", async () => {
    const fit = await fitOf({ ...SMALL, covariates: ["c", "a", "b"], constant: ["z"], select: true, lambda: 0.01 });
    const kept = await fitOf({ ...SMALL, constant: ["z"], method: "basis" });
    expect(fit.selected).toEqual(["a", "b", "z"]);
    expectClose(fit.coefficient("b").se, kept.coefficient("b").se, 1e-6);
  });

  test.each([1, 59])("subject %i, which alone determines a coefficient, keeps its plain score", async (id) => {
    const data = rows
      .map((row) => ({ ...row, id: row.id > 50 ? 59 : row.id }))
      .map((row) => ({ ...row, rare: row.id === id }));
    const options = { ...SMALL, method: "basis", constant: ["rare"] };
    const [fit, plain] = [await fitOf(options, data), await fitOf({ ...options, jackknife: false }, data)];
    expectClose(fit.parametric[0].se / plain.parametric[0].se, 1.2, 0.2);
  });

  test("componentwise splines, whose sandwich is the derivative in each subject's weight", async () => {
    const dense = new DenseModel(rows, natural, ["a"]);
    const fit = await fitOf({ ...PAPER, covariates: ["a"], method: "component" });
    const moved = (id, by) => dense.components(fit.lambda, ["a"], (own) => 1 + by * +(own === id));
    const influences = dense.ids.map((id) => {
      const below = moved(id, -1e-3);
      return moved(id, 1e-3).map((value, j) => (value - below[j]) / 2e-3);
    });
    expectCurves(fit, ["a"], dense, moved(0, 0), influences, 1e-5);
  });

  test.each([
    ["scad", false, 0.4, (norm) => scadSlope(norm, 0.4)],
    ["one-step", false, 0.4, (_, first) => scadSlope(first, 0.4)],
    ["lasso", false, 0.3, () => 0.3],
    ["scad", true, 0.05, (norm, first) => scadSlope(norm, 0.05 / first)],
  ])("%s, adaptive %s, among curves and constants", async (select, adaptive, lambda, slopeOf) => {
    const [covariates, constant] = [
      ["a", "b", "c"],
      ["z", "w"],
    ];
    const dense = new DenseModel(rows, oneKnot, covariates, constant);
    const fit = await fitOf({ ...PAPER, ...SMALL, covariates, constant, select, adaptive, lambda });
    const coefficients = dense.iteratedRidge(slopeOf);
    expectCurves(fit, covariates, dense, coefficients, undefined, 1e-5);
    expectClose(
      fit.parametric.map(({ estimate }) => estimate),
      coefficients.slice(-2),
      1e-5,
    );
    expect(fit.selected).toEqual(["a", "b", "z"]);
    expect(fit.coefficient("c").upper.every((value) => value === 0)).toBe(true);
  });
});

describe("with its own tuning", () => {
  test.each([true, "one-step"])("select %s finds the true terms, a factor going as one", async (select) => {
    const options = { covariates: ["c", "a", "g", "b"], constant: ["w", "z"], select };
    const fit = await fitOf(options);
    expect(fit.selected).toEqual(["a", "b", "z"]);
    expectClose((await fitOf({ ...options, lambda: fit.lambda })).coefficients, fit.coefficients, 1e-9);
    expect((await fitOf({ ...options, keep: ["g"] })).selected).toEqual(["a", "g", "b", "z"]);
    expect(String(fit.summary())).toContain("s(t):g:v");
  });

  test("nothing is kept when nothing matters", async () => {
    expect((await fitOf({ covariates: ["c", "w", "g"], select: true })).selected).toEqual([]);
  });

  test("a wiggly coefficient gets the basis that it needs", async () => {
    const wave = (t) => Math.sin(25 * t);
    const data = visits(60, { times: linspace(0, 1, 40), sd: 0.2 }).map((row) => ({
      ...row,
      y: row.y + row.c * wave(row.t),
    }));
    for (const select of [false, true]) {
      const fit = await fitOf({ covariates: ["b", "c"], constant: ["a", "z"], select, folds: 5 }, data);
      expectClose(fit.coefficient("c", AT).estimate, AT.map(wave), 0.2);
    }
  });

  test.each([{}, { select: true }, { method: "component", covariates: ["a", "g"] }])(
    "with %o, units, origins and the order of rows change nothing",
    async (own) => {
      const moved = rows
        .map((row) => ({
          ...row,
          id: `s${1000 + row.id}`,
          t: new Date(1.6e12 + 1e10 * row.t),
          a: 2000 + 1e3 * row.a,
          y: 0.7072 + 1e-5 * row.y,
        }))
        .reverse();
      const [plain, fit] = [await fitOf({ ...own, folds: 5 }), await fitOf({ ...own, folds: 5 }, moved)];
      expectClose(
        fit
          .fitted()
          .reverse()
          .map((value) => (value - 0.7072) / 1e-5),
        plain.fitted(),
        1e-6,
      );
      expectClose(
        fit.coefficient("a").se.map((value) => value * 1e8),
        plain.coefficient("a").se,
        1e-5,
      );
    },
  );

  test("a factor is its dummies", async () => {
    const data = rows.map((row) => ({ ...row, v: +(row.g === "v"), u: +(row.g === "w") }));
    const [factor, dummies] = await Promise.all(
      [["g"], ["v", "u"]].map((covariates) => fitOf({ covariates, method: "basis", k: 5 }, data)),
    );
    expectClose(factor.coefficient("g:w").upper, dummies.coefficient("u").upper, 1e-8);
    expectClose(factor.predict(data), dummies.fitted(), 1e-9);
  });

  test("missing values and zero weights drop rows, and outputs stay in line", async () => {
    const data = [{ ...rows[5], id: null }, { ...rows[6], b: Number.NaN }, { ...rows[7], y: 99, mass: 0 }, ...rows].map(
      (row) => ({ mass: 2, ...row }),
    );
    const [fit, plain] = [await fitOf({ weights: "mass" }, data), await fitOf({})];
    expect([fit.n, fit.subjects, fit.diagnostics.droppedRows]).toEqual([rows.length, 60, 2]);
    expect(Array.from(fit.residuals().subarray(0, 2))).toEqual([Number.NaN, Number.NaN]);
    expectClose(fit.fitted().subarray(2), [plain.fitted()[7], ...plain.fitted()], 1e-8);
    expectClose(
      (await plain.refit({ y: rows.map(({ y }) => 3 * y) })).coefficients,
      plain.coefficients.map((value) => 3 * value),
      1e-8,
    );
  });

  test.each([{}, { select: true }, { method: "component", covariates: ["a"] }])(
    "with %o, two times, one visit each, or no noise will do",
    async (own) => {
      const exact = (row) => ({ ...row, y: 1 + row.a * row.t });
      const two = await fitOf(
        own,
        rows.filter(({ t }) => t === 0 || t === 1),
      );
      expect(Math.abs(two.coefficient("a", [1]).estimate[0] - 2)).toBeLessThan(0.7);
      expect(
        (
          await fitOf(
            own,
            rows.map((row, id) => ({ ...row, id })),
          )
        ).selected,
      ).toContain("a");
      expectClose((await fitOf(own, rows.map(exact))).coefficient("a", AT).estimate, AT, own.method ? 0.3 : 1e-6);
      expectClose(
        (
          await fitOf(
            own,
            rows.map((row) => ({ ...row, y: 3 })),
          )
        ).fitted(),
        rows.map(() => 3),
        1e-12,
      );
    },
  );
});

test("a saved fit opens from either entry, and plots", async () => {
  const fit = await fitOf({ covariates: ["a", "g", "b"], constant: ["z"], select: true });
  const text = JSON.stringify(fit);
  const loaded = load(text);
  expect([loaded.selected, loaded.path, String(loaded.summary())]).toEqual([
    fit.selected,
    fit.path,
    String(fit.summary()),
  ]);
  expectClose(loadAny(text).band(rows).upper, fit.band(rows).upper, 1e-12);
  const drawn = await (await posterior(loaded, { draws: 2000 })).band(TIMES, { include: "s(t):b" });
  expectClose(drawn.se, fit.coefficient("b", TIMES).se, 0.1);
  expect(() => load(text.replace('"sandwich":[[', '"sandwich":[[1,'))).toThrow(/damaged: model.sandwich\[0\]/);
  const { document } = parseHTML("<html>");
  expect(plotTerms(fit, { document }).textContent).toContain("s(t):b");
  expect(plotPath(loaded, { document }).textContent).toContain("cross-validated error");
});

test.each([
  [{ method: "component" }, /b changes within subject 1: it is .* in row 1 and .* in row 2/],
  [{ method: "component", covariates: ["a"], jackknife: true }, /"component" has no jackknife/],
  [{ jackknife: "yes" }, /jackknife is "yes"/],
  [{ folds: "t" }, /folds changes within subject 1/],
  [{ covariates: ["a", "bb"] }, /no column "bb"; did you mean "b"/],
  [{ covariates: ["a", "twice"] }, /do not determine the coefficient of twice/],
  [{ covariates: ["one"] }, /one has only one distinct value/],
  [{ subject: "one" }, /one has only one label/],
  [{ subject: undefined }, /subject is undefined; it must be the name of a column/],
  [{ constant: ["a"] }, /"a" is named twice/],
  [{ select: true, method: "joint" }, /select needs method "basis"/],
  [{ method: "basis", k: 12 }, /the times do not determine a curve with k = 12/],
  [{ k: 500 }, /past the limit/],
])("%o is refused", async (options, message) => {
  await expect(
    fitOf(
      options,
      rows.map((row) => ({ ...row, twice: 2 * row.a, one: 1 })),
    ),
  ).rejects.toThrow(message);
});

test("a covariate that one subject holds is named", async () => {
  const { diagnostics } = await fitOf(
    { covariates: ["a", "rare"] },
    rows.map((row) => ({ ...row, rare: row.id === 1 })),
  );
  expect(diagnostics.warnings).toEqual([expect.stringMatching(/^rare has the same value in all subjects but one/)]);
});

test("only subjects are resampled", async () => {
  const fit = await fitOf({ method: "basis" });
  expect((await bootstrap(fit, { cluster: "id", replicates: 5 })).failed).toBe(0);
  await expect(bootstrap(fit, { cluster: "g" })).rejects.toThrow(/resamples its subjects/);
  await expect(bootstrap(fit, { method: "wild" })).rejects.toThrow(/"case" or "bayesian"/);
  await expect(mcmc(fit)).rejects.toThrow(/use bootstrap/);
});
