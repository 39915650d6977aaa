import { readFileSync } from "node:fs";
import Papa from "papaparse";
import * as splinery from "splinery";
import { expect, test } from "vitest";

test("the examples of the manual of models run, one after another", async () => {
  const page = readFileSync(new URL("../docs/models.md", import.meta.url), "utf8");
  const code = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, block]) => block)
    .join("\n")
    .replace(/import (\{.*\}) from "splinery"/, "const $1 = splinery")
    .replace(/^import .*/gm, "");
  const AsyncFunction = (async () => {}).constructor;
  const run = new AsyncFunction(
    "splinery",
    "Papa",
    "readFileSync",
    "console",
    `${code}; return { fit, same, births, gap, slope };`,
  );
  const { fit, same, births, gap, slope } = await run(splinery, Papa, readFileSync, { log() {}, table() {} });
  expect([fit.n, fit.diagnostics.warnings, births.diagnostics.warnings]).toEqual([333, [], []]);
  expect(same.coefficients).toEqual(fit.coefficients);
  expect([...gap.lower, ...slope.estimate].every((value) => value > 0)).toBe(true);
});
