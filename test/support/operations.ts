// What can be done with a fit, each judged by another way to the same numbers.
import { bootstrap, mcmc, posterior, sweep } from "splinery";
import { expect } from "vitest";
import { expectClose } from "./close.ts";
import { POINTS, TABLE } from "./every-fit.ts";

export const LINK = { scale: "link" };

/** The largest distance from the fit's curve, or from `expected`, in the fit's standard errors. */
export function errorsApart(fit, found, expected = fit.predict(POINTS, LINK)) {
  const { se } = fit.band(POINTS, LINK);
  return Math.max(...se.map((error, i) => Math.abs(found[i] - expected[i]) / error));
}

/** The draws centre within `shift` standard errors of the fit, and spread within a `factor` of them. */
async function expectDrawsLikeBand(fit, draws, { shift, factor }) {
  expect(draws.failed, "failed").toBeLessThanOrEqual(0.05 * draws.length);
  const curves = (await draws.predict(POINTS, LINK)).filter((_, item) => draws.status[item] === 0);
  const mean = (value) => POINTS.x.map((_, i) => curves.reduce((sum, c) => sum + value(c[i], i), 0) / curves.length);
  const centre = mean((value) => value);
  const spread = mean((value, i) => (value - centre[i]) ** 2).map(Math.sqrt);
  expect(errorsApart(fit, centre), "shift").toBeLessThan(shift);
  const { se } = fit.band(POINTS, LINK);
  expect(Math.exp(Math.max(...se.map((error, i) => Math.abs(Math.log(spread[i] / error))))), "spread").toBeLessThan(
    factor,
  );
  const { lower, upper } = await draws.band(POINTS, LINK);
  for (const [i, middle] of centre.entries()) expect(lower[i] < middle && middle < upper[i], "band").toBe(true);
  return draws;
}

const withStep = (step) => ({ ...POINTS, x: POINTS.x.map((x) => x + step) });

/** The fit's own λ, and then the last of them made larger. */
export const sweepAxes = ({ lambda }) =>
  lambda.map((value, p) => (p === lambda.length - 1 ? [value, 2 * value] : [value]));

export async function fitted(kind, engine) {
  const again = (options) => kind.fit(TABLE, { engine, ...options });
  return { ...kind, fit: await again(), again };
}

/** Each takes the result of `fitted`, and an engine. Those that run as a batch resolve to it. */
export const OPERATIONS = {
  band({ fit }) {
    const [pointwise, simultaneous] = [fit.band(POINTS), fit.band(POINTS, { kind: "simultaneous" })];
    expectClose(pointwise.estimate, fit.predict(POINTS), 1e-10);
    for (const [i, { lower, estimate, upper }] of [...pointwise].entries()) {
      const ends = [simultaneous.lower[i], lower, estimate, upper, simultaneous.upper[i]];
      expect(
        ends.every((end, j) => Number.isFinite(end) && (j === 0 || end > ends[j - 1])),
        `${ends}`,
      ).toBe(true);
    }
  },

  derivative({ fit }) {
    const [before, after] = [fit.predict(withStep(-1e-5)), fit.predict(withStep(1e-5))];
    const slope = fit.band(POINTS, { derivative: { x: 1 } });
    if (fit.bandwidthAt) {
      // A local fit reports the slope of each window's polynomial, which is near that of the curve.
      const apart = slope.se.map((error, i) => Math.abs((after[i] - before[i]) / 2e-5 - slope.estimate[i]) / error);
      return expect(Math.max(...apart)).toBeLessThan(4);
    }
    expectClose(
      slope.estimate,
      after.map((value, i) => (value - before[i]) / 2e-5),
      1e-5,
      "slope",
    );
    const difference = fit.band(withStep(1e-4), { minus: withStep(-1e-4) });
    expectClose(
      slope.se,
      difference.se.map((error) => error / 2e-4),
      1e-3,
      "standard error",
    );
  },

  async posterior({ fit }, engine) {
    return expectDrawsLikeBand(fit, await posterior(fit, { draws: 400, engine }), { shift: 0.2, factor: 1.15 });
  },

  async sweep({ fit, name, term, again }, engine) {
    const swept = await sweep(fit, { lambda: sweepAxes(fit), engine });
    const curves = await swept.predict(POINTS, LINK);
    const lambda = sweepAxes(fit).map((axis) => axis.at(-1));
    // A sweep holds θ, a correlation and the weights of lowess, where a refit would estimate them again.
    const stiffer = await (fit.theta ? again({ lambda, theta: fit.theta }) : fit.refit({ lambda }));
    for (const [item, expected] of (name === "lowess" || term === "correlated slope"
      ? [fit]
      : [fit, stiffer]
    ).entries()) {
      expect(errorsApart(expected, curves[item]), `curve ${item}`).toBeLessThan(0.02);
      expect(Math.abs(swept.edf[item] - expected.edf), `edf ${item}`).toBeLessThan(5e-3);
      // A binned sweep's deviance is over the cells.
      if (name !== "smoothBinned") expectClose(swept.deviance[item], expected.deviance, 1e-3, `deviance ${item}`);
    }
    return swept;
  },

  async bootstrap({ fit }, engine) {
    return expectDrawsLikeBand(fit, await bootstrap(fit, { replicates: 24, engine }), { shift: 1.5, factor: 2.5 });
  },

  async mcmc({ fit }, engine) {
    const chains = await mcmc(fit, { chains: 2, draws: 100, warmup: 60, thin: 1, engine });
    return expectDrawsLikeBand(fit, chains, { shift: 1.5, factor: 2 });
  },

  save({ fit, load }) {
    const loaded = load(JSON.stringify(fit));
    for (const options of [{}, { ...LINK, derivative: { x: 1 } }]) {
      const [found, expected] = [loaded.band(POINTS, options), fit.band(POINTS, options)];
      for (const part of ["estimate", "lower", "upper"]) expectClose(found[part], expected[part], 1e-8, part);
    }
    expect(String(loaded.summary())).toBe(String(fit.summary()));
  },
};
