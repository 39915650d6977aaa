import { Matrix } from "ml-matrix";
import { createEngine } from "splinery";
import { forwardSelect } from "splinery/variational";
import { afterAll, expect, test } from "vitest";
import { manyCandidates } from "../bench/forward-data.mjs";
import { expectClose } from "./support/close.ts";
import { densePql, splineColumns } from "./support/dense-forward.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
afterAll(() => engine.destroy());

const K = 8;
const dummies = (labels) => [...new Set(labels)].slice(1).map((level) => labels.map((own) => +(own === level)));
const columnsOf = (values) => (typeof values[0] === "string" ? dummies(values) : [values]);

test.each([
  ["gaussian", 100],
  ["binomial", 170],
  ["poisson", 120],
])("each score, criterion and edf of a %s path, and its fit, are those of a dense mixed model", async (family, n) => {
  const data = manyCandidates(n, 4, family, 3);
  const fit = await forwardSelect("y ~ .", data, { family, k: K, rule: "aic", maxSteps: 5, engine });
  expect(fit.selected.length).toBeGreaterThan(3);
  expect(fit.terms.length).toBeGreaterThan(1);

  const [names, blocks] = [[], []];
  let dense = densePql(family, data.y, [], []);
  expect(fit.path[0].criterion).toBeCloseTo(dense.marginalAic, 6);
  for (const { term, score, criterion, edf } of fit.path.filter(({ kept }) => kept).slice(1)) {
    const name = term.replace(/^s\((.*)\)$/, "$1");
    const isNew = !names.includes(name);
    const block = term === name ? undefined : splineColumns(data[name], K);
    const expected = block ? dense.curveScore(block, isNew && data[name]) : dense.lineScore(columnsOf(data[name]));
    expect(score / expected, term).toBeCloseTo(1, 3);
    if (isNew) names.push(name);
    if (block) blocks.push(block);
    dense = densePql(
      family,
      data.y,
      names.flatMap((own) => columnsOf(data[own])),
      blocks,
    );
    expect(criterion, term).toBeCloseTo(dense.marginalAic, 2);
    expect(edf, term).toBeCloseTo(dense.edf, 2);
  }
  expectClose(fit.predict(data, { scale: "link" }), dense.eta, 1e-5);
  expectClose(fit.lambda.toSorted(), dense.lambda.toSorted(), 1e-4);
});

test("a candidate with gaps is scored beside a column that marks them, and judged on the rows that have it", async () => {
  const { y, x2, x3 } = manyCandidates(90, 4, "poisson");
  const has = (_, i) => i % 5 > 0;
  const gappy = x3.map((value, i) => (has(value, i) ? value : null));
  const options = {
    family: "poisson",
    k: K,
    rule: "aic",
    curves: false,
    keep: `s(x2, basis="osullivan", k=${K})`,
    engine,
  };
  const { path } = await forwardSelect("y ~ x3", { y, x2, x3: gappy }, options);
  const Z = splineColumns(x2, K);
  const start = densePql("poisson", y, [x2], [Z]);
  expect(path[1].score).toBeCloseTo(start.lineScore([gappy.map(Number)], [y.map((_, i) => +has(_, i))]), 3);

  const rows = [...y.keys()].filter((i) => has(0, i));
  const aicWith = (...lines) =>
    densePql(
      "poisson",
      y.filter(has),
      lines.map((line) => line.filter(has)),
      [Z.subMatrixRow(rows)],
    ).marginalAic;
  expect(path.map(({ n }) => n)).toEqual([90, 72]);
  expect(path[1].criterion - path[0].criterion).toBeCloseTo(aicWith(x2, x3) - aicWith(x2), 2);
});

test("a kept random intercept is taken from the scores as its dense columns would be", async () => {
  const { y: plain, x3 } = manyCandidates(80, 4);
  const site = plain.map((_, i) => `site ${i % 8}`);
  const y = plain.map((value, i) => value + Math.sin(i % 8) * 2);
  const { path } = await forwardSelect(
    "y ~ .",
    { y, x3, site },
    { keep: "re(site)", curves: false, rule: "aic", engine },
  );
  const Z = new Matrix(site.map((own) => site.slice(0, 8).map((level) => +(own === level))));
  expect(path[1].score).toBeCloseTo(densePql("gaussian", y, [], [Z]).lineScore([x3]), 3);
  expect(path[1].criterion).toBeCloseTo(densePql("gaussian", y, [x3], [Z]).marginalAic, 2);
});
