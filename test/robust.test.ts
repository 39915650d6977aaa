import { readFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { bootstrap, createEngine, InputError, load, lrt, mcmc, posterior, smooth, sweep } from "splinery";
import { plotBand, plotFit, plotResiduals, plotTerms } from "splinery/plot";
import { load as loadRobust, robustSmooth } from "splinery/robust";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";
import { denseCurve, dot, times } from "./support/dense-curve.ts";
import { denseSpline, logDensity, marginalLikelihood, maximize, roughness } from "./support/dense-robust.ts";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");
const engine = await createEngine({ backend: "cpu", threads: 1 });
const wave = (x) => Math.sin(6 * x);
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const rmse = (fit, x, curve = wave) => Math.sqrt(mean(fit.predict(x).map((value, i) => (value - curve(x[i])) ** 2)));
const within = (band, values) => mean(values.map((value, i) => +(band.lower[i] <= value && value <= band.upper[i])));
const rising = (x) => 0.1 * Math.exp(2 * x);

/** `df` is whole, or Infinity. */
function sample(n, df, { seed = 1, sigma = (_) => 0.3 } = {}) {
  const { uniform, normal } = generator(seed);
  const divisor = () => (df === Infinity ? 1 : Math.sqrt(mean(Array.from({ length: df }, () => normal() ** 2))));
  const x = Array.from({ length: n }, uniform);
  return { x, y: x.map((value) => wave(value) + (sigma(value) * normal()) / divisor()) };
}

describe("against independent answers", () => {
  test.each([undefined, 5])("t errors with df %s are at the top of the dense marginal likelihood", async (df) => {
    const { x, y } = sample(60, 2);
    const spline = denseSpline(x, 7);
    const dfOf = (p) => df ?? Math.exp(p[9]);
    const objective = (p) =>
      marginalLikelihood(
        spline,
        y,
        p.slice(0, 7),
        p[7],
        x.map(() => p[8]),
        dfOf(p),
      );
    const top = maximize(objective, [...linspace(-0.25, 1.25, 7).map(wave), 0, -2, ...(df ? [] : [1])]);
    const curve = times(spline.design, top.slice(0, 7));
    const fit = await robustSmooth(x, y, { k: 7, df });
    expectClose(fit.fitted(), curve, 1e-5);
    expectClose(fit.df, dfOf(top), 1e-4);
    expectClose(fit.scale, Math.exp(top[8]), 1e-4);
    expectClose(fit.lambda, Math.exp(top[7] + top[8]), 1e-4);
    const logLik = ([logScale]) => 60 * mean(y.map((value, i) => logDensity(value - curve[i], logScale, dfOf(top))));
    expectClose(fit.logLik, logLik(maximize(logLik, [top[8]])), 1e-5);
    expectClose(
      fit.rowWeights(),
      y.map((value, i) => 1 / (1 + (value - curve[i]) ** 2 / fit.scale / fit.df)),
      1e-4,
    );
    const information = (fit.df + 1) / (fit.df + 3);
    expectClose(fit.edf, denseCurve(x, y, { k: 7, lambda: fit.lambda[0] / information }).edf, 1e-5);
  });

  test.each([Infinity, 4])("so is a variance function, with df %s", async (df) => {
    const { x, y } = sample(60, df, { sigma: rising });
    const [spline, ofScale] = [denseSpline(x, 7), denseSpline(x, 5)];
    function objective(p) {
      const logs = times(ofScale.design, p.slice(8));
      const centre = mean(logs);
      const prior = 2 * roughness(ofScale, p.slice(8)) + mean(logs.map((log) => (log - centre) ** 2)) / 25;
      return marginalLikelihood(spline, y, p.slice(0, 7), p[7], logs, df) - prior / 2;
    }
    const top = maximize(objective, [...linspace(-0.25, 1.25, 7).map(wave), 0, -2, -2, -2, -2, -2]);
    const fit = await robustSmooth(x, y, { k: 7, df, variance: { k: 5, lambda: 2 } });
    expectClose(fit.fitted(), times(spline.design, top.slice(0, 7)), 1e-5);
    expectClose(
      fit.sigma(x).estimate,
      ofScale.design.map((row) => Math.exp(dot(row, top.slice(8)) / 2)),
      1e-4,
    );
  });

  const mgcv = JSON.parse(fixture("robust-mgcv.json"));
  const inErrors = (ours, theirs, se) => Math.max(...theirs.map((value, i) => Math.abs(ours[i] - value) / se[i]));

  // mgcv's Laplace approximation uses the observed information, so the two are close and not the same.
  test("mgcv's scat", async () => {
    const fit = await robustSmooth(mgcv.x, mgcv.heavy, { k: 15 });
    const { estimate, se } = fit.band(mgcv.at);
    expect(inErrors(estimate, mgcv.scatCurve, mgcv.scatSe)).toBeLessThan(0.05);
    expectClose(se, mgcv.scatSe, 0.04);
    expectClose(fit.df, mgcv.scatTheta[0], 0.04);
    expectClose(Math.sqrt(fit.scale), mgcv.scatTheta[1], 0.02);
    expectClose(fit.edf, mgcv.scatEdf[0], 0.02);
  });

  test("mgcv's gaulss", async () => {
    const fit = await robustSmooth(mgcv.x, mgcv.uneven, { errors: "normal", k: 15, variance: { k: 10 } });
    const [curve, sigma] = [fit.band(mgcv.at), fit.sigma(mgcv.at)];
    expect(inErrors(curve.estimate, mgcv.gaulssCurve, mgcv.gaulssSe)).toBeLessThan(0.1);
    expectClose(curve.se, mgcv.gaulssSe, 0.04);
    // mgcv's σ does not allow for the curve's degrees of freedom, so it is lower by about edf / 2n.
    const lowered = sigma.estimate.map((value) => Math.log(value) - fit.edf / 600);
    expect(inErrors(lowered, mgcv.gaulssLogSigma, mgcv.gaulssLogSigmaSe)).toBeLessThan(0.3);
    expectClose(
      sigma.se.map((value, i) => value / sigma.estimate[i]),
      mgcv.gaulssLogSigmaSe,
      0.2,
    );
    expectClose([fit.edf, fit.variance.edf], mgcv.gaulssEdf, 0.03);
  });

  const { x, y } = sample(150, Infinity);
  const weights = x.map((value, i) => (i % 10 ? 1 + 5 * value : 0));

  test.each([{}, { weights }, { order: [1, 2], k: 12 }, { edf: 6 }, { lambda: 3, k: 12 }, { adaptive: 3, k: 20 }])(
    "normal errors of one scale give what smooth does: %#",
    async (options) => {
      const [ours, plain] = [await robustSmooth(x, y, { ...options, errors: "normal" }), await smooth(x, y, options)];
      for (const name of ["edf", "scale", "deviance", "logLik", "aic"])
        expectClose(ours[name], plain[name], 1e-4, name);
      // With λ given, smooth takes REML at a scale other than the one that it reports.
      if (!options.edf && !options.lambda) expectClose(ours.criterion.value, plain.criterion.value, 1e-5);
      for (const kind of ["pointwise", "prediction"])
        expectClose(ours.band(x, { kind }).upper, plain.band(x, { kind }).upper, 1e-4);
      expectClose(ours.influence().cooksDistance, plain.influence().cooksDistance, 1e-3);
    },
  );

  test.each([{ method: "case" }, { method: "bayesian" }, { cluster: x.map((_, i) => i % 25) }])(
    "a seed resamples the rows that it does for smooth: %#",
    async (method) => {
      const fitting = { k: 12, lambda: 1, weights, engine };
      const options = { ...method, replicates: 4, seed: 7, biasAware: false };
      const curves = async (fit) => (await (await bootstrap(fit, options)).predict(x)).flatMap((own) => [...own]);
      const ours = await curves(await robustSmooth(x, y, { ...fitting, errors: "normal" }));
      expectClose(ours, await curves(await smooth(x, y, fitting)), 1e-8);
    },
  );
});

describe("bands", () => {
  test.each([1, 3])("cover the curve under t errors with df %s", async (df) => {
    const shares = [];
    for (let seed = 1; seed <= 60; seed++) {
      const { x, y } = sample(200, df, { seed });
      shares.push(within((await robustSmooth(x, y, { k: 15 })).band(x), x.map(wave)));
    }
    expect(mean(shares)).toBeGreaterThan(0.925);
    expect(mean(shares)).toBeLessThan(0.985);
  });

  test("cover it among gross outliers, which are not t", async () => {
    const shares = [];
    for (let seed = 1; seed <= 30; seed++) {
      const { x, y } = sample(200, Infinity, { seed });
      const fit = await robustSmooth(
        x,
        y.map((value, i) => (i % 5 ? value : 1e6)),
        { k: 15 },
      );
      shares.push(within(fit.band(x), x.map(wave)));
    }
    expect(mean(shares)).toBeGreaterThan(0.92);
  });

  test("for new rows follow the variance and the tails, on a fit that either entry loads", async () => {
    const { x, y } = sample(4000, 2, { sigma: rising });
    const fit = await robustSmooth(x, y, { variance: true });
    for (const at of [0.1, 0.9]) {
      for (const level of [0.5, 0.95]) {
        const { estimate, upper } = load(JSON.stringify(fit)).band(at, { kind: "prediction", level, weight: 4 });
        // The t quantile has a closed form at 2 degrees of freedom.
        expectClose(upper[0] - estimate[0], (rising(at) / 2) * level * Math.sqrt(2 / (1 - level ** 2)), 0.1);
      }
    }
    const [pointwise, simultaneous] = ["pointwise", "simultaneous"].map((kind) => fit.sigma([0.1, 0.5, 0.9], { kind }));
    expect(within(simultaneous, [0.1, 0.5, 0.9].map(rising))).toBe(1);
    expect(simultaneous.upper[1]).toBeGreaterThan(pointwise.upper[1]);
  });

  test.each([
    ["case", {}],
    ["bayesian", { variance: true }],
    ["block", {}],
    ["case", { adaptive: 3, k: 20 }],
  ])("from the %s bootstrap agree with the covariance's, beside a gross outlier: %j", async (method, options) => {
    const { x, y } = sample(400, 3);
    const fit = await robustSmooth(x, y.with(7, 1e9), options);
    const draws = await bootstrap(fit, { method, replicates: 150, engine });
    const [drawn, own] = [await draws.band(), fit.band()];
    expect([draws.failed, draws.diagnostics.backend]).toEqual([0, "cpu"]);
    expect(new Set(draws.lambda).size).toBeGreaterThan(100);
    expectClose(mean(drawn.se), mean(own.se), 0.3);
    const offCentre = own.se.map((se, i) => Math.abs((drawn.lower[i] + drawn.upper[i]) / 2 - own.estimate[i]) / se);
    expect(mean(offCentre)).toBeLessThan(0.4);
  });
});

describe("hard data", () => {
  const { x, y } = sample(300, Infinity);
  const even = linspace(0, 1, 300);

  test("clean data lose next to nothing", async () => {
    const fit = await robustSmooth(x, y);
    expect(fit.df).toBeGreaterThan(15);
    expect(rmse(fit, x)).toBeLessThan(1.05 * rmse(await smooth(x, y), x));
  });

  test.each([
    ["one of 1e300", (i) => i === 150, 1e300],
    ["a third of the rows", (i) => i % 3 === 0, 50],
    ["a run at the end", (i) => i >= 292, -1e9],
    ["a run in the middle", (i) => i >= 100 && i < 112, 9999],
  ])("outliers are found: %s", async (_, isOutlier, value) => {
    const { normal } = generator(2);
    const spoilt = even.map((at, i) => (isOutlier(i) ? value : wave(at) + 0.3 * normal()));
    for (const variance of [false, true]) {
      const fit = await robustSmooth(even, spoilt, { variance });
      expect(fit.diagnostics.warnings).toEqual([]);
      expect(rmse(fit, even)).toBeLessThan(0.12);
      // A variance function may take a run for a burst of noise instead.
      if (!variance)
        expect(Array.from(fit.rowWeights(), (weight) => weight < 1e-3)).toEqual(even.map((_, i) => isOutlier(i)));
    }
  });

  test("a tall peak that the rows resolve is no outlier", async () => {
    const peak = (at) => 1000 * Math.exp(-(((at - 0.5) / 0.02) ** 2));
    const { normal } = generator(3);
    const fit = await robustSmooth(
      even,
      even.map((at) => peak(at) + normal()),
      { adaptive: 10, k: 150 },
    );
    expect(rmse(fit, even, peak)).toBeLessThan(1);
  });

  test.each([false, true])("ratings give a curve, and not a staircase (variance %s)", async (variance) => {
    const fit = await robustSmooth(x, y.map(Math.round), { variance });
    expect(fit.diagnostics.warnings).toEqual([]);
    expect(rmse(fit, x)).toBeLessThan(0.12);
  });

  test.each([false, true])("exact rows are fitted exactly, and it says so (variance %s)", async (variance) => {
    for (const line of [(_) => 0, (_) => 7, (at) => 2 * at - 1]) {
      const fit = await robustSmooth(x, x.map(line).with(5, 100), { variance });
      expect(rmse(fit, x, line)).toBeLessThan(1e-8);
      expect(fit.diagnostics.warnings.join()).toMatch(/^(for some x )?the scale is as good as 0/);
      expect(load(fit.toJSON()).band(0.5, { kind: "prediction" }).upper[0]).toBeCloseTo(line(0.5), 5);
    }
  });

  test.each([3, 4, 6, 9])("%s rows give finite bands", async (n) => {
    const fit = await robustSmooth(x.slice(0, n), y.slice(0, n), { variance: true });
    const draws = await bootstrap(fit, { replicates: 40, engine });
    expect(draws.failed).toBe(draws.edf.filter(Number.isNaN).length);
    expect(draws.failed).toBeLessThan(n === 3 ? 40 : 20);
    const bands = [fit.band(), fit.band(undefined, { kind: "prediction" }), fit.sigma(), await draws.band()];
    expect(bands.every(({ upper }) => upper.every(Number.isFinite))).toBe(true);
  });

  test("units, Dates, order, missing rows and rows of weight 0 change nothing", async () => {
    const heavy = sample(120, 2, { sigma: rising });
    const options = { k: 12, variance: { k: 6 } };
    const plain = await robustSmooth(heavy.x, heavy.y, options);
    const dates = [...heavy.x, 0.5, 0.5].map((value) => new Date(1.7e12 + 1e11 * value)).reverse();
    const scaled = [...heavy.y.map((value) => 1e-3 + 1e-9 * value), null, 5].reverse();
    const fit = await robustSmooth(dates, scaled, { ...options, weights: scaled.map((_, i) => (i ? 1e6 : 0)) });
    expect([fit.n, fit.diagnostics.droppedRows]).toEqual([120, 1]);
    expectClose([fit.df, fit.edf, fit.variance.edf], [plain.df, plain.edf, plain.variance.edf], 1e-4);
    expectClose(fit.rowWeights().slice(2).reverse(), plain.rowWeights(), 1e-4);
    expect([...fit.rowWeights().slice(0, 2)]).toEqual([0, Number.NaN]);
    expectClose(
      fit.sigma().upper.map((value) => value * 1e6),
      plain.sigma().upper,
      1e-4,
    );
    expect([...fit.sigma()][0].at).toBeInstanceOf(Date);
  });
});

describe("as a Fit", () => {
  const { x, y } = sample(100, 3, { sigma: rising });
  const answers = (fit) => [{ ...fit }, fit.band(x, { kind: "prediction" }), fit.sigma(x), String(fit.summary())];

  test.each([{}, { errors: "normal", variance: true }, { variance: true, adaptive: 3 }])(
    "it saves, loads, refits and plots: %j",
    async (options) => {
      const fit = await robustSmooth(x, y, options);
      const loaded = loadRobust(JSON.stringify(fit));
      expect(answers(loaded)).toEqual(answers(fit));
      expect(loaded.toJSON()).toEqual(fit.toJSON());
      expect(() => loaded.rowWeights()).toThrow("needs the data rows");
      expect((await posterior(loaded, { draws: 3, engine })).failed).toBe(0);
      expectClose((await fit.refit({ lambda: fit.lambda })).fitted(), fit.fitted(), 1e-4);
      const flipped = await fit.refit({ y: y.map((value) => -2 * value) });
      expectClose(
        flipped.sigma().estimate,
        fit.sigma().estimate.map((value) => 2 * value),
        1e-4,
      );
      expect(fit.checkBasis()[0].enough).toBe(true);
      expectClose(100 * mean(fit.influence().leverage), fit.edf, 1e-4);
      const { document } = parseHTML("<html>");
      const plots = [plotFit, plotTerms, plotResiduals].map((plot) => plot(fit, { document }));
      for (const svg of [...plots, plotBand(fit.sigma(), { document })])
        expect(svg.outerHTML).toMatch(/^(?!.*NaN).*<path/s);
    },
  );

  test("a damaged file says where", async () => {
    const saved = (await robustSmooth(x, y, { k: 8, variance: { k: 5 } })).toJSON();
    saved.model.scatter.logScale.coefficients.pop();
    expect(() => load(saved)).toThrow("model.scatter.logScale.coefficients");
    saved.model.scatter.df = -1;
    expect(() => load(saved)).toThrow("model.scatter.df is -1");
    const plain = await smooth(x, y);
    expect("df" in loadRobust(plain.toJSON())).toBe(false);
  });

  test("what has no meaning for it is refused", async () => {
    const fit = await robustSmooth(x, y);
    await expect(sweep(fit, { lambda: [1, 2] })).rejects.toThrow("a sweep is not available for a robust curve");
    await expect(mcmc(fit)).rejects.toThrow("mcmc is not available for a robust curve");
    await expect(lrt(fit)).rejects.toThrow(InputError);
    await expect(bootstrap(fit, { method: "wild" })).rejects.toThrow('method "wild" is not available');
    await expect(fit.refit({ criterion: "gcv" })).rejects.toThrow('chooses λ by "reml"');
  });

  test.each([
    [{ df: 0.1 }, "df is 0.1"],
    [{ errors: "normal", df: 3 }, 'left out when errors is "normal"'],
    [{ errors: "cauchy" }, "errors is"],
    [{ variance: [1, 2] }, "known variances go in weights"],
    [{ variance: { k: 2 } }, "in variance, k is 2"],
    [{ varience: true }, 'did you mean "variance"'],
    [{ adaptive: 3, edf: 5 }, "edf"],
    [{ weights: x.map((_, i) => +(i < 2)) }, "at least 3 rows"],
  ])("bad option %# is refused", (options, message) => expect(robustSmooth(x, y, options)).rejects.toThrow(message));

  test("a fit and its bootstrap can be aborted", async () => {
    const fit = await robustSmooth(x, y);
    for (const call of [(run) => robustSmooth(x, y, { lambda: 1, ...run }), (run) => bootstrap(fit, run)]) {
      const controller = new AbortController();
      await expect(call({ signal: controller.signal, onProgress: () => controller.abort("enough") })).rejects.toBe(
        "enough",
      );
    }
  });
});
