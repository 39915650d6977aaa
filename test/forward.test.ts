import { parseHTML } from "linkedom";
import { bootstrap, createEngine, gam, load as loadPlain, term } from "splinery";
import { plotPath, plotTerms } from "splinery/plot";
import { forwardSelect, load } from "splinery/variational";
import { afterAll, expect, test } from "vitest";
import { manyCandidates, REAL } from "../bench/forward-data.mjs";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
afterAll(() => engine.destroy());

const select = (model, data, options) => forwardSelect(model, data, { engine, k: 10, ...options });
const labels = (fit) => fit.terms.map(({ label }) => label).sort();
const keptTerms = (fit) => fit.path.filter(({ kept }) => kept).map((step) => step.term);
const data = manyCandidates(300, 8);
const fit = await select("y ~ .", data);

test("the shortest call finds the five that matter among more candidates than rows", async () => {
  const wide = await forwardSelect("y ~ .", manyCandidates(200, 220));
  expect(wide.selected.slice(0, 5).sort()).toEqual(REAL.toSorted());
  // The rule lets in a useless candidate now and then; AIC would let in dozens.
  expect(wide.selected.length).toBeLessThan(7);
  expect(labels(wide).slice(0, 2)).toEqual(["s(x1)", "s(x2)"]);
  expect(wide.diagnostics.warnings).toEqual([]);
});

test("the result is the fit that gam gives to its formula, and the lowest point of the path", async () => {
  const same = await gam(fit.formula, data, { optimizer: "sop", engine });
  expectClose(fit.band(data).upper, same.band(data).upper, 1e-12);
  const last = fit.path.findLast(({ kept }) => kept);
  expect(last.criterion).toBe(Math.min(...fit.path.map(({ criterion }) => criterion)));
  expect(last.edf).toBeCloseTo(fit.edf, 2);
  expect(fit.path.filter(({ kept }) => !kept)).toHaveLength(3);
  expect(String(fit.summary())).toContain("chose 5 of 9 candidates");
});

test("a curve with many turns is found, though its score is no better than those of useless ones", async () => {
  const { y: _, ...columns } = manyCandidates(300, 30);
  const random = generator(2);
  const y = columns.x7.map((x) => Math.cos(14 * x) + random.normal());
  expect(keptTerms(await forwardSelect("y ~ .", { y, ...columns }, { engine }))).toEqual(["(start)", "s(x7)"]);
});

test("noise leaves the intercept alone, and an exact line ends the search", async () => {
  const none = await select("x5 ~ x6 + x7 + x8 + group", data);
  expect([none.selected, none.formula]).toEqual([[], "x5 ~ 1"]);
  expect(none.predict({ x6: [0] })[0]).toBeCloseTo(data.x5.reduce((a, b) => a + b) / 300, 12);
  const exact = await select("y ~ .", { ...data, y: data.x3.map((x, i) => 2 * x - data.x6[i]) });
  expect(exact.path.map((step) => step.term)).toEqual(["(start)", "x3", "x6"]);
});

test("the units of the predictors and of the response change nothing", async () => {
  const moved = { ...data, y: data.y.map((y) => 5 + 1e-4 * y), x1: data.x1.map((x) => 2.5e10 + 1e8 * x) };
  const other = await select("y ~ .", { ...moved, x3: data.x3.map((x) => new Date(1.7e12 + 1e9 * x)) });
  expect(keptTerms(other)).toEqual(keptTerms(fit));
  expect(other.edf).toBeCloseTo(fit.edf, 4);
});

test("only the chosen predictors' gaps cost rows, though no row is complete", async () => {
  const full = manyCandidates(300, 20);
  const gappy = Object.entries(full).map(([name, column], j) => [
    name,
    column.map((cell, i) => (i % 22 === j ? null : cell)),
  ]);
  const table = Object.fromEntries(gappy);
  const chosen = await select("y ~ .", table);
  expect(chosen.selected.toSorted()).toEqual(REAL.toSorted());
  const usable = full.y.map((_, i) => ["y", ...REAL].every((name) => table[name][i] !== null));
  expect(Array.from(chosen.fitted(), Number.isFinite)).toEqual(usable);
  expect(chosen.path.findLast(({ kept }) => kept).n).toBe(chosen.n);
});

test("columns that cannot be candidates are named, and a copy never enters beside its original", async () => {
  const odd = {
    one: 1,
    empty: data.y.map(() => null),
    id: data.y.map((_, i) => `row ${i}`),
    copy: data.x3.map((x) => -x),
    flag: data.x5.map((x) => x > 0),
  };
  const { selected, diagnostics } = await select("y ~ .", { ...data, ...odd });
  expect(selected.map((name) => (name === "copy" ? "x3" : name)).sort()).toEqual(REAL.toSorted());
  expect(diagnostics.warnings).toEqual([
    "candidates left out as constant: one",
    "candidates left out as missing in more than half of the rows: empty",
    "candidates left out as factors with too many levels: id",
  ]);
});

test("the formula and the options say what is on offer", async () => {
  const some = await select("y ~ . - x3 - group + x5:x6", data, { keep: "x8 + s(x2)", curves: ["x7"] });
  expect(some.summary().selection.candidates).toBe(6);
  expect(labels(some)).toEqual(["s(x2)"]);
  expect(some.parametric.map(({ name }) => name)).toEqual(expect.arrayContaining(["x8", "x1", "x4"]));
  const built = await select({ response: "y", terms: [term.s("x1"), "x2", "x7"] }, data);
  expect(labels(built)).toEqual(["s(x1)", "s(x2)"]);
  const cut = await select("y ~ .", data, { maxSteps: 2 });
  expect([cut.path.length, cut.diagnostics.warnings[0]]).toEqual([3, expect.stringContaining("raise maxSteps")]);
});

test("weights count as repeated rows, and neither they nor an offset are candidates", async () => {
  const counts = manyCandidates(120, 5, "poisson");
  const [w, shift] = [counts.y.map((_, i) => i % 3), counts.x5.map((x) => x / 2)];
  const table = { ...counts, shift };
  const repeated = Object.fromEntries(
    Object.entries(table).map(([name, column]) => [name, column.flatMap((cell, i) => Array(w[i]).fill(cell))]),
  );
  const options = { family: "poisson", curves: false };
  const weighted = await select("y ~ . + offset(shift)", { ...table, w }, { ...options, weights: "w" });
  const plain = await select("y ~ .", repeated, { ...options, offset: "shift" });
  expect(weighted.summary().selection.candidates).toBe(6);
  expectClose(
    weighted.path.map(({ criterion }) => criterion),
    plain.path.map(({ criterion }) => criterion),
    1e-7,
  );
  expect(weighted.formula).toContain("offset(shift)");
});

test("a predictor that separates the classes is chosen, with a warning", async () => {
  const split = await select(
    "y ~ .",
    { ...data, y: data.x6.map((x) => (x > 0.2 ? "yes" : "no")) },
    { family: "binomial" },
  );
  expect(split.selected).toEqual(["x6"]);
  expect(split.diagnostics.warnings.join()).toMatch(/separat/);
});

test("a search that runs out of rows says so", async () => {
  const crowded = await select("y ~ .", manyCandidates(24, 60), { rule: "aic", curves: false });
  expect(crowded.edf).toBeLessThanOrEqual(12);
  expect(crowded.diagnostics.warnings.join()).toContain("too few rows");
});

test("one far value does not hide a predictor's curve", async () => {
  const far = await select("y ~ .", { ...data, x1: data.x1.with(0, 1e4) });
  expect(labels(far)).toEqual(["s(x1)", "s(x2)"]);
});

test("it saves, loads, refits, resamples and plots", async () => {
  const text = JSON.stringify(fit);
  const opened = load(text);
  expect([opened.selected, opened.path, opened.formula]).toEqual([fit.selected, fit.path, fit.formula]);
  expectClose(opened.band(data).lower, fit.band(data).lower, 1e-12);
  expectClose(loadPlain(text).predict(data), fit.predict(data), 1e-12);
  expect(() => load(text.replace('"kept":true', '"kept":1'))).toThrow("selection.path[0].kept");
  expect((await fit.refit({ lambda: [1, 1] })).selected).toEqual(fit.selected);

  const [at, options] = [{ x1: [-0.5, 0, 0.5] }, { include: "s(x1)" }];
  const resampled = await (await bootstrap(fit, { replicates: 100, engine })).band(at, options);
  expectClose(resampled.se, fit.band(at, options).se, 0.3);

  const { document } = parseHTML("<html>");
  expect(plotTerms(fit, { document }).textContent).toContain("s(x2)");
  const drawn = Array.from(plotPath(opened, { document }).querySelectorAll("text"), (node) => node.textContent);
  expect(drawn).toEqual(expect.arrayContaining(fit.path.slice(1).map((step) => step.term)));
});

test("progress only rises, and an abort rejects", async () => {
  const fractions = [];
  await select("y ~ x1 + x3", data, { onProgress: (fraction) => fractions.push(fraction) });
  expect([fractions.toSorted((a, b) => a - b), fractions.at(-1)]).toEqual([fractions, 1]);
  const controller = new AbortController();
  const onProgress = (fraction) => fraction > 0.2 && controller.abort(new Error("enough"));
  await expect(select("y ~ .", data, { signal: controller.signal, onProgress })).rejects.toThrow("enough");
});

test.each([
  ["y ~ . - gruop", {}, 'no column "gruop"'],
  ["z ~ .", {}, 'no column "z"'],
  ["y ~ 1", {}, "no candidates"],
  ["y ~ . - 1", {}, "needs the intercept"],
  ["y ~ x1 + re(group)", {}, "put it in keep"],
  ["y ~ .", { keep: "(1 + x1 | group)" }, "correlations"],
  ["y ~ .", { keep: ["x1"] }, "right side of a formula"],
  ["y ~ .", { curves: ["x11"] }, "not a candidate"],
  ["y ~ .", { rule: "gcv" }, "rule"],
  ["y ~ .", { family: "negative-binomial" }, "theta"],
  ["y ~ .", { family: "poisson" }, "at least 0"],
  ["y ~ .", { ar1: true }, "ar1"],
])("%s with %j is refused", async (model, options, message) => {
  await expect(select(model, data, options)).rejects.toThrow(message);
});

test("a far value that may hide a predictor's effect gets a warning", async () => {
  const x = Array.from({ length: 100 }, (_, i) => i / 100);
  const y = x.map((value, i) => Math.sin(6 * value) + 0.3 * Math.sin(i * i));
  const fitWith = (far, curves) => forwardSelect("y ~ x", { x: [...x, far], y: [...y, 0] }, { curves });
  for (const [far, curves] of [
    [1e6, true],
    [-1e6, true],
    [30, false],
  ])
    expect((await fitWith(far, curves)).diagnostics.warnings.join()).toMatch(/a few values of x lie so far/);
  const near = await fitWith(500, true);
  expect(near.diagnostics.warnings).toEqual([]);
  expect(near.predict([0.25])[0]).toBeCloseTo(1, 0);
});
