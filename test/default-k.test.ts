import { smooth, smoothMany } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample, truth } from "./support/data.ts";

const sizeOf = (fit) => fit.terms[0].k;
const wave = (cycles) => (x) => Math.sin(2 * Math.PI * cycles * x);

function rootMeanError(fit, x, curve) {
  return Math.sqrt(fit.predict(x).reduce((total, value, i) => total + (value - curve(x[i])) ** 2, 0) / x.length);
}

// At 68 and 136 cycles, whole cycles fit in each of the first basis's coarse bins.
test.each([5, 20, 68, 136])("it grows to follow %d cycles, in a batch too", async (cycles) => {
  const { x, y } = sample(4000, { curve: wave(cycles) });
  const fit = await smooth(x, y);
  expect(rootMeanError(fit, x, wave(cycles))).toBeLessThan(0.13);
  expect(sizeOf(fit)).toBeLessThanOrEqual(16 * cycles);
  for (const xs of [x, [x]]) expect(sizeOf((await smoothMany(xs, [y])).get(0))).toBe(sizeOf(fit));
});

test("it grows with n, so that the error goes on falling", async () => {
  const { x, y } = sample(200_000);
  expect(rootMeanError(await smooth(x, y), x, truth)).toBeLessThan(0.007);
});

test("it stays small for noise, even and uneven, and for a gentle curve", async () => {
  for (let seed = 1; seed <= 30; seed++) {
    const { x, y } = sample([25, 300, 3000][seed % 3], { seed, curve: () => 0 });
    const response = y.map((value, i) => (seed % 2 ? value * Math.exp(3 * x[i]) : value + Math.sin(3 * x[i])));
    expect(sizeOf(await smooth(x, response)), `seed ${seed}`).toBe(20);
  }
});

test.each(["pspline", "osullivan", "hermite"])(
  "with repeated x, %s grows as far as the distinct values",
  async (basis) => {
    const { normal } = generator(3);
    const x = Array.from({ length: 1550 }, (_, i) => (i % 31) / 30);
    const fit = await smooth(
      x,
      x.map((value) => wave(9)(value) + 0.3 * normal()),
      { basis },
    );
    expect(sizeOf(fit)).toBe(30);
    expect(rootMeanError(fit, x, wave(9))).toBeLessThan(0.1);
  },
);

test("x that even knots cannot follow gets a warning, whose advice works", async () => {
  const near = sample(300);
  const [x, y] = [
    [...near.x, 1000],
    [...near.y, 0],
  ];
  for (const fit of [await smooth(x, y), (await smoothMany([x], [y])).get(0)]) {
    expect(fit.diagnostics.warnings).toEqual([expect.stringContaining('use basis "osullivan"')]);
  }
  expect(rootMeanError(await smooth(x, y, { basis: "osullivan" }), near.x, truth)).toBeLessThan(0.1);
  expect(
    (
      await smooth(
        near.x.map((value) => Math.exp(5 * value)),
        near.y,
      )
    ).diagnostics.warnings,
  ).toEqual([]);
});

test("at its cap it says so", async () => {
  const x = linspace(0, 1, 3000);
  const fit = await smooth(x, x.map(wave(150)));
  expect(fit.diagnostics.warnings).toEqual([expect.stringContaining("the default k stops at 640")]);
});

test.each([
  {},
  { criterion: "gcv" },
  { criterion: "cv" },
  { criterion: "ml" },
  { criterion: "ubre", scale: 0.01 },
  { edf: 15 },
  { order: [1, 2] },
  { basis: "osullivan" },
  { basis: "hermite" },
])("a λ found with %j and passed back alone gives the same fit", async (options) => {
  for (const [seed, curve] of [truth, wave(1), (x) => x, () => 0].entries()) {
    const { x, y } = sample(90, { seed, curve });
    const weights = x.map((value) => 1e3 + value);
    const first = await smooth(x, y, { ...options, weights });
    const again = await smooth(x, y, { basis: options.basis, order: options.order, weights, lambda: first.lambda });
    expect(first.lambda.every(Number.isFinite)).toBe(true);
    expect(again.terms[0].knots).toEqual(first.terms[0].knots);
    expectClose(again.predict(), first.predict(), 1e-9);
  }
});

test.each(["pspline", "osullivan", "hermite"])(
  "the reported knots of %s, passed back, give the same fit",
  async (basis) => {
    const { x, y } = sample(90);
    const first = await smooth(x, y, { basis });
    expectClose((await smooth(x, y, { basis, knots: first.terms[0].knots })).predict(), first.predict(), 1e-7);
  },
);
