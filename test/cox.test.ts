import { readFileSync } from "node:fs";
import { Matrix } from "ml-matrix";
import { compare, createEngine, load, lrt } from "splinery";
import { cox as coxOn } from "splinery/survival";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";
import { denseCox, survivalData } from "./support/dense-cox.ts";
import { dot, mapColumns, rowsOf } from "./support/model-data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const cox = (formula, table, options = {}) => coxOn(formula, table, { engine, ...options });
const data = survivalData(160);
const fromR = JSON.parse(readFileSync(new URL("fixtures/coxph.json", import.meta.url), "utf8"));

test.each(fromR.cases)("R's coxph agrees on $formula, by $ties", async (wanted) => {
  const fit = await cox(wanted.formula, fromR.data, { ties: wanted.ties, weights: wanted.weighted ? "w" : undefined });
  expect(fit.coefficientNames).toEqual(wanted.names);
  expectClose(fit.coefficients, wanted.estimates, 1e-8);
  expectClose(
    fit.parametric.map(({ se }) => se),
    wanted.se,
    1e-8,
  );
  expectClose([-fit.summary().nullDeviance / 2, fit.logLik], wanted.logLik, 1e-10);
  expectClose(fit.residuals(), wanted.martingale, 1e-8);
  const rootWeight = (row) => (wanted.weighted ? Math.sqrt(fromR.data.w[row]) : 1);
  expectClose(
    fit.residuals({ type: "deviance" }).map((residual, row) => residual / rootWeight(row)),
    wanted.deviance,
    1e-8,
  );
});

/** With V = (H + S)⁻¹, the frequentist covariance is VHV, and at the fit the score is Sβ, so V·score = β − VHβ. */
function expectDense(fit, table, followUp, ties, tolerance = 1e-8) {
  const designs = new Map();
  const rowAt = (i, time) => {
    if (!designs.has(time)) designs.set(time, rowsOf(fit.design({ ...table, stop: time })));
    return designs.get(time)[i];
  };
  const beta = Array.from(fit.coefficients);
  const { logLik, score, information, martingale } = denseCox(followUp, rowAt, beta, ties);
  const V = new Matrix(rowsOf(fit.covariance()));
  const F = V.mmul(new Matrix(information));
  expectClose(fit.logLik, logLik, tolerance, "log-likelihood");
  expectClose(fit.edf, F.trace(), tolerance, "edf");
  expectClose(fit.covariance({ frequentist: true }).data, F.mmul(V).to1DArray(), tolerance, "covariance");
  expectClose(
    beta.map((_, a) => dot(V.getRow(a), score) + dot(F.getRow(a), beta)),
    beta,
    tolerance,
    "score",
  );
  expectClose(fit.residuals(), martingale, tolerance, "residuals");
}

const MODELS = [
  ["s(x, k=8) + u + arm", "efron"],
  ["tv(z, k=6) + s(x, k=6) + u", "efron"],
  ["tv(z, k=6) + s(x, k=6) + u", "breslow"],
  ["s(x, k=6) + tv(u, k=5) + tv(arm, k=4, order=1)", "efron"],
  ["s(x, k=6, by=stratum) + z + re(centre)", "breslow"],
];

describe.each(MODELS)("%s, by %s", (terms, ties) => {
  const formula = `Surv(start, stop, event) ~ ${terms} + strata(stratum)`;

  test("matches the dense partial likelihood", async () => {
    expectDense(await cox(formula, data, { ties, weights: "weights", lambda: 2 }), data, data, ties);
  });

  test.each(["reml", "aic"])("ends where %s is flat in every λ", async (criterion) => {
    const fit = await cox(formula, data, { ties, weights: "weights", criterion });
    expect(fit.diagnostics).toMatchObject({ converged: true, warnings: [] });
    for (const j of fit.lambda.keys()) {
      const at = async (by) => {
        const lambda = fit.lambda.map((value, i) => (i === j ? value * Math.exp(by) : value));
        return (await fit.refit({ lambda })).criterion.value;
      };
      expect(Math.abs((await at(1e-3)) - (await at(-1e-3))) / 2e-3).toBeLessThan(1e-5);
    }
  });
});

describe("risks that differ by hundreds on the log scale", () => {
  const plain = { stop: data.stop, event: data.event };

  test("one far row that fails first", async () => {
    const table = { ...plain, u: data.u.with(0, 5000), stop: data.stop.with(0, 0.5), event: data.event.with(0, 1) };
    const fit = await cox("Surv(stop, event) ~ u", table);
    const without = await cox(
      "Surv(stop, event) ~ u",
      mapColumns(table, (column) => column.slice(1)),
    );
    expect(fit.coefficients[0] * 5000).toBeGreaterThan(1000);
    expect(fit.diagnostics.warnings).toEqual([]);
    expectClose(fit.coefficients, without.coefficients, 1e-8);
    expectClose(fit.parametric[0].se, without.parametric[0].se, 1e-6);
  });

  test.each([60, -60])("rows that enter late and leave, with an offset that moves %d a day", async (drift) => {
    // Each row is cut into days. Rows at risk together share their offset, so it cancels.
    const days = data.stop.flatMap((stop, row) => Array.from({ length: stop }, (_, day) => ({ row, day })));
    const cut = days.map(({ row, day }) => ({
      start: day,
      stop: day + 1,
      event: +(day + 1 === data.stop[row] && data.event[row]),
      x: data.x[row],
      z: data.z[row],
      drift: drift * day,
    }));
    const fit = await cox("Surv(start, stop, event) ~ s(x, k=6) + tv(z, k=6) + offset(drift)", cut, { lambda: 1 });
    const whole = await cox("Surv(stop, event) ~ s(x, k=6) + tv(z, k=6)", data, { lambda: 1 });
    expectClose([fit.logLik, fit.edf], [whole.logLik, whole.edf], 1e-10);
  });

  test("huge risks that pass through a risk set leave no rounding behind", async () => {
    const { uniform } = generator(3);
    const far = data.u.map((_, row) => (data.start[row] > 3 && data.stop[row] < 12 ? 60 * uniform() : 0));
    const fit = await cox("Surv(start, stop, event) ~ u + z + offset(far)", { ...data, far });
    const followUp = { start: data.start, stop: data.stop, event: data.event };
    const dense = denseCox(followUp, (i) => [data.u[i], data.z[i], far[i]], [...fit.coefficients, 1], "efron");
    expectClose(fit.logLik, dense.logLik, 1e-11);
    expectClose(fit.residuals(), dense.martingale, 1e-9);
    expect(Math.hypot(dense.score[0], dense.score[1])).toBeLessThan(1e-7);
  });
});

describe("a fit", async () => {
  const formula = "Surv(stop, event) ~ u + s(x, k=8) + tv(z, k=8)";
  const fit = await cox(formula, data);
  const effect = { include: "tv(z)" };

  test("gives β(t) at times, at a table of them, and by default over the follow-up", () => {
    const beta = fit.predict([1, 30], effect);
    expect(beta[0]).toBeGreaterThan(beta[1] + 0.5);
    expect(fit.predict({ stop: [1, 30] }, effect)).toEqual(beta);
    const at = { stop: [1, 30], u: 0.3, x: 0.5, z: 1 };
    expectClose(fit.predict(at, { minus: { z: 0 }, scale: "link" }), beta, 1e-12);
    expectClose(fit.predict([1, 30], { ...effect, scale: "response" }), beta.map(Math.exp), 1e-12);
    const { at: x } = fit.band(undefined, effect);
    expect([x[0], x.at(-1)]).toEqual([0, 40]);
    const [before, after] = fit.predict([4.999, 5.001], effect);
    expectClose(fit.predict([5], { ...effect, derivative: 1 }), (after - before) / 0.002, 1e-6);
  });

  test("has its predictions at the rows as fitted values", () => {
    expectClose(fit.fitted(), fit.predict(data), 1e-12);
  });

  test("is saved and loaded", async () => {
    for (const own of [fit, await cox("Surv(stop - start, event) ~ u + tv(arm, k=6) + strata(stratum, z)", data)]) {
      const loaded = load(JSON.stringify(own));
      const at = { ...data, "stop - start": 3 };
      expect(loaded.band(at).upper).toEqual(own.band(at).upper);
      expect(String(loaded.summary())).toBe(String(own.summary()));
    }
    expect(String(fit.summary())).toMatch(/Cox model.*tv\(z\).*log partial likelihood/s);
  });

  test("is refitted with weights, which under Breslow's rule count as copies", async () => {
    const first = await cox("Surv(start, stop, event) ~ u + arm", data, { ties: "breslow" });
    const weights = data.u.map((_, row) => row % 3);
    const copies = mapColumns(data, (column) => column.flatMap((value, row) => Array(weights[row]).fill(value)));
    const copied = await cox("Surv(start, stop, event) ~ u + arm", copies, { ties: "breslow" });
    const refitted = await first.refit({ weights });
    expectClose([refitted.logLik, ...refitted.coefficients], [copied.logLik, ...copied.coefficients], 1e-10);
    await expect(first.refit({ y: weights })).rejects.toThrow("y[2] is 2; an event must be");
  });

  test("on the AIC grid has no better neighbour a decade away", async () => {
    const grid = await cox("Surv(stop, event) ~ s(x, k=8) + tv(z, k=8, order=c(1, 2))", data, {
      optimizer: "aic-grid",
    });
    expect(grid.criterion).toEqual({ name: "aic", value: grid.aic });
    for (const j of grid.lambda.keys()) {
      for (const by of [0.1, 10]) {
        const other = await grid.refit({ lambda: grid.lambda.map((value, i) => (i === j ? by * value : value)) });
        expect(other.aic).toBeGreaterThan(grid.aic - 1e-4);
      }
    }
  });

  test("does not depend on the units of time or of a covariate", async () => {
    const table = { ...data, stop: data.stop.map((days) => days * 864e5), z: data.z.map((z) => 1e6 + 1e3 * z) };
    const other = await cox(formula, { ...table, u: data.u.map((u) => 1e7 + u) });
    expectClose([other.logLik, other.edf], [fit.logLik, fit.edf], 1e-7);
  });

  test("tells an effect that varies from one that does not", async () => {
    const both = await cox("Surv(start, stop, event) ~ s(x, k=8) + tv(z, order=1) + tv(u, order=1)", survivalData(500));
    expect((await lrt(both, { term: "tv(z)", draws: 500 })).p).toBeLessThan(0.01);
    expect((await lrt(both, { term: "tv(u)", draws: 500 })).p).toBeGreaterThan(0.01);
    expect(both.checkBasis().slice(1)).toMatchObject([{ enough: true }, { enough: true }]);
  });

  test("takes a column of booleans in tv() as a factor", async () => {
    const coded = await cox(formula, { ...data, z: data.z.map(Boolean) });
    expect(coded.terms[1].label).toBe("tv(z):true");
    expectClose(coded.predict([1, 30], effect), fit.predict([1, 30], effect), 1e-9);
  });

  test("grows a default basis that is too small", async () => {
    const { uniform } = generator(5);
    const x = Array.from({ length: 1500 }, uniform);
    const time = x.map((own) => -Math.log(uniform()) / Math.exp(Math.sin(70 * own)));
    const wiggly = await cox("Surv(time) ~ s(x)", { x, time });
    expect(wiggly.terms[0].k).toBeGreaterThan(20);
    const at = x.slice(0, 100);
    const errors = wiggly.predict(at, { scale: "link" }).map((value, i) => value - Math.sin(70 * at[i]));
    expect(Math.hypot(...errors) / 10).toBeLessThan(0.25);
  });
});

describe("input", async () => {
  const { logLik } = await cox("Surv(start, stop, event) ~ u", data);
  const asDates = (days) => days.map((day) => new Date(Date.UTC(1969, 11, 20 + day)));
  const table = {
    ...data,
    dead: data.event.map(Boolean),
    code: data.event.map((event, row) => (event ? 2 : row % 2)),
    fate: data.event.map((event) => (event ? "died" : "left")),
    from: asDates(data.start),
    to: asDates(data.stop),
    none: data.event.map(() => 0),
  };

  test.each([
    "start, stop, dead",
    "start, stop, code == 2",
    "start, stop, code>1",
    'start, stop, fate == "died"',
    "start, stop, fate != 'left'",
    "event=dead, time=start, time2=stop",
    "from, to, event",
  ])("Surv(%s) is the same response", async (response) => {
    expect((await cox(`Surv(${response}) ~ u`, table)).logLik).toBeCloseTo(logLik, 10);
  });

  test("a row that lacks any value is dropped", async () => {
    const names = ["start", "stop", "event", "stratum", "u", "weights"];
    const holed = { ...data, ...Object.fromEntries(names.map((name, row) => [name, data[name].with(row, null)])) };
    const fitTo = (own) => cox("Surv(start, stop, event == 1) ~ u + strata(stratum)", own, { weights: "weights" });
    const [fit, rest] = [await fitTo(holed), await fitTo(mapColumns(data, (column) => column.slice(6)))];
    expect([fit.n, fit.diagnostics.droppedRows, fit.logLik]).toEqual([154, 6, rest.logLik]);
    expect([...fit.residuals()]).toEqual([...Array(6).fill(Number.NaN), ...rest.residuals()]);
  });

  test.each([
    ["Surv(stop - 2, event) ~ u", /^cox: stop - 2\[\d+\] is -1; a time cannot be negative/],
    ["Surv(stop, code) ~ u", /code\[\d+\] is 2; an event must be 1 or true.*code == 2/],
    ["Surv(stop, fate) ~ u", /fate\[0\] is "\w+"; an event must be/],
    ["Surv(stop, fate == died) ~ u", "a string in quotes"],
    ["Surv(stop, stop, event) ~ u", "a row must start before it stops"],
    ["Surv(stop, none) ~ u", "there are no events"],
    ["Surv(stop, none) ~ tv(u)", "there are no events"],
    ["Surv(to, event) ~ u", "to holds Dates, and a survival time is a duration"],
    ["Surv(start, to, event) ~ u", "only one holds Dates"],
    ["stop ~ u", "the response must be Surv(time, event)"],
    ["Surv(stop, event) ~ strata(arm)", "at least one covariate"],
    ["Surv(stop, event) ~ u:strata(arm)", "strata() must be a term of its own"],
    ["Surv(stop, event) ~ z + tv(z)", "tv(z) holds the constant effect of z too"],
    ["Surv(stop, event) ~ z + strata(z)", "no covariate varies among the rows at risk"],
  ])("%s is refused", async (formula, message) => {
    await expect(cox(formula, table)).rejects.toThrow(message);
  });

  test("a covariate that the strata hold is aliased", async () => {
    const fit = await cox("Surv(stop, event) ~ z + u + strata(z)", data);
    expect(fit.diagnostics.warnings).toEqual([expect.stringContaining("already span z")]);
    expectClose(fit.logLik, (await cox("Surv(stop, event) ~ u + strata(z)", data)).logLik, 1e-12);
  });
});

describe("compare", () => {
  const fitOf = (terms, options, table = data) => cox(`Surv(stop, event) ~ ${terms}`, table, options);

  test.each([
    ["u", 1],
    ["log(x)", 1],
    ["arm", 2],
    ["factor(arm)", 2],
  ])("tests a constant effect of %s against one that varies", async (covariate, df) => {
    // At this λ the effect is a straight line in time, which adds one coefficient a curve.
    const varying = await fitOf(`tv(${covariate}, k=4, lambda=1e30)`);
    const constant = await fitOf(covariate);
    const { test: found } = compare(constant, varying).models[1];
    expectClose([found.df, found.statistic], [df, 2 * (varying.logLik - constant.logLik)], 1e-4);
  });

  test("has no test between partial likelihoods of different risk sets, in any units of time", async () => {
    const small = await fitOf("u");
    for (const large of [
      await fitOf("u + x + strata(arm)"),
      await fitOf("u + x", { ties: "breslow" }),
      await cox("Surv(start, stop, event) ~ u + x", data),
    ]) {
      const { models, warnings } = compare(small, large);
      expect(models[1].test).toBeUndefined();
      expect(warnings[0]).toMatch(/times, strata, rules for ties or offsets differ/);
    }
    const inHours = await fitOf("u + x", {}, { ...data, stop: data.stop.map((time) => 24 * time) });
    expect(compare(small, inHours).models[1].test.df).toBeCloseTo(1, 6);
  });
});

describe("a likelihood with no finite maximum", () => {
  const named = (term) => [expect.stringContaining(`no finite maximum: ${term} can`)];

  test.each(["a", "c"])("names the factor whose level %s has no events, and fits the rest", async (level) => {
    const table = { ...data, event: data.event.map((event, row) => (data.arm[row] === level ? 0 : event)) };
    const fit = await cox("Surv(stop, event) ~ u + arm + s(x, k=8)", table);
    expect(fit.diagnostics).toMatchObject({ converged: false, warnings: named("arm") });
    const weights = data.arm.map((arm) => +(arm !== level));
    const rest = await cox("Surv(stop, event) ~ u + arm + s(x, k=8)", table, { weights });
    expectClose([fit.coefficients[0], fit.parametric[0].se], [rest.coefficients[0], rest.parametric[0].se], 1e-4);
  });

  test.each([
    ["rank", 30],
    ["rank", 2000],
    ["s(rank)", 300],
    ["tv(rank)", 100],
  ])("names %s, which orders all %d failures", async (term, n) => {
    const { normal } = generator(2);
    const rank = Array.from({ length: n }, (_, i) => i + 1);
    const fit = await cox(`Surv(time) ~ noise + ${term}`, { rank, time: rank, noise: rank.map(normal) });
    expect(fit.diagnostics).toMatchObject({ converged: false, warnings: named(term) });
  });
});
