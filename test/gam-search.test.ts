import { createEngine, gam } from "splinery";
import { describe, expect, test, vi } from "vitest";
import { solveAt } from "../src/fit/additive/irls.ts";
import { Objective, workingProbe } from "../src/fit/additive/objective.ts";
import { settle } from "../src/fit/additive/optimizers.ts";
import { isOnBorder } from "../src/fit/additive/reml-hessian.ts";
import { expectClose } from "./support/close.ts";
import { FAMILY_CASES, responses } from "./support/responses.ts";

vi.mock("../src/fit/additive/optimizers.ts", { spy: true });

const engine = await createEngine({ backend: "cpu", threads: 1 });
const data = responses();
const TERMS = "s(x, k=8) + s(z, k=6)";
const model = (response, options = {}, table = data, terms = TERMS) =>
  gam(`${response} ~ ${terms}`, table, { engine, ...options });
const times = (column, factor) => column.map((value) => value * factor);
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

test.each(FAMILY_CASES)("$name: every criterion's gradient matches its differences", async ({ response, options }) => {
  for (const criterion of ["reml", "ml", "gcv", "ubre", "aic", "aicc"]) {
    const scale = criterion === "ubre" ? 2 : undefined;
    await model(response, { ...options, criterion, scale, lambda: 1 }, data, `${TERMS} + re(g)`);
    const [setup] = vi.mocked(settle).mock.lastCall;
    const { probe } = new Objective(setup);
    const x = Float64Array.from(setup.ranges, ({ middle }, j) => middle + j - 1);
    const valueAt = async (j, by) => (await probe(x.map((value, i) => (i === j ? value + by : value)))).value;
    const slopes = [];
    for (const j of x.keys()) slopes.push(((await valueAt(j, 1e-3)) - (await valueAt(j, -1e-3))) / 2e-3);
    expectClose(await (await probe(x)).gradient(), slopes, 1e-5, criterion);
  }
});

test.each([
  ["real", {}, "te(x, z, k=4) + re(g)"],
  ["real", { scale: 2 }, "s(x, k=8, order=c(1, 2)) + re(g)"],
  ["count", { family: "poisson" }, "s(x, k=10, adaptive=4) + re(g)"],
])("REML's Hessian matches the differences of its gradient: %s, %o, %s", async (response, options, terms) => {
  await model(response, { ...options, lambda: 1 }, { ...data, h: data.x.map((_, i) => i % 3) }, `${terms} + re(h)`);
  const [setup] = vi.mocked(settle).mock.lastCall;
  const x = Float64Array.from(setup.ranges, ({ middle }, j) => middle + j - 1);
  const probe = workingProbe(setup, setup.at(x).judge, setup.start);
  const solver = solveAt(setup.space, setup.start, x);
  const free = [...x.keys()].filter((j) => isOnBorder(solver, j));
  expect(free).toHaveLength(x.length - 1);
  const gradientAt = async (j, by) => (await probe(x.with(j, x[j] + by))).gradient();
  const differences = [];
  for (const j of free) {
    const [after, before] = [await gradientAt(j, 1e-4), await gradientAt(j, -1e-4)];
    differences.push(...free.map((i) => (after[i] - before[i]) / 2e-4));
  }
  expectClose(await (await probe(x)).hessian(free), differences, 1e-7);
});

describe("optimizers", () => {
  test("sop is REML for a Gaussian model", async () => {
    const [sop, newton] = [await model("real", { optimizer: "sop" }), await model("real")];
    expect(sop.diagnostics.converged).toBe(true);
    expectClose(sop.lambda, newton.lambda, 1e-5);
  });

  test("sop is PQL otherwise: REML on its own working data returns its λ", async () => {
    const sop = await model("count", { family: "poisson", optimizer: "sop" });
    const weights = sop.fitted();
    const working = weights.map((mu, i) => Math.log(mu) + (data.count[i] - mu) / mu);
    const again = await model("working", { weights, scale: 1 }, { ...data, working });
    expectClose(again.lambda, sop.lambda, 1e-5);
  });

  test.each([
    ["real", "gaussian"],
    ["count", "poisson"],
  ])("aic-grid ends where no λ gains by moving whole decades: %s", async (response, family) => {
    const grid = await model(response, { family, optimizer: "aic-grid" });
    expect(grid.diagnostics.converged).toBe(true);
    expect(grid.aic).toBeGreaterThanOrEqual((await model(response, { family, criterion: "aic" })).aic - 1e-8);
    for (const j of [0, 1]) {
      for (const factor of [0.01, 0.1, 10, 100]) {
        const lambda = grid.lambda.with(j, grid.lambda[j] * factor);
        expect((await model(response, { family, lambda })).aic).toBeGreaterThan(grid.aic - 1e-5);
      }
    }
  });

  test.each([
    ["real", "gaussian"],
    ["binary", "binomial"],
    ["positive", "gamma"],
  ])("a target edf is met, or clamped with a warning: %s", async (response, family) => {
    expectClose((await model(response, { family, edf: 7.5, lambda: [null, 10] })).edf, 7.5, 1e-6);
    const { diagnostics } = await model(response, { family, edf: 1.5, lambda: [null, 10] });
    expect(diagnostics.warnings.join()).toMatch(/edf = 1.5 is out of this model's range/);
  });
});

describe("cross-validation", () => {
  const few = responses(40);
  const DEVIANCES = {
    gaussian: (y, mu) => (y - mu) ** 2,
    poisson: (y, mu) => 2 * ((y && y * Math.log(y / mu)) - y + mu),
  };
  async function bruteForce(response, family, lambda, labels) {
    const losses = [];
    for (const fold of new Set(labels)) {
      const weights = labels.map((label) => +(label !== fold));
      const predicted = (await model(response, { family, lambda, weights }, few)).predict(few);
      for (const i of labels.keys())
        if (labels[i] === fold) losses.push(DEVIANCES[family](few[response][i], predicted[i]));
    }
    return mean(losses);
  }

  // Leaving one row out of a Poisson model is one Newton step, so it is only close.
  test.each([
    ["real", "gaussian", undefined, 1e-8],
    ["count", "poisson", undefined, 0.03],
    ["real", "gaussian", "g", 1e-8],
    ["count", "poisson", "g", 1e-8],
  ])("%s (%s, folds %s) matches refits, and its λ is a minimum", async (response, family, folds, tolerance) => {
    const options = { family, criterion: "cv", folds };
    const { lambda, criterion, diagnostics } = await model(response, options, few);
    expect(diagnostics.converged).toBe(true);
    expectClose(criterion.value, await bruteForce(response, family, lambda, few[folds] ?? few.x), tolerance);
    for (const j of [0, 1]) {
      for (const factor of [0.01, 0.8, 1.25, 100]) {
        const moved = await model(response, { ...options, lambda: lambda.with(j, lambda[j] * factor) }, few);
        expect(moved.criterion.value).toBeGreaterThan(criterion.value * (1 - 1e-7));
      }
    }
  });
});

test.each(FAMILY_CASES)("$name: λ passed back gives the same fit", async ({ response, options }) => {
  const terms = `${TERMS} + s(w, k=4, by=z) + re(g)`;
  const first = await model(response, { ...options, select: true }, data, terms);
  const again = await model(response, { ...options, select: true, lambda: first.lambda }, data, terms);
  expectClose(again.fitted(), first.fitted(), 1e-8);
  expectClose(again.criterion.value, first.criterion.value, 1e-9);
});

describe.each([
  ["real", "gaussian", "identity"],
  ["real", "gaussian", "log"],
  ["real", "gaussian", "inverse"],
  ["positive", "gamma", "log"],
  ["positive", "gamma", "inverse"],
  ["positive", "gamma", "identity"],
  ["spread", "quasipoisson", "log"],
  ["spread", "quasipoisson", "sqrt"],
])("units never change the curve: %s, %s, %s", (response, family, link) => {
  test.each(["reml", "gcv"])("%s", async (criterion) => {
    const terms = 's(x, k=8) + s(z, bs="cr", k=6) + trials';
    const options = { family, link, criterion, weights: "w" };
    const plain = await model(response, options, data, terms);
    for (const factor of [1e-12, 1e12]) {
      for (const names of [["x", "z", "trials"], [response], ["w"]]) {
        const table = { ...data, ...Object.fromEntries(names.map((name) => [name, times(data[name], factor)])) };
        const scaled = await model(response, options, table, terms);
        const label = `${names} × ${factor}`;
        expectClose(times(scaled.fitted(), names[0] === response ? 1 / factor : 1), plain.fitted(), 1e-5, label);
        expect(scaled.diagnostics, label).toMatchObject({ converged: true, warnings: [] });
      }
    }
  });
});

describe("extremes", () => {
  test.each(["reml", "ml", "gcv", "cv"])("%s follows clean data, and leaves a constant flat", async (criterion) => {
    const y = data.x.map((x, i) => x ** 3 + data.z[i]);
    expectClose((await model("y", { criterion }, { ...data, y })).fitted(), y, 1e-7);
    const raised = y.map(Math.exp);
    expectClose((await model("raised", { criterion, family: "gamma" }, { ...data, raised })).fitted(), raised, 1e-5);
    for (const family of ["gaussian", "poisson", "gamma"]) {
      const flat = await model("y", { criterion, family }, { ...data, y: y.map(() => 3) });
      expectClose(
        flat.fitted(),
        y.map(() => 3),
        1e-12,
      );
      expect(flat.edf).toBeCloseTo(3, 3);
      expect(flat.diagnostics.converged).toBe(true);
    }
  });

  test("with more coefficients than rows, REML smooths and λ = 0 interpolates", async () => {
    const [few, terms] = [responses(20), "s(x, k=20) + s(z, k=20)"];
    const chosen = await model("real", {}, few, terms);
    expect(chosen.diagnostics).toMatchObject({ converged: true, warnings: [] });
    expect(chosen.edf).toBeLessThan(10);
    const loose = await model("real", { lambda: 0 }, few, terms);
    expectClose(loose.fitted(), few.real, 1e-8);
    expect(loose.diagnostics.warnings.join()).toMatch(/almost interpolates/);
  });

  test.each([
    ["real", "gaussian"],
    ["count", "poisson"],
  ])("λ = 0 is the basis unpenalized, and a huge λ its null space: %s", async (response, family) => {
    const cubic = await model(response, { family, lambda: 0 }, data, "s(x, k=4)");
    expectClose(cubic.fitted(), (await model(response, { family }, data, "x + I(x^2) + I(x^3)")).fitted(), 1e-8);
    const straight = await model(response, { family, lambda: 1e300 });
    expectClose(straight.fitted(), (await model(response, { family }, data, "x + z")).fitted(), 1e-9);
    expect([cubic.edf, straight.edf]).toEqual([expect.closeTo(4, 6), expect.closeTo(3, 6)]);
  });

  test.each(FAMILY_CASES)("$name with no smooth fits each level's weighted mean", async ({ response, options }) => {
    const { trials, w, g } = data;
    const total = (level, of) => g.reduce((sum, own, i) => sum + (own === level ? of(i) : 0), 0);
    const expected = g.map(
      (level) =>
        total(level, (i) => data[response][i] * (options.trials ? 1 : w[i])) /
        total(level, (i) => (options.trials ? trials : w)[i]),
    );
    expectClose((await model(response, options, data, "g")).fitted(), expected, 1e-9);
  });
});
