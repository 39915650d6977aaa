import { existsSync, readFileSync } from "node:fs";
import * as splinery from "splinery";
import { expect, test } from "vitest";
import { generator } from "./support/data.ts";

const root = new URL("../", import.meta.url);
const readme = readFileSync(new URL("README.md", root), "utf8");

test("the README's example runs, and its band holds the true curve", async () => {
  const code = readme
    .match(/```js\n(.*?)```/s)[1]
    .replace(/import (\{.*\}) from "splinery"/, "const $1 = splinery")
    .replaceAll("Math.random", "random");
  const printed = [];
  const print = (...values) => printed.push(values);
  const AsyncFunction = (async () => {}).constructor;
  await new AsyncFunction("splinery", "console", "random", code)(
    splinery,
    { log: print, table: print },
    generator(1).uniform,
  );
  const [[rows], [, summary]] = printed;
  expect(rows.map(({ at, estimate, se }) => Math.abs(estimate - Math.sin(6 * at)) < 3 * se)).toEqual([
    true,
    true,
    true,
  ]);
  expect(summary).toContain("binomial");
});

test("the README's links lead somewhere", () => {
  const links = Array.from(readme.matchAll(/\]\(([^)#]+)/g), ([, path]) => path);
  expect(links.filter((path) => !existsSync(new URL(path, root)))).toEqual([]);
});
