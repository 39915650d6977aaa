// Tries the manual as a reader would. A page's `js` blocks run in order, as one module at the root of a clone.
// A block that starts with "// Needs …" says what it lacks here, and is only parsed.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { afterEach, describe, expect, test, vi } from "vitest";
import { entries } from "../scripts/entries.mjs";
import { buildCommand, root } from "./support/command.ts";
import { generator } from "./support/data.ts";
import { anchorsOf, blocksOf, linksOf, pages, textOf } from "./support/manual.ts";
import { claims } from "./support/manual-claims.ts";

const command = await buildCommand();
symlinkSync(join(root, "examples"), join(command.folder, "examples"));

afterEach(() => {
  vi.restoreAllMocks();
  Reflect.deleteProperty(globalThis, "document");
});

async function runExamples(page, blocks) {
  const printed = [];
  for (const method of ["log", "table"] as const) {
    vi.spyOn(console, method).mockImplementation((...values) => printed.push(values));
  }
  vi.spyOn(Math, "random").mockImplementation(generator(1).uniform);
  const name = `${page.replaceAll("/", "-")}.js`;
  command.write(name, blocks.join("\n").replace(/^const /gm, "export const "));
  process.chdir(command.folder);
  const constants = await import(join(command.folder, name)).finally(() => process.chdir(root));
  return { constants, printed };
}

/** The lines that call the command, each with the file that it reads. */
const commandsOf = (page) =>
  blocksOf(page, "sh")
    .flatMap((block) => block.replaceAll("\\\n", "").split("\n"))
    .map((line) => /^(?:npx )?splinery (\w+ +(\S+).*)/.exec(line))
    .filter(Boolean)
    .map(([, args, input]) => ({ args, input }));

describe.each(pages)("%s", (page) => {
  const blocks = blocksOf(page, "js", "ts", "javascript", "typescript");
  const commands = commandsOf(page);

  test("its links, anchors and pictures exist", () => {
    const broken = linksOf(page).filter((link) => {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(root, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    });
    expect(broken).toEqual([]);
  });

  if (blocks.length > 0) {
    test("its examples run", async () => {
      for (const block of blocks) expect(() => transformSync(block, { format: "esm" })).not.toThrow();
      // A worker starts from the built package, so worker.test.ts runs that page's example in an installed copy.
      if (page === "docs/worker.md") return;
      const runnable = blocks.filter((block) => !block.startsWith("// Needs "));
      const { constants, printed } = await runExamples(page, runnable);
      claims[page]?.(constants, printed);
    });
  }

  if (commands.some(({ input }) => input.startsWith("examples/"))) {
    test("its commands run", () => {
      for (const { args, input } of commands) {
        // Any other input is the reader's own, unless an earlier line wrote it.
        if (!input.startsWith("examples/") && !existsSync(join(command.folder, input))) continue;
        const shell = ["-c", `"$0" "$1" ${args}`, process.execPath, command.script];
        const { status, stderr } = spawnSync("sh", shell, { cwd: command.folder, encoding: "utf8", timeout: 100_000 });
        expect(status, `splinery ${args}\n${stderr}`).toBe(0);
      }
    });
  }
});

test("each claim is of a page that has examples", () => {
  expect(Object.keys(claims).filter((page) => blocksOf(page, "js").length === 0)).toEqual([]);
});

test("the README lists every page, and some page shows each picture", () => {
  const listed = linksOf("README.md");
  expect(pages.filter((page) => page.startsWith("docs/") && !listed.includes(page))).toEqual([]);
  const shown = pages.flatMap((page) => linksOf(page).map((link) => join(dirname(page), link)));
  const pictures = readdirSync(join(root, "docs/images")).map((name) => `docs/images/${name}`);
  expect(pictures.filter((picture) => !shown.includes(picture))).toEqual([]);
});

test.each(entries)("the index names the exports of $specifier, and no others", ({ specifier, source }) => {
  const exported = Array.from(textOf(source).matchAll(/^export (?:type )?\{(.*?)\}/gms), ([, list]) =>
    list.match(/\w+(?=\s*(,|$))/g),
  ).flat();
  const section = textOf("docs/exports.md")
    .split(/^## /m)
    .find((text) => text.startsWith(`${specifier}\n`));
  const named = Array.from(section.matchAll(/`(\w+)`/g), ([, name]) => name);
  expect(new Set(named)).toEqual(new Set(exported));
});
