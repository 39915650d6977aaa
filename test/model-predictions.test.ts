import { bootstrap, gam, posterior, smooth } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { linspace, sample } from "./support/data.ts";
import { dot, mapColumns, modelData, rowsOf } from "./support/model-data.ts";

const data = modelData();
const fresh = mapColumns(modelData(9, 2), (column, name) => (name === "x" ? linspace(0.07, 0.94, 9) : column));
const shifted = (table, name, by) => ({ ...table, [name]: table[name].map((value) => value + by) });
const less = (a, b) => a.map((value, i) => value - b[i]);
const STEP = 1e-5;
const slopeOf = (f, table, name) =>
  less(f(shifted(table, name, STEP)), f(shifted(table, name, -STEP))).map((change) => change / (2 * STEP));

describe.each([
  ["y ~ s(x, k=8, by=g) + g * z + re(id)", {}, ["(Intercept)", "g", "z", "g:z"]],
  [
    'y ~ s(x, k=7, basis="natural", by=z) + s(month, k=5, period=c(0, 12)) + (1 + z | id)',
    { weights: "w" },
    ["(Intercept)"],
  ],
  ['y ~ 0 + g + s(x, k=8, basis="hermite", order=c(1, 2)) + re(id, z) + re(month)', {}, ["g"]],
  [
    'count ~ s(x, k=8, basis="truncated") + z + x:g + offset(log(exposure))',
    { family: "poisson" },
    ["(Intercept)", "z", "x:g"],
  ],
  [
    'cbind(hits, misses) ~ s(x, k=6, basis="natural", period=c(0, 1)) + z + re(id)',
    { family: "binomial", link: "probit" },
    ["(Intercept)", "z"],
  ],
])("%s", async (formula, options, linear) => {
  const fit = await gam(formula, data, options);
  const labels = [...linear, ...fit.terms.map(({ label }) => label)];
  const offset = fresh.exposure.map((value) => (options.family === "poisson" ? Math.log(value) : 0));
  const link = { scale: "link" };
  const other = { ...shifted(fresh, "x", 0.03), g: "B" };

  test("the terms add up to the linear predictor", () => {
    const whole = fit.predict(fresh, link);
    const parts = labels.map((include) => fit.predict(fresh, { include }));
    expectClose(
      offset.map((shift, i) => parts.reduce((sum, part) => sum + part[i], shift)),
      whole,
      1e-12,
    );
    for (const [t, exclude] of labels.entries())
      expectClose(fit.predict(fresh, { ...link, exclude }), less(whole, parts[t]), 1e-12, exclude);
    expectClose(fit.predict(data), fit.fitted(), 1e-12);
  });

  test("design() and covariance() give the estimates and their standard errors", () => {
    const requests = [
      {},
      { derivative: { x: 1 } },
      { minus: other },
      ...labels.flatMap((label) => [{ include: label }, { exclude: label }]),
    ];
    for (const frequentist of [false, true]) {
      const covariance = rowsOf(fit.covariance({ frequentist }));
      for (const request of requests) {
        const rows = rowsOf(fit.design(fresh, request));
        const { estimate, se } = fit.band(fresh, { ...request, ...link, frequentist });
        const hasOffset = !(request.include || request.derivative || request.minus);
        expectClose(
          rows.map((row, i) => dot(row, fit.coefficients) + (hasOffset ? offset[i] : 0)),
          estimate,
          1e-9,
        );
        expectClose(
          rows.map((row) =>
            dot(
              row,
              covariance.map((own) => dot(own, row)),
            ),
          ),
          se.map((value) => value ** 2),
          1e-8,
        );
      }
    }
    const covariance = rowsOf(fit.covariance());
    expectClose(
      fit.parametric.map(({ se }) => se ** 2),
      fit.parametric.map((_, j) => covariance[j][j]),
      1e-9,
    );
    expectClose(
      fit.parametric.map(({ estimate }) => estimate),
      fit.coefficients.slice(0, fit.parametric.length),
      1e-12,
    );
  });

  test.each(["link", "response"])("derivatives and differences on the %s scale", (scale) => {
    for (const name of ["x", "z"]) {
      const at = (order) => (table) => fit.predict(table, { scale, derivative: { [name]: order } });
      expectClose(at(1)(fresh), slopeOf(at(0), fresh, name), 1e-6, name);
      expectClose(at(2)(fresh), slopeOf(at(1), fresh, name), 1e-6, name);
    }
    for (const derivative of [0, { x: 1 }]) {
      const at = (table, minus) => fit.predict(table, { scale, derivative, minus });
      expectClose(at(fresh, other), less(at(fresh), at(other)), 1e-12);
      expect(at(fresh, { x: 0.5 })).toEqual(at(fresh, { ...fresh, x: 0.5 }));
    }
  });

  test("every smooth and random term takes every kind of band", async () => {
    const points = mapColumns(fresh, (column) => column.slice(0, 6));
    const sources = [fit, await posterior(fit, { draws: 1000 })];
    for (const { label: include, knots } of fit.terms) {
      const request = { include, derivative: Math.min(1, knots.length) };
      const widths = [];
      for (const source of sources) {
        const each = await source.band(points, request);
        const all = await source.band(points, { ...request, kind: "simultaneous" });
        expectClose(all.estimate, fit.predict(points, request), 1e-12);
        expect(
          all.lower.every((low, i) => low <= each.lower[i] && all.upper[i] >= each.upper[i]),
          include,
        ).toBe(true);
        widths.push(less(all.upper, all.lower));
      }
      expectClose(widths[1], widths[0], 0.15, include);
    }
  });
});

const byLevel = await gam("y ~ s(x, k=10, by=g) + g + z + re(id)", data);
const counts = await gam("count ~ s(x, k=8) + g + offset(log(exposure))", data, { family: "poisson", weights: "w" });

test("a level's curve needs only x, from a fit or from replicates", async () => {
  const request = { include: "s(x):gB", derivative: 1, kind: "simultaneous" };
  const band = byLevel.band(fresh.x, request);
  expectClose(band.se, byLevel.band({ x: fresh.x, g: "B" }, { ...request, include: "s(x)" }).se, 1e-12);
  expect(byLevel.predict(undefined, { include: "s(x):gB" })).toHaveLength(200);
  const resampled = await (await bootstrap(byLevel, { replicates: 100 })).band(fresh.x, request);
  expectClose(resampled.estimate, band.estimate, 1e-12);
  expectClose(resampled.se, band.se, 0.5);
});

test("draws find the peak, a crossing and the area of a model's curve", async () => {
  const draws = await posterior(byLevel, { draws: 100 });
  const x = linspace(0.05, 0.6, 5501);
  for (const options of [{}, { minus: { g: "A" } }]) {
    const curve = byLevel.predict({ x, g: "C", z: 2 }, options);
    const range = { x: [0.05, 0.6], g: "C", z: 2 };
    const peak = await draws.peak(range, options);
    expectClose(peak.at.estimate, x[curve.indexOf(Math.max(...curve))], 1e-3);
    const area = (curve.reduce((sum, value) => sum + value) - (curve[0] + curve[5500]) / 2) * 1e-4;
    expectClose((await draws.integral(range, options)).estimate, area, 1e-5);
    expectClose((await draws.crossing(curve[500], range, options)).estimate, x[500], 1e-4);
  }
  const alone = await draws.peak(undefined, { include: "s(x):gC" });
  expectClose(alone.at.estimate, (await draws.peak({ x: [0.05, 0.6], g: "C", z: 2 })).at.estimate, 1e-4);
  expect(alone.at.lower < Math.PI / 10 + 0.02 && alone.at.upper > Math.PI / 10 - 0.02).toBe(true);
});

test("on the response scale, a standard error is by the delta method", () => {
  const covariance = rowsOf(counts.covariance());
  const [mean, base] = [counts.predict(fresh), counts.predict({ ...fresh, g: "A" })];
  const [rows, baseRows] = [rowsOf(counts.design(fresh)), rowsOf(counts.design({ ...fresh, g: "A" }))];
  const seOf = (row) =>
    Math.sqrt(
      dot(
        row,
        covariance.map((own) => dot(own, row)),
      ),
    );
  const gradients = rows.map((row, i) => row.map((value, j) => mean[i] * value - base[i] * baseRows[i][j]));
  expectClose(counts.band(fresh, { minus: { g: "A" } }).se, gradients.map(seOf), 1e-9);
  expectClose(counts.band(fresh).lower, counts.band(fresh, { scale: "link" }).lower.map(Math.exp), 1e-12);
});

test("a prediction band adds the noise, and is refused for anything but a mean", () => {
  const variances = byLevel.band(fresh).se.map((se) => se ** 2 + byLevel.scale / 2);
  expectClose(byLevel.band(fresh, { kind: "prediction", weight: 2 }).se, variances.map(Math.sqrt), 1e-12);
  expect(() => byLevel.band(fresh, { kind: "prediction", exclude: "z" })).toThrow("cannot be of");
  expect(() => counts.band(fresh, { kind: "prediction", scale: "link" })).toThrow("cannot be of");
});

test("each type of residual", () => {
  const mean = counts.fitted();
  const each = (of) => data.count.map((y, i) => of(y, mean[i], data.w[i]));
  const deviance = (y, mu, w) => Math.sign(y - mu) * Math.sqrt(2 * w * ((y && y * Math.log(y / mu)) - y + mu));
  expectClose(
    counts.residuals(),
    each((y, mu) => y - mu),
    1e-12,
  );
  expectClose(
    counts.residuals({ type: "working" }),
    each((y, mu) => y / mu - 1),
    1e-12,
  );
  expectClose(
    counts.residuals({ type: "pearson" }),
    each((y, mu, w) => (y - mu) * Math.sqrt(w / mu)),
    1e-12,
  );
  expectClose(counts.residuals({ type: "deviance" }), each(deviance), 1e-9);
  expectClose(dot(each(deviance), each(deviance)), counts.deviance, 1e-9);
});

test.each([{ y: "hits" }, { weights: "z" }, { lambda: 3 }, { criterion: "ubre" }])(
  "refit(%o) is a fit from scratch",
  async (change) => {
    const { y = "count", ...options } = change;
    const expected = await gam(`${y} ~ s(x, k=8) + g + offset(log(exposure))`, data, {
      family: "poisson",
      weights: "w",
      ...options,
    });
    expectClose((await counts.refit(change)).fitted(), expected.fitted(), 1e-5);
  },
);

test("rows with a missing value are dropped and counted, and outputs stay aligned", async () => {
  const holes = { y: null, x: Number.NaN, g: "", z: undefined, id: null, w: null, exposure: "" };
  const names = Object.keys(holes);
  const table = mapColumns(data, (column, name) =>
    name in holes ? column.with(3 * names.indexOf(name), holes[name]) : column,
  );
  const isKept = (_, row) => row % 3 > 0 || row >= 3 * names.length;
  const fitOf = (own) => gam("y ~ s(x, k=8) + g * log(z) + re(id) + offset(exposure)", own, { weights: "w" });
  const [fit, complete] = [await fitOf(table), await fitOf(mapColumns(data, (column) => column.filter(isKept)))];
  expect([fit.n, fit.diagnostics.droppedRows]).toEqual([143, 7]);
  expectClose(fit.residuals().filter(isKept), complete.residuals(), 1e-12);
  expect(Array.from(fit.fitted(), Number.isFinite)).toEqual(data.y.map(isKept));
  expect(Array.from(fit.band(table).upper.slice(2, 8), Number.isNaN)).toEqual([false, true, false, false, true, false]);
});

test("a row of weight 0 is not in n, and gets a fitted value", async () => {
  const weights = data.w.map((w, i) => (i < 5 ? 0 : w));
  const fit = await gam("y ~ s(x, k=8) + g", { ...data, y: data.y.with(2, 1e6) }, { weights });
  expect(fit.n).toBe(145);
  expectClose(fit.fitted(), (await gam("y ~ s(x, k=8) + g", data, { weights })).predict(data), 1e-7);
});

test("the units and origin of a covariate change nothing", async () => {
  const formula = 'y ~ s(x, k=8, by=g) + g * z + s(month, k=5, basis="natural")';
  const plain = await gam(formula, data);
  const moved = {
    ...data,
    x: data.x.map((x) => 1.7e12 + 1e7 * x),
    z: data.z.map((z) => 2.5e10 * z),
    month: data.month.map((month) => 1e-3 * month),
    y: data.y.map((y) => 0.7072 + 1e-4 * y),
  };
  const fit = await gam(formula, moved);
  expectClose(
    fit.fitted().map((y) => (y - 0.7072) / 1e-4),
    plain.fitted(),
    1e-5,
  );
  expectClose(fit.edf, plain.edf, 1e-4);
});

test.each(["pspline", "osullivan", "hermite", "natural", "truncated"])(
  "a %s basis shrinks to few distinct values, with a warning",
  async (basis) => {
    for (let distinct = 2; distinct <= 6; distinct++) {
      const dose = data.x.map((x) => Math.floor(distinct * x));
      const fit = await gam(`y ~ s(dose, basis="${basis}") + z`, { ...data, dose });
      expect(fit.diagnostics.warnings.join()).toContain(`s(dose): dose has only ${distinct} distinct values`);
      expect(fit.terms[0].edf).toBeLessThanOrEqual(distinct - 1 + 1e-6);
      if (distinct === 2) expectClose(fit.fitted(), (await gam("y ~ dose + z", { ...data, dose })).fitted(), 1e-9);
    }
  },
);

test("past the data a curve is straight, and its band widens", () => {
  const { estimate, se } = byLevel.band({ x: [1, 1.1, 1.2, 1.3], g: "B", z: 2 });
  const steps = less(estimate.slice(1), estimate);
  expectClose(
    steps,
    [0, 0, 0].fill(0.1 * byLevel.predict({ x: Math.max(...data.x), g: "B", z: 2 }, { derivative: 1 })[0]),
    1e-9,
  );
  expect(less(se.slice(1), se).every((growth) => growth > 0)).toBe(true);
});

test("levels come from the fit; an unseen one is named, or in a random effect is zero", () => {
  const point = { x: data.x[2], z: data.z[2], g: "C", id: 2 };
  expectClose(byLevel.predict(point), byLevel.fitted()[2], 1e-12);
  expect(() => byLevel.predict({ ...point, g: ["A", "D"] })).toThrow('g[1] is "D", a level that the fit never saw');
  const population = byLevel.predict(point, { exclude: "re(id)" });
  expectClose(byLevel.predict({ ...point, id: 99 }), population, 1e-15);
  expectClose(byLevel.predict({ ...point, id: undefined }, { exclude: "re(id)" }), population, 1e-15);
  expectClose(byLevel.predict({ x: point.x, z: point.z, g: "C" }), population, 1e-15);
});

test("a cyclic term has the period that was stated, so December is not January", async () => {
  const y = data.month.map((month, i) => Math.sin((Math.PI * month) / 6) + 0.001 * data.y[i]);
  const fit = await gam("y ~ s(month, period=c(0, 12))", { ...data, y });
  for (const derivative of [0, 1, 2])
    expectClose(fit.predict([0, 13, -2], { derivative }), fit.predict([12, 1, 10], { derivative }), 1e-9);
  expectClose(fit.predict([1], { minus: 12 }), 0.5, 0.02);
});

test("a few numbers as strings make a factor, with a warning", async () => {
  const fit = await gam("y ~ id", { ...data, id: data.id.map(String) });
  expect(fit.diagnostics.warnings.join()).toContain("id holds numbers as strings");
});

test.each([
  [{ x: 0.5, g: "A" }, {}, 'at has no column "z"'],
  [[0.5], {}, 'at must be a table with the columns "g", "z", "x"'],
  [{ x: [0, 1], z: [1, 2, 3], g: "A" }, {}, "give as many, or one"],
  [fresh, { include: "s(z)" }, "which is not a term"],
  [fresh, { minus: { gg: "A" } }, 'minus has "gg"'],
  [fresh, { derivative: { g: 1 } }, "not a numeric covariate"],
])("a prediction that cannot be made says why: %#", (at, options, message) => {
  expect(() => byLevel.predict(at, options)).toThrow(message);
});

test.each([
  "s(log(z), k=5)",
  "z + I(z^2) + I(z^3):g",
  "s(x, k=5, by=sqrt(z)) + offset(log(z))",
  "s(I(x / z), k=5) + offset(z) + (0 + exp(-z) | id)",
  "I(z^x - sin(z) * cos(z)) + I(log2(z) + log10(z) * log1p(z) + abs(1 - z^2))",
])("a derivative of %s is in the column, by the chain rule", async (terms) => {
  const fit = await gam(`count ~ ${terms}`, data, { family: "poisson" });
  for (const scale of ["link", "response"]) {
    const at = (z) => (table) => fit.predict(table, { scale, derivative: { z }, minus: { z: 2 } });
    const alone = (z) => (table) => fit.predict(table, { scale, derivative: { z } });
    expectClose(alone(1)(fresh), slopeOf(alone(0), fresh, "z"), 1e-6);
    expectClose(alone(2)(fresh), slopeOf(alone(1), fresh, "z"), 1e-5);
    expectClose(at(1)(fresh), less(alone(1)(fresh), alone(1)({ ...fresh, z: fresh.z.map(() => 2) })), 1e-12);
  }
});

test("a derivative that would need a product rule is refused", async () => {
  const fit = await gam("y ~ s(z, k=5, by=z)", data);
  expect(() => fit.predict({ z: 2 }, { derivative: 1 })).toThrow("z enters s(z):z twice");
});

test.each([
  ["s(x)", {}, {}],
  ['s(x, basis="osullivan", k=15)', { basis: "osullivan", k: 15 }, { criterion: "gcv" }],
  ['s(x, basis="hermite", k=12)', { basis: "hermite", k: 12 }, { criterion: "ml" }],
  ["s(x, k=20)", { k: 20 }, { edf: 6 }],
  ["s(x, k=1000)", { k: 1000 }, {}],
])("%s alone is what smooth gives", async (text, own, options) => {
  const { x, y } = sample(600, { sd: 0.1 });
  const [fit, curve] = [await gam(`y ~ ${text}`, { x, y }, options), await smooth(x, y, { ...own, ...options })];
  expect(fit.coefficientNames).toEqual(curve.coefficientNames);
  expect(fit.terms[0].k).toBeGreaterThan(own.k ? own.k - 1 : 20);
  expect(fit.toJSON().kind).toBe(own.k > 150 ? "curve" : "additive");
  for (const name of ["lambda", "edf", "scale", "aic", "coefficients"]) expectClose(fit[name], curve[name], 1e-4, name);
  expectClose(fit.criterion.value, curve.criterion.value, 1e-7);
  expectClose(fit.band({ x }, { derivative: { x: 1 } }).upper, curve.band(x, { derivative: 1 }).upper, 1e-4);
});

test("the default k grows for the term that needs it", async () => {
  const big = modelData(600);
  const y = big.x.map((x, i) => Math.sin(50 * x) + big.z[i] + big.w[i] / 2);
  const [wiggly, straight] = (await gam("y ~ s(x) + s(z)", { ...big, y })).terms;
  expect([wiggly.k > 20, straight.k]).toEqual([true, 20]);
});

test.each([20, 200])("with k = %i, a null λ leaves the term's own", async (k) => {
  expectClose((await gam(`y ~ s(x, k=${k}, lambda=3)`, data, { lambda: [null] })).lambda, 3, 0);
});

test("a random term takes its groups as a plain array, and no points give no values", () => {
  const first = byLevel.coefficientNames.indexOf("re(id).0");
  expectClose(byLevel.predict([0, 1, 2], { include: "re(id)" }), byLevel.coefficients.slice(first, first + 3), 1e-15);
  expect(byLevel.predict([])).toHaveLength(0);
});
