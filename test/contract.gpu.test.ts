// The accuracy contract of docs/accuracy.md. FUZZ=6 runs that many harsh problems a basis, and prints a table.
import { bootstrap, createEngine, GpuError, InputError, posterior, smooth, smoothMany, sweep } from "splinery";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { choose } from "../src/kernels/choose.ts";
import { solve } from "../src/kernels/solve.ts";
import { auditEveryItem } from "./support/audit.ts";
import { expectClose } from "./support/close.ts";
import { hermiteExample } from "./support/costa.ts";
import { linspace, logspace, sample } from "./support/data.ts";
import { curveProblem } from "./support/harsh.ts";

const FUZZ = Number(process.env.FUZZ ?? 0);
const gpu = await createEngine({ backend: "gpu" });
const cpu = await createEngine({ backend: "cpu", threads: 1 });
const tally = {};

afterAll(() => {
  if (FUZZ) console.table(tally);
  gpu.destroy();
});

/** `gaps` are shares of the contract. */
function check(name, label, gaps, redone = 0) {
  const worst = gaps.reduce((most, gap) => Math.max(most, gap), 0);
  const row = tally[name] ?? { compared: 0, redone: 0, worst: 0 };
  tally[name] = {
    compared: row.compared + gaps.length,
    redone: row.redone + redone,
    worst: Math.max(row.worst, +worst.toFixed(3)),
  };
  expect.soft(worst, `${name} of ${label}`).toBeLessThanOrEqual(1);
}

async function audited(name, label, work) {
  const { result, gaps } = await auditEveryItem(work);
  check(name, label, gaps, result.diagnostics?.redone);
  return result;
}

/** Seven tied rows may be too few for a basis, a criterion or a fold. */
const unlessTooFew = (error) => {
  if (!(error instanceof InputError && /too few|needs at least|no λ gives/.test(error.message))) throw error;
};

const relativeGaps = (found, exact) => Array.from(exact, (value, i) => Math.abs(found[i] / value - 1) / 5e-4);

async function checkSweeps(fit, { label, grid, options, isExact }, middle) {
  const axes = (count) => middle.map((at) => logspace(-10.2, 7.9, middle.length > 1 ? 7 : count).map((by) => by * at));
  const counts = { "banded sweep": 50, "spectral sweep": 210 + Math.ceil(options.k ** 2 / 20) };
  for (const [name, count] of Object.entries(counts).slice(0, middle.length > 1 ? 1 : 2)) {
    const found = await audited(name, label, () => sweep(fit, { lambda: axes(count), engine: gpu }));
    const exact = await sweep(fit, { lambda: axes(count), engine: cpu });
    const edfGaps = Array.from(exact.edf, (edf, i) => Math.abs(found.edf[i] - edf) / 2e-3);
    check("sweep.edf", label, edfGaps);
    // At interpolation, and for exact data, the deviance is zero but for rounding, even in float64.
    const leavesResiduals = (_, i) => fit.n - exact.edf[i] > 2e-6 && !isExact;
    for (const column of ["deviance", "gcv"]) {
      check(`sweep.${column}`, label, relativeGaps(found[column], exact[column]).filter(leavesResiduals));
    }
    if (name === "banded sweep") await audited("sweep.predict", label, () => found.predict(grid));
  }
  for (const [name, folds] of Object.entries({ "leave-one-out": fit.n, "4-fold": 4 })) {
    await audited(name, label, () => sweep(fit, { lambda: axes(19), folds, engine: gpu })).catch(unlessTooFew);
  }
}

async function checkProblem(term, choices, seed) {
  const problem = curveProblem(term, seed, FUZZ ? {} : { sizes: [8, 12, 20, 40, 40, 60, 100] });
  const { x, draw, grid, pick, scale } = problem;
  const choice = pick(choices);
  const label = `${problem.label}, ${JSON.stringify(choice)}`;
  const options = {
    ...problem.options,
    ...choice,
    scale: choice.criterion === "ubre" ? scale : undefined,
    engine: gpu,
  };
  const y = draw();
  const fit = await audited("smooth", label, () => smooth(x, y, options));
  const exact = await smooth(x, y, { ...options, engine: cpu });
  // Without noise, rounding alone decides λ.
  expectClose(fit.predict(grid), exact.predict(grid), problem.isExact ? 1e-5 : 1e-6, label);
  const isDouble = fit.lambda.length === 2;
  const { lambda: middle } = await smooth(x, y, { ...problem.options, edf: isDouble ? undefined : 6, engine: cpu });
  await checkSweeps(fit, { ...problem, label }, middle);

  const count = 24 / (isDouble ? 4 : 1) / (options.k > 100 ? 3 : 1);
  const method = pick(["case", "case", "bayesian", "wild", "residual", "parametric"]);
  await audited("bootstrap", label, () => bootstrap(fit, { replicates: count, method }));
  const draws = await audited("posterior", label, () => posterior(fit, { draws: 16 }));
  await audited("draws.band", label, () => draws.band(grid, { kind: "simultaneous" }));
  const ys = Array.from({ length: count }, draw);
  await audited("smoothMany", label, () => smoothMany(x, ys, options));
  const lambda = ys.flatMap((_, i) => middle.map((at) => at * 10 ** (18 * ((0.618 * i + 0.3 * seed) % 1) - 10)));
  await audited("smoothMany, given λ", label, () => smoothMany(x, ys, { ...problem.options, lambda, engine: gpu }));
}

const named = (...names) => names.map((criterion) => ({ criterion }));
const EVERY_CHOICE = [...named("reml", "ml", "gcv", "ubre", "aic", "aicc"), { edf: 5 }];
const splines = (basis, pairs) => pairs.map(([degree, order]) => ({ basis, degree, order }));
const EVERY_TERM = [
  ...splines("pspline", [
    [3, 2],
    [0, 1],
    [1, 2],
    [2, 4],
    [3, 1],
    [3, 3],
    [4, 3],
    [5, 4],
    [3, [1, 2]],
    [3, [3, 2]],
  ]),
  ...splines("osullivan", [
    [3, 2],
    [3, 3],
    [5, 4],
    [3, [1, 2]],
  ]),
  ...splines("hermite", [
    [3, 1],
    [3, 2],
    [3, [1, 2]],
  ]),
];

// Each band width, null space and criterion compiles its own pipelines, so the short run shares them.
const RUNS = FUZZ
  ? EVERY_TERM.map((term, i) => [term, i < 1 ? EVERY_CHOICE : named("reml", "gcv"), 1000 * i, i < 1 ? 3 * FUZZ : FUZZ])
  : [
      [{}, named("reml", "ml", "gcv").concat({ edf: 5 }), 0, 8],
      [{ basis: "osullivan" }, named("reml", "gcv"), 20, 3],
      [{ basis: "hermite" }, named("reml", "gcv"), 30, 3],
      [{ basis: "osullivan", order: [1, 2] }, named("reml"), 704, 2],
      [{ degree: 5, order: 4 }, named("reml"), 2110, 3],
    ];

test.each(RUNS)(
  "every item that the GPU keeps meets the contract: %j",
  { timeout: 120_000 * (1 + FUZZ) },
  async (term, choices, firstSeed, count) => {
    const before = tally["banded sweep"]?.compared ?? 0;
    for (let seed = firstSeed; seed < firstSeed + count; seed++)
      await checkProblem(term, choices, seed).catch(unlessTooFew);
    expect(tally["banded sweep"].compared).toBeGreaterThan(before);
  },
);

test("on ordinary data the CPU takes over under 1%", async () => {
  const batches = [];
  for (let seed = 0; seed < 6 + FUZZ; seed++) {
    const term = { basis: ["pspline", "osullivan", "hermite"][seed % 3], criterion: seed % 2 ? "gcv" : "reml" };
    const { x, draw, options } = curveProblem(term, seed, { ordinary: true });
    const fit = await smooth(x, draw(), { ...options, engine: gpu });
    batches.push(
      await sweep(fit, { lambda: logspace(-4, 8, 50) }),
      await bootstrap(fit, { replicates: 50 }),
      await smoothMany(x, Array.from({ length: 50 }, draw), { ...options, engine: gpu }),
    );
  }
  const redone = batches.reduce((total, { diagnostics }) => total + diagnostics.redone, 0);
  tally["ordinary data"] = { compared: 50 * batches.length, redone };
  expect(redone).toBeLessThan(0.01 * 50 * batches.length);
});

test("a sweep with k = 400 keeps its edf", async () => {
  const { x, y } = sample(3000);
  const fit = await smooth(x, y, { k: 400, engine: cpu });
  const [found, exact] = await Promise.all(
    [gpu, cpu].map((engine) => sweep(fit, { lambda: logspace(-5, 13, 60), engine })),
  );
  expect(found.diagnostics.redone).toBeLessThan(15);
  expect(Math.max(...exact.edf.map((edf, i) => Math.abs(found.edf[i] - edf)))).toBeLessThan(2e-3);
});

test("a Hermite sweep has the known values", async () => {
  const { x, y, options, fits } = hermiteExample;
  const fit = await smooth(x, y, { ...options, lambda: 1, engine: gpu });
  for (const { lambda, edf, rss, value, slope } of fits) {
    const swept = await sweep(fit, { lambda: lambda.map((one) => [one]) });
    expect(swept.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
    const [[atHalf], [slopeAtHalf]] = [await swept.predict([0.5]), await swept.predict([0.5], { derivative: 1 })];
    expectClose(
      [swept.edf[0] / edf, swept.deviance[0] / rss, atHalf[0] / value, slopeAtHalf[0] / slope],
      [1, 1, 1, 1],
      1e-5,
    );
  }
});

test.each(["reml", "gcv"])("%s finds the best of several minima in a batch", async (criterion) => {
  const ripple = (size) => (t) => Math.sin(4 * t) + size * Math.sin(60 * t);
  const series = linspace(0.1, 0.5, 100).map((size, seed) => sample(150, { seed, curve: ripple(size) }));
  const [xs, ys] = [series.map(({ x }) => x), series.map(({ y }) => y)];
  const [found, exact] = await Promise.all(
    [gpu, cpu].map((engine) => smoothMany(xs, ys, { k: 50, criterion, engine })),
  );
  const values = (fits) => ys.map((_, i) => fits.get(i).criterion.value);
  expect(found.diagnostics.redone).toBeLessThan(5);
  expectClose(values(found), values(exact), 1e-4);
});

describe("the spot check", async () => {
  const { x, y } = sample(200);
  const fit = await smooth(x, y, { k: 20, engine: cpu });

  test("passes resamples of tied rows, whose X'X is singular", async () => {
    const tied = await smooth(
      x.map((t) => Math.round(12 * t)),
      y,
      { k: 20, criterion: "gcv", engine: cpu },
    );
    const { diagnostics } = await bootstrap(tied, { replicates: 50, engine: gpu });
    expect(diagnostics.spotCheck.items).toBeGreaterThan(0);
  });

  test.each([
    ["λ", choose, "set_log_lambda(0u, point.x)", "set_log_lambda(0u, point.x + 0.7)"],
    ["curve", solve, "set_departure(j, later[0])", "set_departure(j, 1.05 * later[0])"],
    ["edf", solve, "set_scores(0u, merged.edf)", "set_scores(0u, merged.edf + 0.005)"],
    ["RSS", solve, "set_least(0u, least_rss())", "set_least(0u, 1.002 * least_rss())"],
  ])("catches a shader whose %s is slightly wrong", async (_, kernel, right, wrong) => {
    const { shader } = kernel;
    onTestFinished(() => void Object.assign(kernel, { shader }));
    kernel.shader = shader.replace(right, wrong);
    const failure = await bootstrap(fit, { replicates: 8, engine: gpu }).catch((error) => error);
    expect(failure).toBeInstanceOf(GpuError);
    expect(failure.message).toMatch(/spot check/);
  });
});
