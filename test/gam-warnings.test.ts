import { bootstrap, gam } from "splinery";
import { expect, test } from "vitest";
import { generator, linspace, sample } from "./support/data.ts";

const data = sample(200);
const warningsOf = ({ diagnostics }) => diagnostics.warnings.join("\n");

test("knots too uneven for the normal equations are named", async () => {
  const fitWith = (far) => gam('y ~ s(x, basis="osullivan", k=20)', { ...data, x: data.x.with(0, far) });
  expect(warningsOf(await fitWith(1e6))).toMatch(/s\(x\): its knots are spaced too unevenly/);
  expect(warningsOf(await fitWith(100))).toBe("");
});

test("a Gaussian random intercept with a level for each row is named", async () => {
  const rows = { ...data, id: data.x.map((_, i) => i), pair: data.x.map((_, i) => i >> 1) };
  expect(warningsOf(await gam("y ~ x + re(id)", rows))).toMatch(/re\(id\) has a level for each row/);
  expect(warningsOf(await gam("y ~ x + re(pair)", rows))).toBe("");
});

test("a refit says when it leaves new values out", async () => {
  const fit = await gam("y ~ s(x, k=10)", { ...data, y: data.y.with(3, null) });
  expect(warningsOf(await fit.refit({ y: data.y }))).toMatch(/1 values of y lie in rows that the first fit dropped/);
  expect(warningsOf(await fit.refit({ y: data.y.with(3, null) }))).toBe("");
});

test("separated replicates are reported", async () => {
  const x = linspace(0, 1, 30);
  const resampled = async (isSuccess) =>
    warningsOf(
      await bootstrap(await gam("b ~ x", { x, b: x.map((_, i) => +isSuccess(i)) }, { family: "binomial" }), {
        replicates: 100,
      }),
    );
  expect(await resampled((i) => i === 13 || (i > 14 && i !== 16))).toMatch(/separation: about \d+ of 100/);
  expect(await resampled((i) => i % 2 === 0)).toBe("");
});

test("ρ is found when no two rows are adjacent", async () => {
  const { normal } = generator(3);
  let error = 0;
  const x = linspace(0, 1, 2000);
  const y = x.map((_, i) => {
    error = 0.8 * error + normal();
    return i % 2 ? null : error;
  });
  expect((await gam("y ~ x", { x, y }, { ar1: true })).rho).toBeCloseTo(0.8, 1);
});

test("a band under the inverse link holds its estimate on either side of η = 0", async () => {
  const y = data.x.map((x, i) => (1 + 0.3 * Math.sin(i)) / (1.1 - x));
  const fit = await gam("y ~ x", { x: data.x, y }, { family: "gamma", link: "inverse" });
  const { estimate, lower, upper } = fit.band(linspace(1, 1.2, 101));
  expect(estimate.some((value) => value < 0)).toBe(true);
  expect(estimate.every((value, i) => lower[i] <= value && value <= upper[i])).toBe(true);
});
