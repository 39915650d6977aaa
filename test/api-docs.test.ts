import { readFileSync } from "node:fs";
import * as splinery from "splinery";
import { expect, test } from "vitest";
import { checkLimit } from "../src/data/limits.ts";
import { generator } from "./support/data.ts";

const page = (name) => readFileSync(new URL(`../docs/${name}`, import.meta.url), "utf8");

test("the examples of the API reference run, one after another", async () => {
  const code = Array.from(page("api.md").matchAll(/```js\n(.*?)```/gs), ([, block]) => block)
    .join("\n")
    .replace(/import (\{.*\}) from "splinery"/g, "const $1 = splinery")
    .replaceAll("Math.random", "random");
  const printed = [];
  const print = (...values) => printed.push(values);
  const AsyncFunction = (async () => {}).constructor;
  const run = new AsyncFunction("splinery", "console", "random", code);
  await run(splinery, { log: print, table: print }, generator(1).uniform);
  expect(printed[0][0]).toContain("s(x)");
  expect(printed.flat()).toContainEqual(Uint8Array.of(0, 0, 1));
});

test.each([
  ["Rows", "rows"],
  ["Points", "points"],
  ["Basis functions", "k"],
  ["Dense coefficients", "dense coefficients"],
  ["Replicates", "replicates"],
  ["Series", "series"],
  ["Values of λ", "values of λ"],
  ["Folds", "folds"],
  ["Numbers", "numbers in one result"],
])("the stated limit on %s is the one in force", (row, kind) => {
  const stated = page("limitations.md").match(new RegExp(`^\\| ${row}[^|]*\\| ([\\d,]+) `, "m"))[1];
  const limit = Number(stated.replaceAll(",", ""));
  expect(() => checkLimit(kind, limit)).not.toThrow();
  expect(() => checkLimit(kind, limit + 1)).toThrow(`past the limit of ${stated}`);
});
