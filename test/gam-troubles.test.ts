import { createEngine, gam } from "splinery";
import { describe, expect, test } from "vitest";
import { newton } from "../src/math/newton.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";
import { responses } from "./support/responses.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const data = responses();
const { x, z, g, binary, count } = data;
const model = (terms, y, options, more = {}) => gam(`y ~ ${terms}`, { ...data, y, ...more }, { engine, ...options });

function expectTrouble({ diagnostics }, words) {
  expect(diagnostics.converged).toBe(false);
  expect(diagnostics.warnings.join("\n")).toMatch(words);
}

describe.each([
  {},
  { link: "probit" },
  { link: "cloglog" },
  { criterion: "ubre" },
  { criterion: "ml" },
  { optimizer: "sop" },
  { select: true },
  { family: "quasibinomial" },
])("binary separation with %j", (options) => {
  const ends = binary.map((y, i) => [0, y, 1][data.w[i] - 1]);
  test.each([
    ["a linear term", "z + s(x, k=8)", z.map((value) => +(value > 0.5)), /separation: z.* every value/],
    ["a linear term, with ties", "w + s(x, k=8)", ends, /separation: w predicts some/],
    ["a level", "g + s(x, k=8)", binary.map((y, i) => (g[i] === "c" ? 1 : y)), /separation: g predicts some/],
    ["the first level", "g + s(x, k=8)", binary.map((y, i) => (g[i] === "a" ? 0 : y)), /separation: g predicts some/],
    ["a smooth's line", "s(x, k=8)", x.map((value) => +(value > 0.5)), /separation: s\(x\) predicts every/],
    ["a smooth", "s(x, k=10)", x.map((value) => +(value > 0.3 && value < 0.7)), /separation: s\(x\) predicts every/],
    ["nothing but zeros", "s(x, k=8)", x.map(() => 0), /"y" is 0 in every row/],
    ["nothing but ones", "s(x, k=8)", x.map(() => 1), /"y" is 1 in every row/],
  ])("by %s", async (_, terms, y, words) => {
    expectTrouble(await model(terms, y, { family: "binomial", ...options }), words);
  });
});

describe.each(["poisson", "quasipoisson", "negative-binomial"])("%s", (family) => {
  test.each(["a", "c"])(
    "a level %s of zeros is reported, and the other rows are fitted as without it",
    async (level) => {
      const y = count.map((value, i) => (g[i] === level ? 0 : value));
      expectTrouble(await model("g + s(x, k=8)", y, { family }), /separation: g predicts some values/);
      const options = { family, lambda: 2, theta: family === "negative-binomial" ? 5 : undefined };
      const others = (values) => values.filter((_, i) => g[i] !== level);
      const without = await model("g + s(x, k=8)", y, { ...options, weights: g.map((own) => +(own !== level)) });
      expectClose(others((await model("g + s(x, k=8)", y, options)).fitted()), others(without.fitted()), 1e-6);
    },
  );

  test.each(["log", "identity", "sqrt"])("nothing but zeros, link %s", async (link) => {
    expectTrouble(
      await model(
        "s(x, k=8)",
        x.map(() => 0),
        { family, link },
      ),
      /"y" is 0 in every row/,
    );
  });
});

test.each([
  ["binomial", binary],
  ["poisson", count],
])("a stretch of zeros that only the penalty holds is a finite fit with a warning: %s", async (family, y) => {
  const { diagnostics } = await model(
    "s(x, k=10)",
    y.map((value, i) => (x[i] < 0.4 ? 0 : value)),
    { family },
  );
  expect(diagnostics).toMatchObject({ converged: true, warnings: [expect.stringMatching(/^near separation: s\(x\)/)] });
});

test("a level that a Gaussian model's log link cannot reach is reported", async () => {
  const y = data.real.map((value, i) => (g[i] === "b" ? -1 : value));
  expectTrouble(await model("g + s(x, k=8)", y, { link: "log" }), /separation: g|did not converge/);
});

test("a best fit at the edge of a link's range is reported", async () => {
  const ones = binary.map((y, i) => (x[i] > 0.6 ? 1 : y));
  expectTrouble(await model("s(x, k=8)", ones, { family: "binomial", link: "log" }), /did not converge.*link "log"/);
  const zeros = count.map((y, i) => (g[i] === "a" ? 0 : y));
  expectTrouble(await model("g", zeros, { family: "poisson", link: "identity" }), /did not converge|separation/);
});

test("Newton's method does not claim a minimum that it never reached", async () => {
  const probe = async (point) => ({
    x: point,
    value: -point[0],
    gradient: async () => Float64Array.of(-1),
    hessian: async () => Float64Array.of(0),
  });
  const bounds = { low: Float64Array.of(0), high: Float64Array.of(1e6) };
  expect((await newton(probe, await probe(Float64Array.of(1)), bounds, 1e-9)).converged).toBe(false);
});

test("no usable λ, and no valid start, are errors", async () => {
  const lone = g.with(0, "lone");
  await expect(model("lone + s(x, k=8)", data.real, { criterion: "cv" }, { lone })).rejects.toThrow(
    /no λ gives a usable fit/,
  );
  await expect(
    model(
      "s(x, k=8)",
      data.real.map((y) => -y),
      { link: "log" },
    ),
  ).rejects.toThrow(/no valid start/);
});

test.each([
  ["gaussian", data.real],
  ["poisson", count],
])("a rank-deficient %s model is fitted as the reduced one, and says so", async (family, y) => {
  const reduced = await model("g + s(x, k=8)", y, { family });
  const full = await model("g + h + x + s(x, k=8)", y, { family }, { h: g.map((level) => +(level === "b")) });
  expectClose(full.fitted(), reduced.fitted(), 1e-7);
  expectClose(full.edf, reduced.edf, 1e-6);
  expect(full.diagnostics).toMatchObject({
    converged: true,
    warnings: [expect.stringMatching(/rank deficient.* h, the unpenalized part of s\(x\)/)],
  });
});

describe("no false alarm", () => {
  const { uniform } = generator(3);
  const many = responses(1500);
  const drawn = (etaOf) => many.x.map((value) => +(uniform() < 1 / (1 + Math.exp(-etaOf(value)))));
  const year = z.map((value) => 2000 + 0.5 * value);
  test.each([
    ["nearly collinear columns", "year + I(year^2) + s(x, k=8)", binary, "binomial", { year }],
    ["a steep dose response", "x + s(z, k=6)", drawn((value) => 80 * (value - 0.5)), "binomial", many],
    ["rare events", "s(x, k=8)", drawn((value) => value - 5), "binomial", many],
    ["levels 10 decades apart", "g + s(x, k=8)", count.map((y, i) => (g[i] === "b" ? y : y * 1e10)), "poisson", {}],
    ["a random level of zeros", "re(g) + s(x, k=8)", count.map((y, i) => (g[i] === "b" ? 0 : y)), "poisson", {}],
  ])("%s", async (_, terms, y, family, more) => {
    expect((await model(terms, y, { family }, more)).diagnostics).toMatchObject({ converged: true, warnings: [] });
  });
});
