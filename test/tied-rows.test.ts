import { noiseVariance } from "splinery";
import { quantileSmooth, robustSmooth } from "splinery/robust";
import { density } from "splinery/shape";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

const { normal, uniform } = generator(8);
const rows = Array.from({ length: 1800 }, (_, i) => [i % 3, (i % 3) + normal()]);
const columns = (own) => [own.map(([x]) => x), own.map(([, y]) => y)] as const;
const [mixed, sorted] = [rows, rows.toSorted((a, b) => a[1] - b[1])].map(columns);

test.each(["gasser", "rice"] as const)("%s finds σ² in a table sorted by y", (method) => {
  expectClose(noiseVariance(...sorted, { method }), 1, 0.1);
  expect(noiseVariance(...sorted, { method })).toBe(noiseVariance(...mixed, { method }));
});

test("a median's standard error in a table sorted by y is √(π/2n)", async () => {
  const options = { tau: 0.5, degree: 1, k: 3, lambda: 0 };
  const { se } = (await quantileSmooth(...sorted, options)).band([0, 1, 2]);
  for (const own of se) expect(Math.abs(own / Math.sqrt(Math.PI / 1200) - 1)).toBeLessThan(0.2);
  expect(se).toEqual((await quantileSmooth(...mixed, options)).band([0, 1, 2]).se);
});

test("a robust fit does not depend on the order of tied rows", async () => {
  expectClose((await robustSmooth(...sorted)).band().upper, (await robustSmooth(...mixed)).band().upper, 1e-12);
});

test("a density of rounded values has the same bins in any units", async () => {
  const steps = [0, 400, ...Array.from({ length: 300 }, () => Math.round(400 * uniform() ** 2))];
  const { edf } = await density(steps);
  for (const scaled of [steps.map((step) => step / 4e5), steps.map((step) => 1.7e12 + 1000 * step)])
    expectClose((await density(scaled)).edf, edf, 1e-6);
});
