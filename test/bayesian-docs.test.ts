import { readFileSync } from "node:fs";
import Papa from "papaparse";
import * as splinery from "splinery";
import { expect, test } from "vitest";

test("the examples of the manual of Bayesian fits run, where their data are shipped", async () => {
  const page = readFileSync(new URL("../docs/bayesian.md", import.meta.url), "utf8");
  const code = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, block]) => block)
    .filter((block) => !block.includes("union.csv"))
    .join("\n")
    .replace(/import (\{.*\}) from "splinery"/, "const $1 = splinery")
    .replace(/^import .*/gm, "");
  const AsyncFunction = (async () => {}).constructor;
  const names = ["splinery", "Papa", "readFileSync", "console"];
  const run = new AsyncFunction(...names, `${code}; return { chains, slope, at, vague, ratio };`);
  const { chains, slope, at, vague, ratio } = await run(splinery, Papa, readFileSync, { log() {} });
  expect([chains.diagnostics.warnings, vague.diagnostics.warnings]).toEqual([[], []]);
  expect([slope.upper[0] < 0, slope.lower[1] > 0, at.lower > 19, at.upper < 24, ratio.lower > 5]).not.toContain(false);
});
