import { readdirSync, readFileSync } from "node:fs";
import { sep } from "node:path";
import { expect, test } from "vitest";
import { entries } from "../scripts/entries.mjs";
import { importFaults } from "./support/import-rule.ts";

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");

test("the source keeps to the order of folders in docs/architecture.md", () => {
  const files = readdirSync(new URL("../src", import.meta.url), { recursive: true })
    .filter((file) => /(?<!\.d)\.ts$/.test(file))
    .map((file) => file.replaceAll(sep, "/"));
  const sources = Object.fromEntries(files.map((file) => [file, read(`src/${file}`)]));
  const layers = Array.from(read("docs/architecture.md").matchAll(/^\| `src\/([\w.]+)`/gm), ([, name]) => name);
  expect(new Set(layers)).toEqual(new Set(files.map((file) => file.split("/")[0])));
  const browserEntries = [
    ...entries.map(({ source }) => source.replace("src/", "")),
    ...files.filter((file) => /\.(worker|thread)\.ts$/.test(file)),
    "engine/platform/browser.ts",
  ];
  expect(importFaults(sources, { layers, browserEntries })).toEqual([]);
});

test.each([
  ["math/a.ts", 'import type { B } from "../methods/one/b.ts";', "listed after it"],
  ["math/a.ts", 'export const later = () => import("../methods/one/b.ts");', "listed after it"],
  ["methods/two/c.ts", 'export { b } from "../one/b.ts";', "of another method"],
  ["math/a.ts", 'import { cpus } from "node:os";', "brings node:os into a browser"],
  ["math/a.ts", 'import "fs";', "brings fs into a browser"],
  ["other/d.ts", "", "no listed folder"],
])("%s with `%s` is a fault", (file, text, fault) => {
  const sources = { "math/a.ts": "", "methods/one/b.ts": 'import "../../math/a.ts";', [file]: text };
  const faults = importFaults(sources, { layers: ["math", "methods"], browserEntries: ["methods/one/b.ts"] });
  expect(faults).toEqual([expect.stringContaining(fault)]);
});
