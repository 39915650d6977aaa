import * as Plot from "@observablehq/plot";
import { DOMParser, parseHTML } from "linkedom";
import { gam, InputError, load, mcmc, posterior, smooth, sweep } from "splinery";
import * as plots from "splinery/plot";
import { cox } from "splinery/survival";
import { describe, expect, test } from "vitest";
import { ticksOf } from "../src/plot/ticks.ts";
import { generator, linspace, logspace, sample } from "./support/data.ts";

const { plotBand, plotCriterion, plotDraws, plotFit, plotResiduals, plotSurface, plotTerms, plotTraces } = plots;
const { document } = parseHTML("<html>");

function sound(svg) {
  expect(svg.outerHTML).not.toMatch(/NaN|Infinity|undefined/);
  return svg;
}

const all = (svg, mark, tag) => [...svg.querySelectorAll(`[aria-label="${mark}"] ${tag}`)];
const texts = (svg) => [...svg.querySelectorAll("text")].map((text) => text.textContent);
const vertices = (path) => [...path.getAttribute("d").matchAll(/([-\d.]+),([-\d.]+)/g)].map(([, x, y]) => [+x, +y]);

/** A user's own plot of one mark, with its shapes read back in the units of the data. */
function composed(mark, options = {}) {
  const svg = sound(Plot.plot({ document, marks: [mark], ...options }));
  const back = ([x, y]) => [+svg.scale("x").invert(x), svg.scale("y")?.invert(y)];
  const paths = (name) => all(svg, name, "path").map((path) => vertices(path).map(back));
  const dots = all(svg, "dot", "circle").map((dot) => back(["cx", "cy"].map((name) => +dot.getAttribute(name))));
  return { svg, back, paths, dots };
}

const expectNear = (actual, expected, gap = 1e-3) =>
  expect(Math.max(...Array.from(expected, (value, i) => Math.abs(actual[i] - value)))).toBeLessThan(gap);
const xs = (points) => points.map(([x]) => x);
const ys = (points) => points.map(([, y]) => y);

const { uniform } = generator(3);
const { x, y: signal } = sample(120);
const z = x.map(() => 1 + 9 * uniform());
const g = Array.from(x, (_, i) => "abc"[i % 3]);
const id = Array.from(x, (_, i) => `p${i % 8}`);
const y = signal.map((value, i) => value + Math.log(z[i]) + (i % 3) + 0.3 * (i % 8));
const data = { x, y, z, g, id };
const curve = await smooth(x, signal, { k: 12 });
const model = await gam("y ~ s(x, k=8, by=g) + g + s(log(z), k=6) + re(id)", data);

describe("marks", () => {
  test("a fit's dots are its rows, and its curve and area are its band", () => {
    const { dots, paths } = composed(plots.fitMark(curve, { level: 0.8, points: 30 }));
    expectNear(xs(dots), x);
    expectNear(ys(dots), signal);
    const [line] = paths("line");
    const { estimate, lower, upper } = curve.band(xs(line), { level: 0.8 });
    expectNear(ys(line), estimate);
    expectNear(ys(paths("area")[0]), [...upper, ...lower.toReversed()]);
  });

  test("other covariates are held at their median, or where asked, with a curve for each level", () => {
    const sorted = z.toSorted((a, b) => a - b);
    for (const [at, held] of [
      [undefined, (sorted[59] + sorted[60]) / 2],
      [{ z: 2 }, 2],
    ]) {
      const { dots, paths } = composed(plots.fitMark(model, { at }));
      expect([dots.length, paths("line").length]).toEqual([0, 3]);
      for (const [i, line] of paths("line").entries())
        expectNear(ys(line), model.predict({ x: xs(line), z: held, g: "abc"[i] }));
    }
  });

  test("a term of arithmetic runs along its value, also in a loaded fit", () => {
    for (const [fit, rows] of [
      [model, 120],
      [load(model.toJSON()), 0],
    ]) {
      const { dots, paths } = composed(plots.termMark(fit, "s(log(z))"));
      const [line] = paths("line");
      expectNear(ys(line), model.predict({ z: xs(line).map(Math.exp) }, { include: "s(log(z))" }));
      expectNear([line[0][0], line.at(-1)[0]], [Math.min(...z), Math.max(...z)].map(Math.log));
      expect(dots).toHaveLength(rows);
    }
  });

  test("a random term shows its coefficients in order, and a factor its contrasts with their intervals", () => {
    const effects = model.coefficients.filter((_, j) => model.coefficientNames[j].startsWith("re(id)"));
    expectNear(xs(composed(plots.termMark(model, "re(id)")).dots), effects.toSorted());
    const { svg, back, dots } = composed(plots.termMark(model, "g", { level: 0.6827 }));
    const { estimate, se } = model.parametric.find(({ name }) => name === "gc");
    expectNear([dots[0][0], dots[2][0]], [estimate, 0]);
    const interval = all(svg, "rule", "line")[1];
    expectNear(
      ["x1", "x2"].map((end) => back([+interval.getAttribute(end), 0])[0]),
      [estimate - se, estimate + se],
      0.02 * se,
    );
  });

  test("faint curves are draws, and traces are chains", async () => {
    const draws = await posterior(curve, { draws: 6 });
    const lines = composed(await plots.drawsMark(curve, draws, { count: 3, points: 20 })).paths("line");
    const curves = await draws.predict(xs(lines[0]));
    expect(lines).toHaveLength(3);
    for (const [i, line] of lines.entries()) expectNear(ys(line), curves[2 * i]);
    const chains = await mcmc(curve, { chains: 2, draws: 50 });
    expectNear(
      ys(composed(plots.traceMark(curve, chains, "λ")).paths("line")[1]),
      chains.lambda.slice(50).map(Math.log10),
    );
    expect(texts(sound(plotTraces(curve, chains, { document })))).toEqual(
      expect.arrayContaining(["λ", "scale", "edf"]),
    );
    sound(await plotDraws(model, await posterior(model, { draws: 20 }), { document, terms: "s(x)", count: 2 }));
    await expect(plotDraws(model, draws, { document })).rejects.toThrow("another fit");
  });

  test("the criterion's line is the sweep, in any order, less λ = 0", async () => {
    const swept = await sweep(curve, { lambda: [...logspace(-2, 1, 20).toReversed(), 0] });
    const { paths, dots } = composed(plots.criterionMark(curve, swept));
    expectNear(ys(paths("line")[0]), swept.reml.slice(0, 20).reverse());
    expectNear(dots[0], [Math.log10(curve.lambda[0]), curve.criterion.value], 0.05);
  });

  test("over two λ the best is marked, on uneven and unsorted axes", async () => {
    const fit = await gam("y ~ s(x, k=8) + s(z, k=6)", data);
    const swept = await sweep(fit, { lambda: [[1e-3, 10, 0.1, 1e4], logspace(-3, 5, 7)] });
    expectNear(composed(plots.criterionMark(fit, swept)).dots[0], swept.best.lambda.map(Math.log10));
    expect(texts(sound(plotCriterion(fit, await plots.sweepAround(fit, { count: 6 }), { document })))).toContain(
      "REML above the best",
    );
  });

  test("a plane's contours lie where it has their height, and stop out of reach of the rows", async () => {
    const u = z.map((value, i) => value * x[i]);
    const fit = await gam("y ~ x + u", { x, u, y: x.map((value, i) => 10 * value + u[i] + 1e-3 * (i % 2)) });
    const [right, top] = [Math.max(...x), Math.max(...u)];
    const isInside = ([a, b]) => a > 0.05 && a < right - 0.05 && b > 0.5 && b < top - 0.5;
    const contours = composed(plots.surfaceMark(fit, { data: false }))
      .paths("contour")
      .slice(3, -3);
    expect(contours.length).toBeGreaterThan(2);
    for (const contour of contours) {
      const heights = contour.filter(isInside).map(([a, b]) => 10 * a + b);
      expect(heights.length).toBeGreaterThan(5);
      expectNear(
        heights,
        heights.map(() => Math.round(heights[0])),
        0.01,
      );
    }
    const reachesCorner = (options) =>
      composed(plots.surfaceMark(fit, options))
        .paths("contour")[0]
        .some(([a, b]) => a < 0.2 && b > 0.8 * top);
    expect([reachesCorner({}), reachesCorner({ reach: 0.1 })]).toEqual([true, false]);
  });

  test("residual checks count each row of some weight once", async () => {
    const fit = await curve.refit({ weights: x.map((_, i) => +(i < 101)) });
    const residuals = fit.residuals().slice(0, 101);
    expectNear(ys(composed(plots.residualMark(fit)).dots), residuals);
    const { dots } = composed(plots.residualMark(fit, "quantiles"));
    expectNear(ys(dots), residuals.toSorted());
    // R: qnorm(ppoints(101))[c(1, 51)]
    expectNear([dots[0][0], dots[50][0]], [-2.579268, 0]);
    const { svg, back } = composed(plots.residualMark(fit, "histogram"));
    expect(
      all(svg, "rect", "rect").reduce((total, bar) => total + back([0, +bar.getAttribute("y")])[1], 0),
    ).toBeCloseTo(101);
  });
});

describe("whole plots", () => {
  test("each term has a panel, with or without the rows", () => {
    for (const fit of [model, load(model.toJSON())]) {
      const svg = sound(plotTerms(fit, { document }));
      expect(texts(svg)).toEqual(expect.arrayContaining(["s(x):g", "a", "s(log(z))", "re(id)", "p7"]));
      expect(all(svg, "line", "path")).toHaveLength(4);
      sound(plotSurface(fit, { document, points: 8 }));
      sound(plotFit(fit, { document, x: "z" }));
    }
  });

  test("a Cox model shows its varying effect over its failures, and its survival in steps", async () => {
    const time = z.map((value, i) => value / (1 + x[i]));
    const fit = await cox("Surv(time, event) ~ tv(x, k=6) + strata(g)", {
      time,
      x,
      g,
      event: x.map((_, i) => +(i < 40)),
    });
    const { svg, paths } = composed(plots.termMark(fit, "tv(x)"), { width: 1e6 });
    expectNear(ys(paths("line")[0]), fit.predict(xs(paths("line")[0]), { include: "tv(x)" }));
    expect(all(svg, "rug", "path")[0].getAttribute("d").split("M").length - 1).toBe(40);
    const steps = sound(plotBand(fit.survival({ x: 0.5, g: ["a", "c"] }), { document }));
    expect(texts(steps)).toEqual(expect.arrayContaining(["a", "c"]));
    const line = vertices(all(steps, "line", "path")[0]);
    expect(line.slice(1).every(([a, b], i) => a === line[i][0] || b === line[i][1])).toBe(true);
    for (const plot of [plotTerms, plotResiduals, plotSurface]) sound(plot(fit, { document }));
  });

  test("Dates get a time axis", async () => {
    const day = Array.from(x, (value) => new Date(Date.UTC(2015, 0, 1 + 2500 * value)));
    const fit = await gam("y ~ s(day, k=6) + z", { day, z, y });
    for (const svg of [
      plotFit(fit, { document }),
      plotTerms(load(fit.toJSON()), { document }),
      plotSurface(fit, { document }),
      plotBand(fit.band({ day, z: 1 }), { document }),
    ])
      expect(texts(sound(svg))).toContain("2018");
    expect(composed(plots.surfaceMark(fit)).svg.scale("x").type).toBe("utc");
  });

  test("many rows make a small picture", async () => {
    const many = sample(100_000);
    const fit = await smooth(many.x, many.y, { k: 12 });
    for (const plot of [plotFit, plotTerms, plotResiduals])
      expect(sound(plot(fit, { document })).outerHTML.length).toBeLessThan(300_000);
  });

  test("names and labels stay text", async () => {
    const name = "<b>&x";
    const label = '"><i>é</i>';
    const fit = await gam(`y ~ s(\`${name}\`, k=5, by=g) + g + z + re(h)`, {
      [name]: x,
      y,
      z,
      g: g.map((own) => label + own),
      h: id.map((own) => `<i>${own}`),
    });
    const options = { document, title: label, caption: `${label}\u0000` };
    for (const plot of [plotFit, plotTerms, plotSurface]) {
      const svg = new DOMParser().parseFromString(plot(fit, options).outerHTML, "image/svg+xml");
      expect(svg.querySelectorAll("b, i")).toHaveLength(0);
      expect(texts(svg)).toEqual(expect.arrayContaining([label, `${label}\ufffd`, expect.stringContaining(name)]));
    }
  });

  test("a fixed theme needs no CSS, and a user's marks share the scales", () => {
    const svg = plotFit(curve, { document, theme: "dark", marks: [Plot.dot([[x[0], signal[0]]])] });
    expect(svg.querySelector("rect").getAttribute("color")).toBe("#0d1117");
    expect(svg.outerHTML).not.toContain("light-dark");
    const dots = all(svg, "dot", "circle").map((dot) => ["cx", "cy"].map((name) => dot.getAttribute(name)));
    expect(dots[120]).toEqual(dots[0]);
  });

  test("a constant response draws", async () => {
    const flat = await gam("y ~ s(x, k=5) + z", { x, z, y: x.map(() => 2) });
    for (const plot of [plotFit, plotTerms, plotResiduals, plotSurface]) sound(plot(flat, { document }));
  });

  test.each([
    [() => plotFit(curve), "plotFit: there is no document"],
    [() => plotFit(curve, { document, widht: 3 }), '"width"'],
    [() => plotFit(model, { document, x: "g" }), "not a numeric covariate"],
    [() => plotFit(model, { document, at: { zz: 1 } }), "does not use"],
    [() => plotTerms(model, { document, terms: "s(w)" }), "not a term"],
    [() => plotSurface(curve, { document }), "two numeric covariates"],
    [() => plotResiduals(load(curve.toJSON()), { document }), "needs the data rows"],
    [() => plotBand(linspace(0, 1, 3), { document }), "the result of band()"],
    [() => plotCriterion(curve, {}, { document }), "result of sweep"],
  ])("refuses %s", (call, message) => {
    expect(call).toThrow(InputError);
    expect(call).toThrow(message);
  });
});

test.each([
  ["date", [16436, 18300], ["2015", "2016", "2017", "2018", "2019", "2020"]],
  ["date", [16440, 16800], ["2015-03", "2015-05", "2015-07", "2015-09", "2015-11"]],
  ["power", [-0.8, 0.1], ["0.2", "0.5", "1"]],
  ["root", [0, 4.5], ["0", "1", "4", "9", "16"]],
])("ticks of a %s axis over %j", (kind, range, expected) => {
  expect(ticksOf(kind, range, 5).map(({ text }) => text)).toEqual(expected);
});
