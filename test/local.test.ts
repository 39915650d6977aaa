import { readFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { load as loadMain, posterior, sweep } from "splinery";
import { load, localPolynomial, lowess } from "splinery/local";
import { plotFit } from "splinery/plot";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample, truth } from "./support/data.ts";
import { coefficientWeights, dot, KERNELS, lineWeights } from "./support/dense-local.ts";

const R = JSON.parse(readFileSync(new URL("fixtures/local.json", import.meta.url), "utf8"));
const { x, y } = sample(70);
const at = [0, 0.13, 0.5, 0.77, 1];

describe("against dense weighted fits", () => {
  const tied = x.map((value) => Math.round(40 * value) / 40);
  const weights = x.map((_, i) => (i % 9 === 0 ? 0 : 1 + (i % 4)));

  test.each(Object.keys(KERNELS).map((kernel, i) => [kernel, [1, 0, 2, 3, 4, 2, 5][i]]))(
    "%s kernel, degree %d, with ties and weights",
    async (kernel, degree) => {
      const options = { kernel, degree, bandwidth: kernel === "gaussian" ? 0.2 : 0.41, weights };
      const fit = await localPolynomial(tied, y, options);
      const inverse = weights.map((weight) => (weight ? 1 / weight : 0));
      const variance = (row) =>
        dot(
          row.map((value) => value * value),
          inverse,
        );
      const hat = tied.map((point) => lineWeights(tied, point, options)[0]);
      const residuals = hat.map((row, i) => y[i] - dot(row, y));
      const edf = hat.reduce((total, row, i) => total + row[i], 0);
      const df = fit.n - 2 * edf + dot(hat.map(variance), weights);
      const scale =
        dot(
          residuals.map((value) => value * value),
          weights,
        ) / df;
      expectClose(fit.residuals(), residuals, 1e-8);
      expectClose([fit.edf, fit.scale, fit.residualDf], [edf, scale, df], 1e-8);
      expectClose(
        fit.influence().leverage,
        hat.map((row, i) => row[i]),
        1e-8,
      );
      for (let derivative = 0, factor = 1; derivative <= degree; factor *= ++derivative) {
        const rows = at.map((point) => lineWeights(tied, point, options)[derivative]);
        const { estimate, se } = fit.band(at, { derivative });
        expectClose(
          estimate,
          rows.map((row) => factor * dot(row, y)),
          1e-7,
        );
        expectClose(
          se,
          rows.map((row) => factor * Math.sqrt(scale * variance(row))),
          1e-7,
        );
      }
      const gap = hat[1].map((value, i) => value - hat[2][i]);
      expectClose(fit.band([tied[1]], { minus: tied[2] }).se, Math.sqrt(scale * variance(gap)), 1e-8);
      const heldOut = tied.map((point, i) => {
        const others = { ...options, weights: weights.with(i, 0) };
        return (y[i] - dot(lineWeights(tied, point, others)[0], y)) ** 2;
      });
      expectClose((await sweep(fit, { lambda: [options.bandwidth] })).cv, dot(heldOut, weights) / fit.n, 1e-7);
    },
  );

  test.each(["gaussian", "tricube"])("%s lines on even x, which are convolutions", async (kernel) => {
    const even = linspace(0, 69, 70);
    const options = { kernel, bandwidth: 5.5, weights: weights.map((weight) => weight + 1) };
    const fit = await localPolynomial(even, y, options);
    const hat = even.map((point) => lineWeights(even, point, options)[0]);
    const edf = hat.reduce((total, row, i) => total + row[i], 0);
    const spreads = hat.map((row) =>
      dot(
        row,
        row.map((value, i) => value / options.weights[i]),
      ),
    );
    expectClose(
      fit.fitted(),
      hat.map((row) => dot(row, y)),
      1e-9,
    );
    expectClose([fit.edf, fit.residualDf], [edf, 70 - 2 * edf + dot(spreads, options.weights)], 1e-9);
  });

  test("a surface, with its gradient and a mixed derivative", async () => {
    const fit = await localPolynomial({ u: R.x, v: R.v }, R.y, { degree: 2, bandwidth: [4, 0.6] });
    const rows = coefficientWeights(
      R.x.map((u, i) => [1, u - 4, R.v[i] - 0.3, (u - 4) ** 2, (u - 4) * (R.v[i] - 0.3), (R.v[i] - 0.3) ** 2]),
      R.x.map((u, i) => KERNELS.epanechnikov(Math.hypot((u - 4) / 4, (R.v[i] - 0.3) / 0.6))),
    );
    [0, { u: 1 }, { v: 1 }, undefined, { u: 1, v: 1 }].forEach((derivative, term) => {
      if (derivative === undefined) return;
      const { estimate, se } = fit.band({ u: 4, v: 0.3 }, { derivative });
      expectClose(
        [estimate[0], se[0]],
        [dot(rows[term], R.y), Math.sqrt(fit.scale * dot(rows[term], rows[term]))],
        1e-9,
      );
    });
    expect(fit.bandwidth).toEqual([4, 0.6]);
  });

  test("neighbours give half the distance between the rows k ranks away", async () => {
    const sorted = x.toSorted((a, b) => a - b);
    const fit = await localPolynomial(x, y, { neighbours: 8 });
    const widths = [(sorted[38] - sorted[22]) / 2, (sorted[13] - sorted[0]) / 2];
    expectClose(fit.bandwidthAt([sorted[30], sorted[5]]), widths, 1e-12);
    expectClose(fit.predict(sorted[30]), dot(lineWeights(x, sorted[30], { bandwidth: widths[0] })[0], y), 1e-10);
  });

  test("the estimated bias and variance, and the corrected interval", async () => {
    const [point, bandwidth] = [0.45, 0.12];
    const fit = await localPolynomial(x, y, { bandwidth });
    const [own, pilot] = [lineWeights(x, point, { bandwidth }), lineWeights(x, point, { degree: 3, bandwidth: 0.18 })];
    const S = (j) =>
      dot(
        x.map((value) => KERNELS.epanechnikov((value - point) / bandwidth)),
        x.map((value) => (value - point) ** j),
      );
    const determinant = S(0) * S(2) - S(1) ** 2;
    const [second, third] = [(S(2) * S(2) - S(1) * S(3)) / determinant, (S(2) * S(3) - S(1) * S(4)) / determinant];
    const correction = x.map((_, i) => second * pilot[2][i] + third * pilot[3][i]);
    const k = x.map((value) => KERNELS.epanechnikov((value - point) / 0.18));
    const polynomial = (value, of) => pilot.reduce((total, row, j) => total + of(row) * (value - point) ** j, 0);
    const squares = x.map((value, i) => (y[i] - polynomial(value, (row) => dot(row, y))) ** 2);
    const scale =
      dot(k, squares) /
      dot(
        k,
        x.map((value, i) => 1 - polynomial(value, (row) => row[i])),
      );
    const errors = fit.mse(point);
    expectClose(errors.bias, dot(correction, y), 1e-9);
    expectClose([errors.scale[0], errors.variance[0]], [scale, scale * dot(own[0], own[0])], 1e-9);
    const corrected = own[0].map((value, i) => value - correction[i]);
    const { estimate, se } = fit.band(point, { corrected: true });
    expectClose([estimate[0], se[0]], [dot(corrected, y), Math.sqrt(scale * dot(corrected, corrected))], 1e-9);
  });

  test.each([[{ bandwidth: 0.3 }], [{ span: 0.6 }], [{ bandwidth: 0.3, degree: 2 }]])(
    "under %o the bias of a cubic is exact, up to the ends",
    async (options) => {
      const cubic = (value) => 4 * (value - 0.2) ** 3 - value ** 2;
      const fit = await localPolynomial(x, x.map(cubic), options);
      const at = [0.02, 0.1, 0.5, 0.98];
      expectClose(fit.band(at, { corrected: true }).estimate, at.map(cubic), 1e-8);
      expectClose(
        fit.mse(at).bias,
        fit.predict(at).map((value, i) => value - cubic(at[i])),
        1e-7,
      );
    },
  );

  test("a simultaneous band is a little wider than simulated errors ask", async () => {
    const fit = await localPolynomial(x, y, { bandwidth: 0.15, scale: 1 });
    const grid = linspace(0.02, 0.98, 40);
    const rows = grid.map((point) => lineWeights(x, point, { bandwidth: 0.15 })[0]);
    const { estimate, upper } = fit.band(grid, { kind: "simultaneous" });
    const random = generator(3);
    const covered = Array.from({ length: 3000 }, () => x.map(random.normal)).filter((noise) =>
      rows.every((row, i) => Math.abs(dot(row, noise)) < upper[i] - estimate[i]),
    );
    expect(covered.length / 3000).toBeGreaterThan(0.942);
    expect(covered.length / 3000).toBeLessThan(0.97);
  });
});

describe("against R", () => {
  test.each(R.robust)("lowess with span $span and $iterations iterations", async ({ span, iterations, fitted }) => {
    expectClose((await lowess(R.x, R.y, { span, iterations })).fitted(), fitted, 1e-6);
  });

  test("loess of two covariates", async () => {
    const fit = await lowess({ x: R.x, v: R.v }, R.y, { span: 0.5, degree: 2, iterations: 0 });
    expectClose(fit.fitted(), R.surface, 1e-7);
  });

  test("bins are those of KernSmooth, which cuts its kernel at 4 bandwidths", async () => {
    const fit = await localPolynomial(R.x, R.y, { kernel: "gaussian", bandwidth: 1.5, bins: 21 });
    expectClose(fit.predict(R.binned.x), R.binned.y, 3e-3);
  });

  test.each(R.likelihood)("glm with kernel weights: $family, $link", async ({ family, link, ...expected }) => {
    const theta = family === "negative-binomial" ? 3 : undefined;
    const fit = await localPolynomial(R.x, expected.y, { family, link, theta, degree: 2, bandwidth: 4 });
    const { estimate, se } = fit.band(R.at, { scale: "link" });
    expectClose(estimate, expected.eta, 1e-6);
    expectClose(
      se.map((value) => value / Math.sqrt(fit.scale)),
      expected.unitSe,
      1e-6,
    );
    expectClose(fit.predict(R.at, { scale: "link", derivative: 1 }), expected.slope, 1e-6);
    expectClose(fit.deviance, dot(...Array(2).fill(fit.residuals({ type: "deviance" }))), 1e-9);
  });

  test("the rule of thumb for counts", async () => {
    const fit = await localPolynomial(R.x, R.likelihood[3].y, { family: "poisson", bandwidth: "rule-of-thumb" });
    expectClose(fit.bandwidth, R.thumb, 2e-3);
  });
});

describe("many rows", () => {
  const many = sample(12_000, { seed: 2 });

  test("are binned, and agree with the exact fit", async () => {
    const binned = await localPolynomial(many.x, many.y, { bandwidth: 0.02 });
    const exact = await localPolynomial(many.x, many.y, { bandwidth: 0.02, bins: false });
    expect([binned.bins.length, exact.bins]).toEqual([1, undefined]);
    const [ours, theirs] = [binned.band(), exact.band()];
    expect(
      Math.max(...ours.estimate.map((value, i) => Math.abs(value - theirs.estimate[i]) / theirs.se[i])),
    ).toBeLessThan(0.15);
    expectClose(ours.se, theirs.se, 0.01);
    expectClose([binned.edf, exact.residualDf], [exact.edf, binned.residualDf], 1e-4);
    expectClose(binned.scale, exact.scale, 1e-3);
    for (const fit of [binned, exact]) {
      expectClose(fit.fitted().slice(0, 50), fit.predict(many.x.slice(0, 50)), 1e-8);
      expectClose(fit.deviance, dot(fit.residuals(), fit.residuals()), 1e-9);
      expectClose((await sweep(fit, { lambda: [0.02] })).deviance, fit.deviance, 1e-9);
    }
  });

  test("on a surface too", async () => {
    const [u, v] = [many.x.slice(0, 900), many.x.slice(900, 1800)];
    const fits = [false, 61].map((bins) =>
      localPolynomial({ u, v }, many.y.slice(0, 900), { bandwidth: [0.2, 0.3], bins }),
    );
    const [exact, binned] = await Promise.all(fits);
    expectClose(binned.fitted(), exact.fitted(), 0.02);
    expectClose(binned.edf, exact.edf, 0.02);
  });
});

describe("hard input", () => {
  test("the units of x and y do not matter", async () => {
    for (const bandwidth of ["auto", "refined", "cv", "rule-of-thumb"]) {
      const plain = await localPolynomial(x, y, { bandwidth });
      const far = await localPolynomial(
        x.map((value) => 1.7e12 + 1e6 * value),
        y.map((value) => 0.7 + 1e-5 * value),
        { bandwidth },
      );
      expectClose(
        far.fitted().map((value) => (value - 0.7) * 1e5),
        plain.fitted(),
        1e-6,
        bandwidth,
      );
    }
  });

  test("missing rows are dropped and counted, and Dates come back", async () => {
    const days = x.map((value) => new Date(1.6e12 + 1e10 * value));
    const fit = await localPolynomial(days.with(3, null), y.with(5, Number.NaN), { bandwidth: 20 });
    expect([fit.n, fit.diagnostics.droppedRows, fit.fitted()[3], fit.fitted().length]).toEqual([68, 2, Number.NaN, 70]);
    expect([...fit.band()][0].at).toBeInstanceOf(Date);
    expect(fit.predict([days[0], null])[1]).toBeNaN();
  });

  test("thin windows are widened and reported", async () => {
    const gapped = x.map((value) => (value > 0.5 ? value + 3 : value));
    for (const options of [
      { bandwidth: 1e-9 },
      { bandwidth: 0.2 },
      { bandwidth: 0.05, kernel: "gaussian", degree: 2 },
    ]) {
      const fit = await localPolynomial(gapped, y, options);
      const { lower, upper } = fit.band(linspace(-5, 9, 300));
      expect([...lower, ...upper, fit.edf, fit.scale].every(Number.isFinite)).toBe(true);
      expect(fit.diagnostics.warnings.join()).toContain("widened");
    }
  });

  test("no selector gives 0 or NaN", async () => {
    const cases = [
      [x, x.map(() => 2)],
      [x, x.map((value) => 3 * value)],
      [x.map((value) => Math.round(2 * value)), y],
      [x.slice(0, 3), y.slice(0, 3)],
      [x.with(0, 1e4), y],
    ];
    const choices = ["auto", "plug-in", "rule-of-thumb", "rsc", "refined", "cv"].map((bandwidth) => ({ bandwidth }));
    for (const [places, values] of cases) {
      for (const options of [...choices, { variable: true }, { neighbours: "cv" }, { span: "auto", iterations: 2 }]) {
        const fit = await localPolynomial(places, values, options);
        expect(fit.bandwidth, JSON.stringify(options)).toBeGreaterThan(0);
        expect([...fit.band().upper, fit.edf].every(Number.isFinite), JSON.stringify(options)).toBe(true);
      }
    }
  });

  test("past the data the curve is straight, and its band widens", async () => {
    const { estimate, se } = (await localPolynomial(x, y, { degree: 2, bandwidth: 0.3 })).band([1.5, 2, 2.5]);
    expectClose(estimate[2] - estimate[1], estimate[1] - estimate[0], 1e-10);
    expect(se[2]).toBeGreaterThan(se[1]);
  });

  test("a span that ties leave no width is widened", async () => {
    const tied = x.map((value, i) => (i < 50 ? 0 : value));
    const fit = await lowess(tied, y, { span: 0.3, iterations: 0 });
    expect(fit.bandwidth).toBeGreaterThan(Math.min(...tied.slice(50)));
    expectClose(fit.predict(0), y.slice(0, 50).reduce((a, b) => a + b) / 50, 1e-9);
  });

  test("a maximum on the edge of a family's means gives a sane edf", async () => {
    const counts = x.map((value, i) => Math.round(10 * value * x[69 - i]));
    const fit = await localPolynomial(x, counts, { family: "poisson", link: "identity", bandwidth: 0.3 });
    expect(fit.edf).toBeGreaterThan(1);
    expect(fit.edf).toBeLessThan(20);
  });

  test("a window of one outcome is reported", async () => {
    const fit = await localPolynomial(
      x,
      x.map((value) => value > 0.5),
      { family: "binomial", bandwidth: 0.15 },
    );
    expect([fit.diagnostics.converged, fit.diagnostics.warnings.join()]).toEqual([
      false,
      expect.stringContaining("no maximum"),
    ]);
    expectClose(fit.predict([0.1, 0.9]), [0, 1], 1e-4);
    expect(fit.band().upper.every(Number.isFinite)).toBe(true);
  });

  test.each([
    [{ bandwidth: 0 }, "bandwidth is 0"],
    [{ bandwith: 1 }, 'did you mean "bandwidth"'],
    [{ kernel: "box" }, 'kernel is "box"'],
    [{ bandwidth: 1, span: 0.5 }, "give one of them"],
    [{ bandwidth: "cv", variable: true }, "variable needs"],
    [{ bandwidth: "plug-in", degree: 2 }, 'use "refined"'],
    [{ bandwidth: "aic", family: "quasipoisson" }, "needs a likelihood"],
    [{ degree: 11 }, "degree is 11"],
    [{ bins: 1e6 }, "past the limit"],
    [{ family: "poisson" }, "must be at least 0"],
    [{ weights: [1] }, "same length"],
  ])("%j is refused", (options, message) => expect(localPolynomial(x, y, options)).rejects.toThrow(message));

  test("so are too few distinct points, and a derivative past the degree", async () => {
    await expect(localPolynomial([1, 1, 2], [1, 2, 3], { degree: 2 })).rejects.toThrow("x has 2 distinct values");
    await expect(localPolynomial({ u: x, v: x }, y, { bandwidth: 0.5 })).rejects.toThrow("along one curve");
    const fit = await localPolynomial(x, y);
    expect(() => fit.predict(at, { derivative: 2 })).toThrow("needs a degree of at least 2");
  });
});

describe("like any other fit", () => {
  test.each([{}, { variable: true }, { span: 0.4, iterations: 2 }, { bins: 60, bandwidth: "refined" }])(
    "%j saves and loads",
    async (options) => {
      const fit = await localPolynomial(x, y, options);
      const loaded = load(JSON.stringify(fit));
      expect(loaded.band(at, { corrected: true })).toEqual(fit.band(at, { corrected: true }));
      expect(loaded.band(at, { kind: "prediction" })).toEqual(fit.band(at, { kind: "prediction" }));
      expect(String(loaded.summary())).toBe(String(fit.summary()));
      expectClose((await fit.refit({ lambda: fit.lambda })).fitted(), fit.fitted(), 1e-12);
    },
  );

  test("a damaged file, or the wrong load, gets a message", async () => {
    const saved = (await localPolynomial(x, y)).toJSON();
    expect(() => loadMain(saved)).toThrow('the load of "splinery/local"');
    saved.model.sites.mass.pop();
    expect(() => load(saved)).toThrow("model.sites.mass");
  });

  test("normal draws have the band's spread", async () => {
    const fit = await localPolynomial(x, y, { bandwidth: 0.2 });
    const { se } = await (await posterior(fit, { draws: 2000 })).band(at);
    expectClose(se, fit.band(at).se, 0.05);
  });

  test("it is plotted", async () => {
    const fit = await localPolynomial(
      x,
      y.map((value, i) => value - truth(x[i])),
      { names: { x: "dose" } },
    );
    expect(plotFit(fit, { document: parseHTML("<html>").document }).outerHTML).toContain("dose");
  });
});
