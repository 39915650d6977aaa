// What the batches of varying coefficients must do on either back end, against refits of dense matrices.
import { bootstrap, createEngine, sweep } from "splinery";
import { varyingCoefficients } from "splinery/longitudinal";
import { afterAll, beforeAll, expect, test } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";
import { expectClose } from "./close.ts";
import { COLUMNS, DenseModel, natural, oneKnot, scadSlope, TIMES, visits } from "./dense-varying.ts";

const rows = visits(40);
const PAPER = { ...COLUMNS, standardize: false };

function countsOf(replicate) {
  const counts = new Int32Array(40);
  new RandomStream().select(foldSeed(1), replicate, Stream.resample).tally(counts);
  return (id) => counts[id];
}

export function varyingSuite(backend) {
  const tolerance = backend === "gpu" ? 5e-4 : 1e-6;
  let engine: Awaited<ReturnType<typeof createEngine>>;
  beforeAll(async () => {
    engine = await createEngine({ backend });
  });
  afterAll(() => engine.destroy());

  function expectOwnWork({ diagnostics, length }) {
    expect(diagnostics.backend).toBe(backend);
    expect(diagnostics.redone).toBeLessThanOrEqual(length / 10);
  }

  async function expectReplicates(fit, dense, fitUnder, allowed = tolerance) {
    const draws = await bootstrap(fit, { replicates: 20, biasAware: false });
    expectOwnWork(draws);
    const curves = await draws.predict(TIMES, { include: "s(t):a" });
    for (const item of [0, 7, 19]) expectClose(curves[item], dense.curve(fitUnder(countsOf(item)), 1, TIMES), allowed);
    return draws;
  }

  test("a sweep's cross-validation is that of refits without each subject, or each fold", async () => {
    const dense = new DenseModel(rows, natural, ["a"], ["z"]);
    const fit = await varyingCoefficients(rows, { ...PAPER, covariates: ["a"], constant: ["z"], lambda: 1e-3, engine });
    const lambda = [[1e-4, 1], [1e-3]];
    for (const foldOf of [undefined, (id) => id % 4]) {
      const swept = await sweep(fit, { lambda, folds: foldOf && rows.map(({ id }) => foldOf(id)) });
      expectOwnWork(swept);
      for (const [item, first] of lambda[0].entries()) {
        const penalty = dense.roughness([first, 1e-3]);
        expectClose(
          swept.cv[item],
          dense.crossValidate((countOf) => dense.fit(penalty, countOf), foldOf),
          tolerance,
        );
        expectClose(
          (await swept.predict(TIMES, { include: "s(t)" }))[item],
          dense.curve(dense.fit(penalty), 0, TIMES),
          tolerance,
        );
        expectClose(swept.edf[item], (await fit.refit({ lambda: [first, 1e-3] })).edf, tolerance);
      }
    }
  });

  test("a replicate of a joint fit is a refit of the subjects drawn", async () => {
    const dense = new DenseModel(rows, natural, ["a", "b"], ["z"]);
    const lambda = [1e-4, 1e-2, 1e-3];
    const fit = await varyingCoefficients(rows, { ...PAPER, covariates: ["a", "b"], constant: ["z"], lambda, engine });
    await expectReplicates(fit, dense, (countOf) => dense.fit(dense.roughness(lambda), countOf));
  });

  test.each(["scad", "one-step"])("a replicate selects anew by %s", async (select) => {
    const dense = new DenseModel(rows, oneKnot, ["a", "b", "c"], ["z", "w"]);
    const options = { covariates: ["a", "b", "c"], constant: ["z", "w"], k: 5, knots: "uniform", select, lambda: 0.4 };
    const fit = await varyingCoefficients(rows, { ...PAPER, ...options, engine });
    const slopeOf = (norm, first) => scadSlope(select === "scad" ? norm : first, 0.4);
    await expectReplicates(fit, dense, (countOf) => dense.iteratedRidge(slopeOf, countOf), 1e-3);
  });

  test("componentwise splines are cross-validated and resampled with E found anew", async () => {
    const dense = new DenseModel(rows, natural, ["a"]);
    const lambda = [1e-3, 1e-2];
    const fit = await varyingCoefficients(rows, { ...PAPER, covariates: ["a"], method: "component", lambda, engine });
    const fitUnder = (countOf) => dense.components(lambda, ["a"], countOf);
    expectClose(fit.criterion.value, dense.crossValidate(fitUnder), tolerance);
    expectClose((await expectReplicates(fit, dense, fitUnder)).edf[0], fit.edf, 0.1);
  });

  test.each([{}, { method: "component" }, { select: true }])(
    "with %o, tuning and bias-aware bands agree with the CPU and the sandwich",
    async (own) => {
      const options = { ...COLUMNS, covariates: own.method ? ["a"] : ["a", "b", "c"], ...own };
      const many = visits(150, { seed: 2 });
      const cpu = await createEngine({ backend: "cpu" });
      const [fit, exact] = [
        await varyingCoefficients(many, { ...options, engine }),
        await varyingCoefficients(many, { ...options, engine: cpu }),
      ];
      cpu.destroy();
      expect(fit.diagnostics.backend).toBe(backend);
      expectClose(fit.coefficients, exact.coefficients, 1e-6);
      const draws = await bootstrap(fit, { replicates: 400, method: own.select ? "bayesian" : "case" });
      expectOwnWork(draws);
      expectClose((await draws.band(TIMES, { include: "s(t):a" })).se, fit.coefficient("a", TIMES).se, 0.2);
    },
  );
}
