import { createEngine, gam } from "splinery";
import { expect, test } from "vitest";
import { linspace } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const x = linspace(0, 1, 200);
const y = x.map((value, i) => Math.sin(6 * value) + 0.3 * Math.sin(i * i));
const warningsOf = async (formula, x) => (await gam(formula, { x, y }, { engine })).diagnostics.warnings;

test("gam warns of one far point, as smooth does", async () => {
  const far = [...x.slice(0, -1), 1e4];
  expect(await warningsOf("y ~ s(x)", far)).toEqual([expect.stringMatching(/^s\(x\): nearly all rows/)]);
  expect(String(await warningsOf('y ~ s(x, basis="osullivan")', far))).not.toMatch(/nearly all rows/);
  expect(await warningsOf("y ~ s(x)", x)).toEqual([]);
});
