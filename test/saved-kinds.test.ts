// The promise of docs/saved-models.md. WRITE_FIXTURES=1 writes the file of any recipe that has none in today's format.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { InputError } from "splinery";
import { describe, expect, test } from "vitest";
import { ENTRY_OF_FIELD, ENTRY_OF_KIND } from "../src/api/saved-kinds.ts";
import { loadModel } from "../src/cli/fitters/index.ts";
import { expectClose } from "./support/close.ts";
import { answersOf, ENTRIES, FOLDER, fixture, fixtures, openerOf } from "./support/saved-fixtures.ts";
import { RECIPES } from "./support/saved-recipes.ts";

/** The functions of the entries that make no kind of file of their own. */
const OTHERS = `bootstrap posterior compare lrt mcmc noiseVariance smoothMany sweep createEngine sizer predictGrid
  load loadTotals`.split(/\s+/);

const entryOf = (maker) => Object.keys(ENTRIES).find((entry) => maker in ENTRIES[entry]);

function expectAnswers(answers, expected) {
  expect(Object.keys(answers)).toEqual(Object.keys(expected));
  for (const name of Object.keys(expected)) expectClose(answers[name], expected[name], 1e-9, name);
}

test.each(RECIPES)("what is saved today has a fixture, and opens as it was: %s", async (name, maker, args, at) => {
  const entry = entryOf(maker);
  const made = await ENTRIES[entry][maker](...args);
  if ("merge" in made) made.add(args[1]);
  const today = { entry, at, expected: await answersOf(made, at), saved: JSON.parse(JSON.stringify(made)) };
  expectAnswers(await answersOf(openerOf(today)(today.saved), at), today.expected);
  const version = `v${today.saved.version}`;
  const file = new URL(`${version}/${name}.json`, FOLDER);
  if (process.env.WRITE_FIXTURES && !existsSync(file)) {
    mkdirSync(new URL(version, FOLDER), { recursive: true });
    writeFileSync(file, `${JSON.stringify(today)}\n`);
  }
  expect(fixture(name, version).saved.kind).toBe(today.saved.kind);
});

test("every function that fits has a recipe, and every kind a fixture", () => {
  const functions = Object.values(ENTRIES).flatMap((own) =>
    Object.keys(own).filter((name) => /^[a-z]/.test(name) && typeof own[name] === "function"),
  );
  expect(functions.filter((name) => !OTHERS.includes(name) && !RECIPES.some(([, own]) => own === name))).toEqual([]);
  const files = fixtures().map(({ saved }) => saved);
  expect(new Set(files.map(({ kind }) => kind))).toEqual(new Set(Object.keys(ENTRY_OF_KIND)));
  for (const field of Object.keys(ENTRY_OF_FIELD))
    expect(
      files.some((saved) => saved[field] ?? saved.model?.[field]),
      field,
    ).toBe(true);
});

describe.each(fixtures())("$version/$name", (own) => {
  const { saved, at, expected } = own;
  const open = openerOf(own);
  const text = JSON.stringify(saved);

  test("gives the numbers that were kept", async () => expectAnswers(await answersOf(open(text), at), expected));

  test("is refused if it is cut short, or from a later version", () => {
    expect(() => open(text.slice(0, -20))).toThrow("not JSON");
    expect(() => open({ ...saved, version: 99 })).toThrow(/format version 99.*upgrade splinery/);
    expect(() => open({ ...saved, version: undefined })).toThrow("damaged: version");
  });

  test("opens in any other entry, or is sent to one that opens it", () => {
    const loaders = [ENTRIES.splinery.loadTotals, ...Object.values(ENTRIES).flatMap(({ load }) => load ?? [])];
    for (const load of loaders) {
      let opened = null;
      try {
        opened = load(text);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        const [, name, entry] = /open it with the (\w+) of "(.+)"/.exec(error.message) ?? expect.fail(error.message);
        expect(ENTRIES[entry][name](text).constructor).toBe(open(text).constructor);
      }
      if (opened?.predict) expectClose(opened.predict(at), expected.estimate, 1e-9);
    }
  });

  test("opens for the predict command", async () => {
    if (saved.kind === "totals") await expect(loadModel(text)).rejects.toThrow("loadTotals");
    else expectClose((await loadModel(text)).band(at).upper, expected.upper, 1e-9);
  });
});
