import { readFileSync } from "node:fs";
import Papa from "papaparse";
import * as splinery from "splinery";
import { expect, test } from "vitest";

function runPage(name, results) {
  const page = readFileSync(new URL(`../docs/${name}.md`, import.meta.url), "utf8");
  const code = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, block]) => block)
    .join("\n")
    .replace(/import (\{.*\}) from "splinery"/, "const $1 = splinery")
    .replace(/^import .*/gm, "");
  const AsyncFunction = (async () => {}).constructor;
  const run = new AsyncFunction("splinery", "Papa", "readFileSync", "console", `${code}; return { ${results} };`);
  return run(splinery, Papa, readFileSync, { log() {}, table() {} });
}

test("the examples of surfaces run", async () => {
  const { parts, slope } = await runPage("surfaces", "parts, slope");
  expect(parts.summary().terms[2].p).toBeLessThan(1e-10);
  expect(slope.upper[0]).toBeGreaterThan(0);
});

test("the examples of the manual of models run, one after another", async () => {
  const { fit, same, births, gap, slope } = await runPage("models", "fit, same, births, gap, slope");
  expect([fit.n, fit.diagnostics.warnings, births.diagnostics.warnings]).toEqual([333, [], []]);
  expect(same.coefficients).toEqual(fit.coefficients);
  expect([...gap.lower, ...slope.estimate].every((value) => value > 0)).toBe(true);
});
