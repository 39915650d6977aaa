import { parseHTML } from "linkedom";
import { inverse, Matrix } from "ml-matrix";
import { bootstrap, createEngine, load as loadPlain, mcmc, sweep } from "splinery";
import { plotFit, sweepAround } from "splinery/plot";
import { quantileSmooth } from "splinery/robust";
import { load, sparseGam, sparseSmooth, trendFilter } from "splinery/sparse";
import { describe, expect, test } from "vitest";
import { Lasso } from "../src/math/lasso.ts";
import { RandomStream, Stream } from "../src/math/random.ts";
import { expectClose } from "./support/close.ts";
import { generator, linspace, logspace, sample } from "./support/data.ts";
import { broken, differences, dot, dummies, expectMinimum, hats, visits } from "./support/dense-sparse.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const SUBJECTS = 24;
const data = visits(SUBJECTS);
const { x, z, y, w, id, treated, plain } = data;
const grid = linspace(0, 1, 11);
const pick = (rows) => Object.fromEntries(Object.entries(data).map(([name, own]) => [name, rows.map((i) => own[i])]));
const s = (variable, more = "") => `s(${variable}, k=11, range=c(0, 1)${more})`;
const ONE = `plain ~ ${s("x")} + re(id)`;
const one = await sparseGam(ONE, data, { lambda: [0.1, 0.03], weights: "w", engine });
const oneDesign = x.map((own, i) => [...hats(own, 11), ...dummies(id[i], SUBJECTS)]);
const total = (values) => values.reduce((a, b) => a + b, 0);

describe("the minimum", () => {
  test.each([undefined, 0.3])("of three smooths with weights and random intercepts, at tau %s", async (tau) => {
    const lambda = [0.2, 0.05, 0.1, 0.4];
    const formula = `y ~ ${s("x")} + ${s("x", ", by=treated")} + ${s("z")} + re(id)`;
    const fit = await sparseGam(formula, data, { lambda, tau, weights: "w", engine });
    const X = x.map((own, i) => [
      ...[1, ...hats(own, 11), ...hats(own, 11).map((value) => value * treated[i])],
      ...[...hats(z[i], 11), ...dummies(id[i], SUBJECTS)],
    ]);
    const penalties = [0, 1, 2].map((j) => [lambda[j], differences(1 + 11 * j, 11, X[0].length)]);
    const ridge = X[0].map((_, j) => (j >= 34 ? lambda[3] : 0));
    expectClose(fit.objective, expectMinimum({ X, y, w, tau, penalties, ridge }, fit.coefficients), 1e-7);
    expectClose(
      fit.fitted(),
      X.map((row) => dot(row, fit.coefficients)),
      1e-9,
    );
  });

  test.each([1, 2, 3, 4])(
    "of cubic splines by a factor, with differences of order %i and random slopes",
    async (order) => {
      const formula = `y ~ arm + s(x, by=arm, k=12, degree=3, order=${order}) + re(id) + re(id, z)`;
      const fit = await sparseGam(formula, data, { lambda: [0.3, 0.1, 0.05, 0.2], engine });
      const { data: values, shape } = fit.design(data);
      const X = y.map((_, i) => Array.from(values.subarray(i * shape[1], (i + 1) * shape[1])));
      const penalties = [0.3, 0.1].map((lambda, j) => [lambda, differences(2 + 12 * j, 12, shape[1], order)]);
      const ridge = X[0].map((_, j) => (j < 26 ? 0 : j < 26 + SUBJECTS ? 0.05 : 0.2));
      expectClose(fit.objective, expectMinimum({ X, y, penalties, ridge }, fit.coefficients), 1e-8);
    },
  );

  test("across a gap, and with more functions than rows, for λ over 16 decades", async () => {
    const rows = sample(30, { curve: broken, sd: 0.1 });
    const apart = rows.x.map((own) => (own < 0.5 ? 0.6 * own : 0.4 + 0.6 * own));
    const X = apart.map((own) => [1, ...hats(own, 41)]);
    for (const lambda of logspace(-6, 10, 9)) {
      const fit = await sparseSmooth(apart, rows.y, { k: 41, range: [0, 1], lambda, engine });
      expect(fit.diagnostics.converged).toBe(true);
      expectMinimum({ X, y: rows.y, penalties: [[lambda, differences(1, 41, 42)]] }, fit.coefficients);
    }
  });

  test("of ADMM alone is that of the active set", () => {
    const { normal } = generator(3);
    const A = Matrix.rand(20, 8, { random: normal }).div(Math.sqrt(20));
    const vector = (value) => new Float64Array(8).map((_, i) => value(i));
    const problem = {
      ...{ free: 2, hessian: Float64Array.from(A.transpose().mmul(A).to1DArray()), thresholds: vector(() => 1) },
      ...{ slope: vector(normal), anchor: vector(normal), costs: vector((i) => (i < 2 ? 0 : 0.9)) },
    };
    const [alone, finished] = [new Lasso(problem), new Lasso(problem)];
    alone.runAdmm(10_000, 1e-24);
    expect(finished.solve()).toBe("solved");
    expectClose(alone.departure, finished.departure, 1e-9);
    expect([alone.signs, finished.signs.includes(0)]).toEqual([finished.signs, true]);
  });

  test("of one quantile curve is that of quantileSmooth", async () => {
    const options = { tau: 0.8, k: 15, degree: 3, lambda: 0.7, weights: w, engine };
    const other = await quantileSmooth(x, y, { ...options, penalty: "l1" });
    const fit = await sparseSmooth(x, y, options);
    expectClose(fit.predict(), other.predict(), 1e-6);
    const figures = async (own) => [own.edf, own.aic, own.summary().devianceExplained];
    expectClose(await figures(fit), await figures(other), 1e-6);
  });
});

describe("degrees of freedom and bands", () => {
  test("Stein's is the divergence of the fit", async () => {
    const few = pick([...x.keys()].slice(0, 40));
    const fit = await sparseGam(ONE, few, { lambda: [0.1, 0.3], weights: "w", engine });
    let divergence = 0;
    for (const [i, value] of few.plain.entries())
      divergence += ((await fit.refit({ y: few.plain.with(i, value + 1e-6) })).fitted()[i] - fit.fitted()[i]) / 1e-6;
    expectClose(fit.edf, divergence, 1e-6);
    expectClose(1 + total(fit.terms.map(({ edf }) => edf)), fit.edf, 1e-12);
  });

  test("the counted one adds the breaks, the line and each subject's share", () => {
    const weights = Array.from({ length: SUBJECTS }, (_, own) => total(w.filter((_, i) => id[i] === own)));
    const breaks = one.changePoints({ cutoff: 0, merge: false }).length;
    expectClose(one.countedEdf, 2 + breaks + total(weights.map((own) => own / (own + 0.03))), 1e-10);
  });

  test("bands are those of a dense ridge fit", () => {
    const [X, D] = [new Matrix(oneDesign), new Matrix(differences(0, 11, 11 + SUBJECTS))];
    const gram = X.transpose().mmul(X.clone().mulColumnVector(w));
    const subjects = Matrix.diag(oneDesign[0].map((_, j) => (j < 11 ? 0 : 0.03)));
    const V = inverse(
      D.transpose()
        .mmul(D)
        .mul(0.1 ** 2 / 2 / one.scale)
        .add(gram)
        .add(subjects),
    );
    expectClose(
      one.scale,
      dot(
        one.residuals().map((r) => r * r),
        w,
      ) /
        (y.length - one.edf),
      1e-9,
    );
    for (const [frequentist, own] of [
      [false, V],
      [true, V.mmul(gram).mmul(V)],
    ])
      expectClose(
        one.band(grid, { frequentist }).se,
        grid.map((_, j) => Math.sqrt(one.scale * own.get(j, j))),
        1e-7,
      );
  });
});

describe("batches", () => {
  test.each([undefined, 0.5])("cross-validation is a fit without each fold's subjects, at tau %s", async (tau) => {
    const folds = id.map((own) => own % 3);
    const [lambda, shrinkage] = [0.13, 0.3];
    const options = { lambda: [lambda, shrinkage], weights: "w", tau, engine };
    const lossOf = (r) => (tau ? Math.abs(r) / 2 : r * r);
    let loss = 0;
    for (const fold of [0, 1, 2]) {
      const curve = (await sparseGam(ONE, pick([...x.keys()].filter((i) => folds[i] !== fold)), options)).predict(x);
      for (let subject = fold; subject < SUBJECTS; subject += 3) {
        const rows = [...x.keys()].filter((i) => id[i] === subject);
        const at = (b) => total(rows.map((i) => w[i] * lossOf(plain[i] - curve[i] - b)));
        const objective = (b) => at(b) / (tau ? 1 : 2) + (shrinkage * b * b) / 2;
        let [low, high] = [-9, 9];
        while (high - low > 1e-9) {
          const third = (high - low) / 3;
          if (objective(low + third) < objective(high - third)) high -= third;
          else low += third;
        }
        loss += at(low);
      }
    }
    const fit = await sparseGam(ONE, data, { ...options, folds });
    expectClose(fit.criterion.value, loss / y.length, tau ? 1e-3 : 1e-6);
    expectClose((await sweep(fit, { lambda: [[lambda], [shrinkage]] })).cv, fit.criterion.value, 1e-5);
  });

  test("a sweep is a refit at each λ, the subjects' too", async () => {
    const swept = await sweep(one, {
      lambda: [
        [0, 0.02, 3, 1e6],
        [0.01, 2],
      ],
    });
    const curves = await swept.predict(data);
    for (let item = 0; item < swept.length; item++) {
      const fit = await one.refit({ lambda: swept.lambda.subarray(2 * item, 2 * item + 2) });
      for (const name of ["edf", "deviance", "aic"]) expectClose(swept[name][item], fit[name], 1e-7, name);
      expectClose(curves[item], fit.fitted(), 1e-7);
    }
  });

  test.each([undefined, 0.7])("a replicate is the fit to its subjects, each drawn one anew, at tau %s", async (tau) => {
    const options = { lambda: [0.1, 0.03], weights: "w", tau, engine };
    const draws = await bootstrap(await sparseGam(ONE, data, options), { replicates: 3, biasAware: false, seed: 0 });
    for (const [item, curve] of (await draws.predict(grid)).entries()) {
      const random = new RandomStream().select(0, item, Stream.resample);
      const drawn = Array.from({ length: SUBJECTS }, (_, i) => random.index(i, SUBJECTS));
      const rows = drawn.map((subject) => [...x.keys()].filter((i) => id[i] === subject));
      const again = { ...pick(rows.flat()), id: rows.flatMap((own, i) => own.map(() => i)) };
      expectClose(curve, (await sparseGam(ONE, again, options)).predict(grid), tau ? 1e-4 : 1e-8);
    }
  });

  test("replicates spread as the band says, and one without a level fails alone", async () => {
    const many = visits(150);
    const fit = await sparseSmooth(many.x, many.plain, { subject: many.id, engine });
    const options = { include: "s(x)" };
    const { se } = await (await bootstrap(fit, { replicates: 200 })).band(grid, options);
    expectClose(total(se), total(fit.band(grid, options).se), 0.25);
    const rare = await sparseGam(
      "y ~ s(x) + rare + re(id)",
      { ...data, rare: id.map((own) => own === 7) },
      { lambda: 0.1 },
    );
    const draws = await bootstrap(rare, { replicates: 40 });
    expect(draws.failed).toBeGreaterThan(5);
    expect((await draws.band({ x: grid, rare: true })).se.every(Number.isFinite)).toBe(true);
  });
});

describe("the shortest call", async () => {
  const many = visits(200, { sd: 0.1 });
  const fit = await sparseSmooth(many.x, many.plain, { subject: many.id, engine });

  test("finds the breaks and the subjects' spread, at the best λ of its path", async () => {
    const found = fit.changePoints({ cutoff: 0.2 });
    expectClose(
      found.map(({ at }) => at),
      [0.3, 0.7],
      0.03,
    );
    expectClose(
      found.map(({ change }) => change),
      [3, -7],
      0.2,
    );
    expectClose(fit.terms[1].sd, 1, 0.12);
    const { cv } = await sweep(fit, { lambda: [logspace(-3, 2, 40), [fit.lambda[1]]] });
    expect(fit.criterion.value).toBeLessThan(1.0005 * Math.min(...cv));
    expect(String(fit.summary())).toMatch(/change point +at +change\ns\(x\) +0\.[23]/);
  });

  test("does not depend on units, or on the order of the rows", async () => {
    const days = many.x.map((own) => new Date(1.7e12 + Math.round(own * 1e11)));
    const columns = [days, many.plain.map((own) => 5 + 1e-6 * own), many.id].map((own) => own.toReversed());
    const other = await sparseSmooth(columns[0], columns[1], {
      subject: columns[2],
      weights: days.map(() => 1e4),
      engine,
    });
    expectClose(
      other.band().se.map((se) => 1e6 * se),
      fit.band().se,
      1e-4,
    );
    expectClose(
      other.predict().map((own) => 1e6 * (own - 5)),
      fit.predict(),
      1e-5,
    );
    expectClose((other.changePoints()[1].at.getTime() - 1.7e12) / 1e11, fit.changePoints()[1].at, 1e-5);
  });

  test("flags the points where second differences of the curve are large", () => {
    const at = linspace(0, 1, 101);
    const curve = one.predict(at);
    const bends = at.slice(1, -1).map((_, i) => Math.abs(curve[i] - 2 * curve[i + 1] + curve[i + 2]));
    for (const cutoff of [0.01, 0.3]) {
      const flagged = at.slice(1, -1).filter((_, i) => bends[i] >= cutoff * Math.max(...bends));
      expectClose(
        one.changePoints({ cutoff, merge: false }).map((point) => point.at),
        flagged,
        1e-12,
      );
    }
  });

  test("is swept over the whole range of its breaks", async () => {
    const [{ edf }] = await sweepAround(await sparseSmooth(x, y, { k: 11, engine }), { count: 9 });
    expect([edf[0], edf[8]]).toEqual([11, 2]);
  });

  test("saves, loads and plots", async () => {
    for (const own of [
      fit,
      await trendFilter(x, y, { lambda: 5, tau: 0.5 }),
      await sparseSmooth(x, y, { lambda: 1, tau: 0.2 }),
    ]) {
      const text = JSON.stringify(own);
      expect([load(text).changePoints(), load(text).objective]).toEqual([own.changePoints(), own.objective]);
      expectClose(loadPlain(text).band().upper, own.band().upper, 1e-10);
      expect(plotFit(own, { document: parseHTML("<html>").document }).outerHTML).toContain("<path");
      if (own !== fit)
        for (const each of [own, load(text)]) expect(() => each.band(grid, { kind: "prediction" })).toThrow();
    }
  });
});

describe("trend filtering", () => {
  const even = linspace(0, 1, 60);
  const { normal } = generator(5);
  const noisy = even.map((own) => broken(own) + 0.2 * normal());
  const X = even.map((_, i) => dummies(i, 60));

  test.each([1, 2, 3])("of order %i is a minimum, and the same as by ADMM", async (order) => {
    for (const lambda of [0.02, 1, 1e9]) {
      const fit = await trendFilter(even, noisy, { order, lambda });
      const D = differences(0, 60, 60, order);
      const objective = expectMinimum({ X, y: noisy, penalties: [[lambda, D]] }, fit.fitted());
      if (lambda < 1e9) expectClose(fit.objective, objective, 1e-7);
      const other = await sparseSmooth(even, noisy, { order, lambda, degree: 1, knots: "all", engine });
      expectClose(fit.fitted(), other.fitted(), 1e-6);
      expect(fit.edf).toBe(other.edf);
      expectClose(fit.band().se, other.band().se, 1e-4);
    }
  });

  test.each([undefined, 0.35])("takes ties, weights and uneven x, at tau %s", async (tau) => {
    const tied = x.map((own) => Math.round(30 * own) ** 2);
    const sites = [...new Set(tied)].sort((a, b) => a - b);
    const spacing = (sites.at(-1) - sites[0]) / (sites.length - 1);
    const slopes = differences(0, sites.length, sites.length, 1).map((row, j) =>
      row.map((own) => (own * spacing) / (sites[j + 1] - sites[j])),
    );
    const D = slopes.slice(1).map((row, j) => row.map((own, l) => own - slopes[j][l]));
    const fit = await trendFilter(tied, y, { lambda: 2, weights: w, tau });
    const rows = tied.map((own) => dummies(sites.indexOf(own), sites.length));
    expectClose(fit.objective, expectMinimum({ X: rows, y, w, tau, penalties: [[2, D]] }, fit.predict(sites)), 1e-7);
  });

  test("is accurate at a huge λ on bunched points: the objective's slope in λ is the penalty's", async () => {
    const rows = sample(2000, { curve: broken, sd: 0.2 });
    const [fit, next] = await Promise.all(
      [4e4, 4.04e4].map((lambda) => trendFilter(rows.x, rows.y, { order: 3, lambda })),
    );
    expectClose((next.objective - fit.objective) / 0.01, fit.objective - fit.deviance / 2, 0.01);
  });

  test("cross-validates by leaving points out, and finds a jump", async () => {
    const folds = even.map((_, i) => (i % 59 === 0 ? 0 : i % 4));
    const fit = await trendFilter(even, noisy, { lambda: 1, folds });
    let loss = 0;
    for (const fold of [0, 1, 2, 3]) {
      const kept = even.filter((_, i) => folds[i] !== fold);
      // λ is in units of the mean spacing, which has grown.
      const lambda = (kept.length - 1) / (kept.at(-1) - kept[0]) / 59;
      const curve = (
        await trendFilter(
          kept,
          noisy.filter((_, i) => folds[i] !== fold),
          { lambda },
        )
      ).predict(even);
      loss += total(noisy.map((own, i) => (folds[i] === fold ? (own - curve[i]) ** 2 : 0)));
    }
    expectClose(fit.criterion.value, loss / 60, 1e-6);
    expectClose((await sweep(fit, { lambda: [1] })).cv, loss / 60, 1e-6);
    const steps = await trendFilter(
      even,
      even.map((own) => 3 * +(own > 0.5) + 0.1 * normal()),
      { order: 1 },
    );
    expectClose(
      steps.changePoints().map(({ at }) => at),
      [0.5],
      0.01,
    );
    const { se } = await (await bootstrap(fit, { replicates: 60 })).band(grid);
    expectClose(total(se), total(fit.band(grid).se), 0.4);
  });
});

describe("awkward input", () => {
  test.each([sparseSmooth, trendFilter])(
    "a constant, an exact curve, missing values and zero weights",
    async (method) => {
      const even = linspace(0, 1, 41);
      for (const tau of [undefined, 0.5]) {
        const flat = await method(
          even,
          even.map(() => 7),
          { tau },
        );
        expectClose(
          flat.predict(grid),
          grid.map(() => 7),
          1e-9,
        );
        expect(flat.changePoints()).toEqual([]);
        expectClose(
          (await method(even, even.map(broken), { tau })).changePoints().map(({ at }) => at),
          [0.3, 0.7],
          1e-3,
        );
      }
      const fit = await method([...x, 0.5, 0.4], [...y, null, 1e6], { lambda: 1, weights: [...w, 1, 0] });
      expectClose(fit.predict(grid), (await method(x, y, { lambda: 1, weights: w })).predict(grid), 1e-7);
      expect([fit.n, fit.diagnostics.droppedRows, fit.fitted().at(-2)]).toEqual([y.length, 1, Number.NaN]);
    },
  );

  test("an x of two values gives the line through its two medians", async () => {
    const fit = await sparseSmooth([0, 0, 0, 1, 1, 1], [1, 2, 9, 3, 5, 6], { tau: 0.5 });
    expectClose(fit.predict([0, 1]), [2, 5], 1e-8);
  });

  test("a refit keeps what it is not given", async () => {
    expect((await one.refit({ y })).lambda).toEqual([0.1, 0.03]);
    const chosen = await one.refit({ criterion: "aicc" });
    expect([chosen.criterion.name, chosen.lambda[0] === 0.1, chosen.lambda[1]]).toEqual(["aicc", false, 0.03]);
  });

  test("is refused in words", async () => {
    for (const [call, message] of [
      [() => sparseGam("y ~ x + re(id)", data), /no P-spline term/],
      [() => sparseGam(ONE, data, { folds: x.map((_, i) => i % 3) }), /folds changes within subject "1"/],
      [() => sparseGam(ONE, data, { criterion: "reml" }), /criterion is "reml"/],
      [() => sparseSmooth(x, y, { tau: 1 }), /tau is 1/],
      [() => sparseSmooth(x, y, { k: 5000 }), /past the limit of 600/],
      [() => sparseSmooth(x, y, { subjects: id }), /did you mean "subject"/],
      [() => trendFilter([1, 1, 2], [1, 2, 3]), /need 3 distinct values/],
      [() => bootstrap(one, { method: "wild" }), /use "case" or "bayesian"/],
      [() => bootstrap(one, { reselect: true }), /reselect must be false/],
      [() => bootstrap(one, { cluster: "x" }), /cluster changes within subject/],
      [() => mcmc(one), /not available for a sparse fit/],
      [() => one.refit({ edf: 4 }), /takes no edf/],
      [async () => one.changePoints({ term: "s(z)" }), /term is "s\(z\)"/],
      [async () => load({ ...one.toJSON(), sparsity: undefined }), /not a sparse one/],
    ])
      await expect(call()).rejects.toThrow(message);
  });
});
