import { bootstrap, createEngine, gam, load, mcmc, smooth, smoothMany, sweep } from "splinery";
import { robustSmooth } from "splinery/robust";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const { normal, uniform } = generator(3);
const x = linspace(0, 1, 200);
const y = x.map((t) => 5 + 3 * Math.exp(-400 * (t - 0.7) ** 2) + 0.2 * normal());
const weights = x.map(() => 1 + 2 * uniform());
const options = { k: 30, adaptive: 5, weights, engine };
const fit = await smooth(x, y, options);
const at = linspace(0, 1, 11);

test("the banded fit is the dense one, and no nearby λ has a lower REML", async () => {
  const dense = await gam('y ~ s(x, bs="ad", k=30)', { x, y }, { weights, engine, lambda: fit.lambda });
  expectClose(fit.predict(at), dense.predict(at), 1e-7);
  expectClose(fit.band(at).se, dense.band(at).se, 1e-6);
  expect(fit.criterion.value).toBeCloseTo(dense.criterion.value, 6);
  const around = await sweep(fit, { lambda: fit.lambda.map((value) => [0.8 * value, value, 1.25 * value]) });
  // The first λ is at the top of its range, so the last third of the grid, which lies past that, has a trace to gain.
  expect(Math.min(...around.reml.slice(0, 162))).toBeGreaterThan(fit.criterion.value - 1e-7);
  expect(Math.min(...around.reml)).toBeGreaterThan(fit.criterion.value - 1e-5);
  expectClose((await around.predict(at, { items: [121, 122] }))[0], fit.predict(at), 1e-7);
});

test("the local λ is small at the peak, and large where the curve is flat", () => {
  const { at: places, lambda } = fit.terms[0].local;
  const near = (place) => lambda[places.findIndex((value) => value >= place)];
  expectClose([places[0], places.at(-1)], [0, 1], 1e-12);
  expect(near(0.2)).toBeGreaterThan(100 * near(0.7));
});

test("a fit loads, comes back from its λ, and is the same among many", async () => {
  const many = await smoothMany(x, [y], options);
  for (const other of [load(JSON.stringify(fit)), await fit.refit({ lambda: fit.lambda }), many.get(0)]) {
    expectClose(other.band(at).upper, fit.band(at).upper, 1e-8);
    expect(other.terms[0].local).toEqual(fit.terms[0].local);
  }
  const damaged = fit.toJSON();
  damaged.model.basis.localLambda.pop();
  expect(() => load(damaged)).toThrow(/damaged: model.basis.localLambda/);
});

test("bootstraps and chains spread about as the standard error says", async () => {
  const peak = linspace(0.55, 0.85, 16);
  const spread = ({ se }) => Math.hypot(...se);
  const batches = [
    await bootstrap(fit, { replicates: 60 }),
    await bootstrap(fit, { replicates: 60, method: "wild" }),
    await bootstrap(fit, { replicates: 60, reselect: false }),
    await mcmc(fit, { chains: 2, draws: 100, warmup: 100, thin: 1 }),
  ];
  for (const draws of batches) {
    expect([draws.failed, draws.lambda.length]).toEqual([0, 5 * draws.length]);
    expect(Math.abs(Math.log(spread(await draws.band(peak)) / spread(fit.band(peak))))).toBeLessThan(0.4);
  }
});

test("beside other terms, it gives mgcv's fit", async () => {
  const v = x.map((_, i) => ((37 * i) % 200) / 200);
  const table = {
    x,
    v,
    g: x.map((_, i) => "abcd"[i % 4]),
    y: y.map((own, i) => own + Math.sin(4 * v[i]) + (i % 4) / 3),
  };
  const { edf, criterion } = await gam('y ~ s(x, bs="ad", k=20, m=5) + s(v, bs="ps", k=8) + re(g)', table, { engine });
  // From mgcv 1.9-4, given the same knots.
  expect([edf, criterion.value]).toEqual([expect.closeTo(17.8629, 3), expect.closeTo(4.2692, 3)]);
});

test("an exact line is a line", async () => {
  const { edf, diagnostics } = await smooth(weights, weights, { adaptive: 5, engine });
  expect([edf, diagnostics.warnings]).toEqual([expect.closeTo(2, 4), []]);
});

test("what cannot be adaptive is refused", async () => {
  await expect(smooth(x, y, { adaptive: 9, k: 10 })).rejects.toThrow(/k of at least 11/);
  await expect(smooth(x, y, { adaptive: 5, basis: "hermite" })).rejects.toThrow(/needs basis "pspline"/);
  await expect(smooth(x, y, { adaptive: 201 })).rejects.toThrow(/limit of 200/);
});

test("an open k grows when the curve runs out of functions in one place, and only then", async () => {
  const doppler = (t) => Math.sqrt(t * (1 - t)) * Math.sin((2 * Math.PI * 1.125) / (t + 0.125));
  const noise = x.map(() => 0.15 * normal());
  const fitters = [
    (own, k) => smooth(x, own, { adaptive: 5, k, engine }),
    (own, k) => gam(`y ~ s(x, adaptive=5${k ? `, k=${k}` : ""})`, { x, y: own }, { engine }),
    (own, k) => robustSmooth(x, own, { adaptive: 5, k }),
  ];
  const error = (own) => Math.hypot(...own.predict(x).map((value, i) => value - doppler(x[i])));
  const [fast, gentle] = [doppler, Math.sin].map((truth) => x.map((t, i) => truth(t) + noise[i]));
  for (const fitter of fitters) {
    const [open, small] = [await fitter(fast), await fitter(fast, 40)];
    expect(error(open)).toBeLessThan(0.9 * error(small));
    expect((await fitter(gentle)).terms[0].k).toBe(40);
  }
});
