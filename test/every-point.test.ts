import { inverse, Matrix } from "ml-matrix";
import { bootstrap, gam, load, mcmc, noiseVariance, posterior, smooth, smoothMany, sweep } from "splinery";
import { describe, expect, test } from "vitest";
import { RandomStream } from "../src/math/random.ts";
import { expectClose } from "./support/close.ts";

const ALL = { basis: "natural", knots: "all" };
const range = (n, of) => Array.from({ length: n }, (_, i) => of(i));
const uniform = (n, item) => range(n, (i) => new RandomStream().select(7, item, 0).uniform(i));
const normal = (n, item) => range(n, (i) => new RandomStream().select(7, item, 0).normal(i));

const n = 60;
const base = uniform(40, 0).map((u, i) => 3 + (i + 0.8 * u) / 4);
const t = range(n, (i) => base[(7 * i) % 40]);
const z = normal(n, 1).map((value) => 5 + 2 * value);
const g = range(n, (i) => "abc"[i % 3]);
const w = uniform(n, 2).map((u, i) => (i % 13 === 4 ? 0 : 0.5 + u));
const y = normal(n, 3).map((e, i) => Math.sin(t[i]) + 0.3 * z[i] + (i % 3) / 2 + 0.3 * e);
const count = y.map((value) => Math.round(Math.exp(value)));
const table = { t, z, g, w, y, count, size: y.map(Math.exp), late: y.map((value) => +(value > 2)) };
/** One tie is broken by a hair, which sends the fit by states and changes it by as little. */
const nearTie = { ...table, t: t.map((value, i) => (i === 45 ? value + 1e-11 : value)) };
const at = { z: 4, g: "b" };
const byStates = (fit) => expect(fit.toJSON().kind).toBe("states");

describe("the smoothing spline by states, against the dense form", () => {
  test.each([
    ["y", "", { criterion: "gcv" }],
    ["y", "+ z + g", { criterion: "reml" }],
    ["y", "+ z + g", { criterion: "cv" }],
    ["y", "+ z", { criterion: "aicc" }],
    ["y", "+ z", { folds: 5 }],
    ["y", "+ z", { edf: 7 }],
    ["count", "+ z + g + offset(t / 9)", { family: "poisson" }],
    ["count", "+ z", { family: "negative-binomial", theta: 20, criterion: "ubre" }],
    ["size", "+ z + g", { family: "gamma" }],
    ["late", "", { family: "binomial", link: "probit" }],
  ])("%s ~ s(t) %s, %o", async (response, rest, options) => {
    const formula = `${response} ~ s(t, basis="natural", knots="all") ${rest}`;
    const [fit, dense] = await Promise.all(
      [nearTie, table].map((data) => gam(formula, data, { ...options, weights: "w" })),
    );
    byStates(fit);
    expect(dense.toJSON().kind).toBe("additive");
    expectClose(fit.lambda, dense.lambda, 1e-3);
    const same = await fit.refit({ lambda: dense.lambda });
    for (const name of ["edf", "deviance", "scale", "aic"]) expectClose(same[name], dense[name], 1e-7);
    expectClose(same.fitted(), dense.fitted(), 1e-7);
    expectClose(same.influence().leverage, dense.influence().leverage, 1e-7);
    for (const field of ["estimate", "se"]) {
      expectClose(
        same.parametric.map((row) => row[field]),
        dense.parametric.map((row) => row[field]),
        1e-7,
      );
      // Two knots a hair apart allow a jump in curvature, which widens the band between knots a little.
      const knots = { ...at, t: t.slice(0, 9) };
      for (const ask of [{}, { include: "s(t)" }, { frequentist: true }, { minus: { t: t[20] } }])
        expectClose(same.band(knots, ask)[field], dense.band(knots, ask)[field], 1e-7);
    }
  });
});

describe("on the very same knots", async () => {
  const many = 160;
  const x = uniform(many, 4).map((u, i) => (i + 0.7 * u) / 16);
  const data = { x, z: normal(many, 5).map((e) => 3 + e), y: normal(many, 6).map((e, i) => Math.sin(x[i]) + 0.2 * e) };
  const fit = await gam('y ~ s(x, basis="natural", knots="all") + z', data, { lambda: 0.5 });
  const dense = await gam(`y ~ s(x, basis="natural", k=${many}) + z`, data, { lambda: 0.5 });
  const points = { x: [-1, 0.4, 3.33, 7.1, 9.9, 12], z: 2 };

  test("coefficients, criteria, derivatives and the summary agree", async () => {
    byStates(fit);
    expectClose(fit.coefficients, dense.coefficients, 1e-8);
    expectClose(fit.covariance().data, dense.covariance().data, 1e-8);
    expectClose(fit.criterion.value, dense.criterion.value, 1e-8);
    const [ours, theirs] = await Promise.all([fit, dense].map((own) => own.refit({ lambda: 0.5, criterion: "ml" })));
    expectClose(ours.criterion.value, theirs.criterion.value, 1e-8);
    for (const derivative of [0, 1, 2, 3]) {
      for (const field of ["estimate", "se"])
        expectClose(fit.band(points, { derivative })[field], dense.band(points, { derivative })[field], 1e-7);
      expectClose(fit.design(points, { derivative }).data, dense.design(points, { derivative }).data, 1e-7);
    }
    expectClose(fit.summary().terms[0].statistic, dense.summary().terms[0].statistic, 1e-3);
  });

  test("a sweep agrees", async () => {
    const [ours, theirs] = await Promise.all([fit, dense].map((own) => sweep(own, { lambda: [0.01, 1, 1e4] })));
    for (const name of ["edf", "gcv", "reml", "aic"]) expectClose(ours[name], theirs[name], 1e-7);
    expectClose((await ours.predict(points))[1], (await theirs.predict(points))[1], 1e-7);
    expect(ours.diagnostics).toMatchObject({ backend: "cpu", reason: expect.stringContaining("host") });
  });

  test("draws and replicates spread as the covariance says", async () => {
    const { se } = fit.band(points);
    const replicates = 150;
    for (const draws of [
      await posterior(load(fit.toJSON()), { draws: replicates }),
      await bootstrap(fit, { replicates, method: "parametric" }),
      await bootstrap(fit, { replicates, method: "bayesian" }),
    ]) {
      const band = await draws.band(points);
      expectClose(
        band.se.map((value, i) => value / se[i]),
        se.map(() => 1),
        0.3,
      );
    }
    const chosen = await fit.refit({ criterion: "reml" });
    const draws = await bootstrap(chosen, { replicates: 10 });
    expect(new Set(draws.lambda).size).toBe(10);
    expectClose(
      draws.edf,
      draws.edf.map(() => chosen.edf),
      0.8,
    );
  });

  test("it saves and loads, and says what it cannot do", async () => {
    const saved = fit.toJSON();
    expectClose(load(JSON.stringify(saved)).band(points).upper, fit.band(points).upper, 1e-12);
    saved.model.curve.knots[3] = 99;
    expect(() => load(saved)).toThrow("model.curve.knots");
    await expect(mcmc(fit)).rejects.toThrow("mcmc is not available");
    await expect(gam('y ~ s(x, basis="natural", knots="all") + x', data)).rejects.toThrow("already span x");
  });
});

test("leave-one-out is what leaving each row out gives", async () => {
  const options = { ...ALL, lambda: 0.3, weights: w };
  const fit = await smooth(nearTie.t, y, { ...options, criterion: "cv" });
  byStates(fit);
  let total = 0;
  for (let i = 0; i < n; i++) {
    const without = await fit.refit({ lambda: 0.3, criterion: "gcv", weights: w.with(i, 0) });
    total += w[i] * (y[i] - without.predict([nearTie.t[i]])[0]) ** 2;
  }
  expectClose(fit.criterion.value, total / fit.n, 1e-10);
});

test("12,000 points in clumps 1e-13 wide give the fit of the clumps, in any units", async () => {
  const clumps = range(12_000, (i) => Math.floor(i / 120) / 99);
  const x = clumps.map((value, i) => value + (i % 120) * 8e-16);
  const y = normal(x.length, 8).map((e, i) => Math.sin(6 * x[i]) + e);
  const tied = await smooth(clumps, y, ALL);
  const fit = await smooth(x, y, { basis: "osullivan", knots: "all" });
  expect(fit.terms[0].k).toBe(x.length);
  expectClose(fit.lambda, tied.lambda, 1e-3);
  const same = await smooth(
    x.map((value) => value * 2 ** 30),
    y,
    { ...ALL, lambda: tied.lambda[0] * 2 ** 90 },
  );
  const points = [0.1234, x[4507], 0.77];
  for (const derivative of [0, 1, 2]) {
    const scaled = same.predict(
      points.map((value) => value * 2 ** 30),
      { derivative },
    );
    expectClose(
      scaled.map((value) => value * 2 ** (30 * derivative)),
      tied.predict(points, { derivative }),
      1e-8,
    );
  }
  expectClose(same.edf, tied.edf, 1e-9);
});

test("the mortality table of Green and Silverman (1994, table 5.1)", async () => {
  const numbers = (text) => text.split(/\s+/).map(Number);
  const trials = numbers(`84 418 1066 2483 3721 5460 6231 8061 9487 10770 24267 26791 29174 28476 25840 23916 21412
    20116 18876 17461 15012 11871 10002 8949 7751 6140 4718 3791 2806 2240 1715 1388 898 578
    510 430 362 291 232 196 147 100 161 11 10 8 5 4 2 2`);
  const deaths = numbers(`1 2 10 21 35 62 50 55 88 132 267 300 432 491 422 475 413
    480 537 566 581 464 461 433 515 374 348 304 249 167 192 171 126 86
    97 93 75 84 31 75 29 25 20 5 3 2 0 2 0 1`);
  const ages = range(50, (i) => 55 + i);
  // A knot just past the data changes nothing, and sends the fit by states.
  for (const span of [undefined, [55, 104 + 1e-9]]) {
    const options = { ...ALL, family: "binomial", trials, range: span };
    for (const [lambda, edf, deviance, ...rates] of [
      [100, 17.91652, 97.42706, 0.008057, 0.03736, 0.239564, 0.246523],
      [1000, 10.36324, 121.54521, 0.008258, 0.036644, 0.229517, 0.205803],
      [10000, 6.10628, 149.39225, 0.006291, 0.036058, 0.21192, 0.342672],
    ]) {
      const fit = await smooth(ages, deaths, { ...options, lambda });
      if (span) byStates(fit);
      expectClose([fit.edf, fit.deviance], [edf, deviance], 1e-7);
      expectClose(fit.predict([55, 75, 92, 104]), rates, 3e-6);
    }
    const chosen = await smooth(ages, deaths, { ...options, criterion: "gcv" });
    expectClose(chosen.lambda, [2643], 5e-4);
    expectClose(chosen.criterion.value, 3.793983, 3e-7);
  }
});

describe("the Whittaker smoother", () => {
  function denseWhittaker(size, order, lambda, places, y, weights) {
    let differences = Matrix.eye(size);
    for (let d = 0; d < order; d++) {
      const { rows } = differences;
      differences = differences
        .subMatrix(1, rows - 1, 0, size - 1)
        .sub(differences.subMatrix(0, rows - 2, 0, size - 1));
    }
    const [totals, right] = [Array(size).fill(0), Array(size).fill(0)];
    places.forEach((j, i) => {
      if (Number.isNaN(y[i])) return;
      totals[j] += weights[i];
      right[j] += weights[i] * y[i];
    });
    const covariance = inverse(differences.transpose().mmul(differences).mul(lambda).add(Matrix.diag(totals)));
    const variances = covariance.diag();
    const edf = totals.reduce((sum, total, j) => sum + total * variances[j], 0);
    return { values: covariance.mmul(Matrix.columnVector(right)).to1DArray(), variances, edf };
  }

  const places = range(50, (i) => i).filter((j) => j < 20 || j > 23);
  const x = places.map((j) => 1990 + j / 12);
  const grid = range(50, (j) => 1990 + j / 12);
  const series = normal(46, 9).map((e, i) => (i % 9 === 0 ? Number.NaN : Math.sin(i / 5) + 0.2 * e));
  const weights = w.slice(0, 46);

  test.each([1, 2, 3, 5, 6])("of order %i fills gaps and missing values as a dense solve does", async (order) => {
    const fit = await smooth(x, series, { basis: "whittaker", order, lambda: 3, weights });
    const { values, variances, edf } = denseWhittaker(50, order, 3, places, series, weights);
    const band = fit.band(grid);
    expectClose(band.estimate, values, 1e-8);
    expectClose(
      band.se.map((se) => (se * se) / fit.scale),
      variances,
      1e-8,
    );
    expectClose(fit.edf, edf, 1e-8);
    expectClose(fit.predict([(grid[7] + grid[8]) / 2]), [(values[7] + values[8]) / 2], 1e-8);
  });

  test.each([1, 2, 3])("of order %i by states is the P-spline of degree 1", async (order) => {
    const day = range(160, (i) => i);
    const data = { day, count: normal(160, 10).map((e, i) => Math.round(9 + 5 * Math.sin(i / 12) + 2.5 * e)) };
    const fit = await gam(`count ~ s(day, basis="whittaker", order=${order})`, data, { criterion: "ml" });
    const plain = await smooth(day, data.count, { degree: 1, k: 160, order, criterion: "ml" });
    byStates(fit);
    expectClose(fit.criterion.value, plain.criterion.value, 1e-8);
    expectClose(fit.coefficients, plain.coefficients, 1e-4);
    expectClose(fit.design([-3, 4.5, 159]).data, plain.design([-3, 4.5, 159]).data, 1e-10);
  });

  test("uneven x is refused, unless k gives the grid", async () => {
    await expect(smooth(t, y, { basis: "whittaker" })).rejects.toThrow("needs x on an even grid");
    const fit = await smooth(t, y, { basis: "whittaker", k: 30 });
    expectClose(fit.predict(), (await smooth(t, y, { degree: 1, k: 30 })).predict(), 1e-12);
  });

  test("smoothMany gives what smooth does, with a shared x or their own", async () => {
    const ys = [series, series.toReversed()];
    for (const options of [{ basis: "whittaker" }, { basis: "whittaker", order: 5 }, ALL]) {
      const wanted = (await smooth(x, ys[1], { ...options, lambda: 0.1 })).predict(grid);
      for (const xs of [x, [x, x]])
        expectClose((await (await smoothMany(xs, ys, { ...options, lambda: 0.1 })).predict(grid))[1], wanted, 1e-8);
    }
  });
});

test("noiseVariance has its closed forms, and finds σ² under a curve", () => {
  expect(noiseVariance([3, 0, 1], [0, 0, 3], { method: "rice" })).toBeCloseTo(18 / 4, 12);
  expect(noiseVariance([3, 0, 1], [0, 0, 3])).toBeCloseTo(9 / (4 / 9 + 1 / 9 + 1), 12);
  const x = uniform(5000, 11);
  expectClose(
    noiseVariance(
      x,
      normal(5000, 12).map((e, i) => 9 * Math.sin(6 * x[i]) + 2 * e),
    ),
    4,
    0.08,
  );
  expect(() => noiseVariance([1, 2], [1, 2])).toThrow("at least 3 rows");
});

test("the mine table of Green and Silverman (1994, table 7.1), a thin plate spline with a knot at every site", async () => {
  const sites =
    `-16,-15,17; -14,-4,18; -13,4,17.5; -7,5,19; -6,-43,22; -6,-36,24; 1,-50,17.4; 2,-39,23; 2,-8,23.5; 2,-51,15;
    9,-16,23.5; 9,-42,25; 17,-37,16.5; 18,-12,19.5; 24,-57,12; 25,-29,18.5; 26,-40,18; 32,-7,14; 33,-35,19;
    40,4,13.5; 40,-61,18; 44,-29,19.4; 48,-65,13; 48,-7,14; 49,-32,19.5; 55,-71,16; 56,-14,16; 59,-38,19; 62,7,19;
    62,-3,21.5; 64,-29,22; 69,-28,20.5; 70,-72,11; 77,-19,26; 78,-53,22; 79,-37,26; 84,-52,16; 84,-16,16`
      .split(";")
      .map((site) => site.split(",").map(Number))
      .map(([u, v, width]) => ({ u, v, width }));
  const fit = await gam('width ~ s(u, v, bs="tp", k=38)', sites, { lambda: 10, criterion: "gcv" });
  expectClose([fit.edf, fit.deviance, fit.criterion.value], [19.338416, 102.235241, 11.155453], 1e-8);
  expectClose(fit.predict({ u: 30, v: -30 }), [18.366637], 1e-7);
  expectClose(
    [0, 1, 37].map((site) => fit.fitted()[site]),
    [18.426408, 18.156721, 19.441396],
    1e-7,
  );
  expectClose((await fit.refit({ lambda: 0 })).predict({ u: 30, v: -30 }), [18.706549], 1e-7);
  const chosen = await fit.refit({ criterion: "gcv" });
  expectClose([chosen.lambda[0], chosen.edf, chosen.criterion.value], [15.08, 17.008, 11.092876], 1e-4);
});

test("a Whittaker smoother of two distinct x is the line through their means", async () => {
  const fit = await smooth([0, 0, 4, 4], [1, 3, 5, 7], { basis: "whittaker" });
  expectClose(fit.predict([0, 1, 4]), [2, 3, 6], 1e-8);
});
