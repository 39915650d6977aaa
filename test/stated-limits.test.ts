import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { checkLimit } from "../src/data/limits.ts";

const page = (name) => readFileSync(new URL(`../docs/${name}`, import.meta.url), "utf8");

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
