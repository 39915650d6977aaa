import { readFileSync } from "node:fs";
import * as splinery from "splinery";
import { expect, test } from "vitest";
import { generator } from "./support/data.ts";

test("the examples of Bayesian checks run, one after another", async () => {
  const page = readFileSync(new URL("../docs/bayesian-checks.md", import.meta.url), "utf8");
  const code = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, block]) => block)
    .join("\n")
    .replace(/import (\{.*\}) from "splinery"/g, "const $1 = splinery")
    .replaceAll("Math.random", "random");
  const printed = [];
  const run = new (async () => {}).constructor("splinery", "console", "random", code);
  await run(splinery, { log: (...values) => printed.push(values) }, generator(1).uniform);
  const [[converged], [, , gap, se], [band]] = printed;
  expect(converged).toBe(true);
  expect(gap).toBeGreaterThan(4 * se);
  expect(band[0].lower).toBeGreaterThan(band[1].upper);
});
