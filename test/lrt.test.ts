import { gam, load, lrt, smooth } from "splinery";
import { expect, test } from "vitest";
import { fTail } from "../src/math/special.ts";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample } from "./support/data.ts";

const share = (values, holds) => values.filter(holds).length / values.length;

// In a balanced one-way layout the statistic is a function of the F ratio, so all of the test has a closed form.
test.each([
  [8, 5, 0.5],
  [1000, 3, 0.2],
])("%i groups of %i give the analysis of variance", async (groups, each, sd) => {
  const { normal } = generator(2);
  const cells = Array.from({ length: groups }, () => sd * normal()).map((effect) =>
    Array.from({ length: each }, () => effect + normal()),
  );
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const squares = (values, centre = mean(values)) => values.reduce((sum, value) => sum + (value - centre) ** 2, 0);
  const [between, within] = [groups - 1, groups * (each - 1)];
  const F = (each * squares(cells.map(mean))) / between / (mean(cells.map((own) => squares(own))) / (each - 1));
  const data = { y: cells.flat(), g: cells.flatMap((own, g) => own.map(() => `g${g}`)) };
  const { statistic, p, massAtZero } = await lrt(await gam("y ~ (1 | g)", data), { draws: 20_000 });
  const df = between + within;
  expectClose(statistic, df * Math.log((between * F + within) / df) - between * Math.log(F), 1e-4);
  const exact = fTail(F, between, within);
  expect(Math.abs(p - exact)).toBeLessThan(4 * Math.sqrt(exact / 20_000) + 1e-4);
  expect(Math.abs(massAtZero - (1 - fTail(1, between, within)))).toBeLessThan(0.012);
});

test("the simulated null is that of refits to noise about a line", async () => {
  const { normal } = generator(4);
  const x = linspace(0, 1, 30);
  const noise = () => x.map((value) => 3 * value + normal());
  const fit = await smooth(x, noise(), { k: 10 });
  const { simulated, massAtZero } = await lrt(fit);
  const refitted = [];
  for (let i = 0; i < 1200; i++) {
    const own = await fit.refit({ y: noise() });
    refitted.push(2 * ((await own.refit({ lambda: 1e12 })).criterion.value - own.criterion.value));
  }
  expect(massAtZero).toBeGreaterThan(0.6);
  for (const cut of [1e-3, 0.5, 2, 4]) {
    const expected = share(simulated, (value) => value > cut);
    expect(Math.abs(share(refitted, (value) => value > cut) - expected)).toBeLessThan(3.5 * Math.sqrt(expected / 1200));
  }
});

test.each([undefined, 1])("smooth and gam give one test, however λ was chosen (scale %s)", async (scale) => {
  const data = sample(80, { sd: 1 });
  const curve = await lrt(await smooth(data.x, data.y, { k: 12, lambda: 5, scale }), { draws: 500 });
  const model = await lrt(await gam("y ~ s(x, k = 12)", data, { criterion: "gcv", scale }), { draws: 500 });
  expect(curve.statistic).toBeGreaterThan(1);
  expectClose(model.statistic, curve.statistic, 1e-4);
  expectClose(model.simulated, curve.simulated, 1e-5);
});

test("what cannot be tested is refused", async () => {
  const data = { ...sample(60), z: sample(60, { seed: 2 }).x };
  const fit = await gam("y ~ s(x, k = 6) + s(z, k = 6, order = c(1, 2))", data);
  await expect(lrt(fit)).rejects.toThrow(/term.*s\(x\)/);
  await expect(lrt(fit, { term: "s(z)" })).rejects.toThrow("has 2 variances");
  await expect(lrt(load(JSON.stringify(fit)))).rejects.toThrow("needs the data rows");
  await expect(lrt(await gam("y ~ x", data))).rejects.toThrow("no smooth or random term");
  const g = data.x.map((_, i) => `g${i % 4}`);
  await expect(lrt(await gam("y ~ g + (1 | g)", { ...data, g }))).rejects.toThrow("adds nothing");
});
