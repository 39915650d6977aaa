// Whatever is given to a load, the formula parser or the file reader, it answers or throws an InputError, in bounded
// memory. FUZZ=20 runs twenty times the cases, from another seed.
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import fc from "fast-check";
import { InputError } from "splinery";
import { expect, test } from "vitest";
import { readTable } from "../src/files/table.ts";
import { describeCox } from "../src/methods/survival/cox-formula.ts";
import { describeFormula } from "../src/model/formula/formula.ts";
import { parse, print } from "../src/model/formula/syntax.ts";
import { answersOf, fixtures, openerOf, places } from "./support/saved-fixtures.ts";

const WIDTH = Number(process.env.FUZZ ?? 1);
const MOST_BYTES = 100e6;

/** Tries every case, so that one run shows each place that faults. */
async function fuzz(arbitrary, runs, attempt, show = JSON.stringify) {
  const faults = new Map();
  let refused = 0;
  for (const given of fc.sample(arbitrary, { seed: WIDTH, numRuns: runs * WIDTH })) {
    const before = process.memoryUsage().arrayBuffers;
    try {
      await attempt(given);
    } catch (error) {
      if (error instanceof InputError) refused++;
      else faults.set(String(error.stack).split("\n", 3).join(), show(given));
    }
    if (process.memoryUsage().arrayBuffers - before > MOST_BYTES) faults.set("runaway memory", show(given));
  }
  expect([...faults]).toEqual([]);
  expect(refused).toBeGreaterThan(0);
  expect(refused).toBeLessThan(runs * WIDTH);
}

const DAMAGE = fc.oneof(
  fc.constantFrom(undefined, null, true, "x", "", "(Intercept)", "__proto__", [], [[]], {}, { number: "NaN" }),
  fc.constantFrom(-1, 0, 1, 2, 4, 0.5, 1e-320, 1e5, 1e9, 1e308, -1e308),
  fc.constantFrom("drop", "repeat", "reverse", "neighbour"),
);

function damaged(parent, key, damage) {
  const value = parent[key];
  if (damage === "neighbour") return structuredClone(Object.values(parent).find((other) => other !== value));
  if (!Array.isArray(value)) return structuredClone(damage);
  const lists = { drop: value.slice(1), repeat: [...value, value.at(-1)], reverse: value.toReversed() };
  return structuredClone(typeof damage === "string" && Object.hasOwn(lists, damage) ? lists[damage] : damage);
}

test.each(fixtures())("a damaged $version/$name is refused, or can be used", async (own) => {
  const { length } = [...places(own.saved)];
  const edit = fc.tuple(fc.noBias(fc.nat(length - 1)), DAMAGE);
  const show = (edits) => {
    const keys = [...places(own.saved)];
    return `${own.name} ${JSON.stringify(edits.map(([place, damage]) => [keys[place][1], place, damage]))}`;
  };
  const attempt = async (edits) => {
    const saved = structuredClone(own.saved);
    const all = [...places(saved)];
    for (const [place, damage] of edits) all[place][0][all[place][1]] = damaged(...all[place], damage);
    const fit = openerOf(own)(JSON.stringify(saved));
    await answersOf(fit, own.at);
    String(fit.summary?.());
    JSON.stringify(fit);
  };
  await fuzz(fc.array(edit, { minLength: 1, maxLength: 2 }), 60, attempt, show);
});

const formulas = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(..."x z g . pi 0 1 2 1e9 NA TRUE 're' 'fs' `a\\`b` `` __proto__".split(" ")),
    fc
      .tuple(tie("term"), fc.constantFrom(..."+ + - * / : ^ | || ~ == <".split(" ")), tie("term"))
      .map((own) => own.join(" ")),
    tie("term").map((own) => `-${own}`),
    fc
      .tuple(
        fc.constantFrom("", ..."s te ti re c I log factor offset cbind tv strata Surv constructor".split(" ")),
        fc.array(tie("argument"), { maxLength: 3 }),
      )
      .map(([name, args]) => `${name}(${args})`),
  ),
  argument: fc
    .tuple(
      fc.constantFrom("", "", "", ..."k= by= bs= m= sp= subject= period= xt= slope= event=".split(" ")),
      tie("term"),
    )
    .map((own) => own.join("")),
})).term;

test("any text is a formula or is refused, and a tree prints as text that parses to itself", async () => {
  const left = fc.oneof(fc.constantFrom("y", "Surv(time, event)"), formulas);
  const whole = fc.tuple(left, formulas).map((sides) => sides.join(" ~ "));
  await fuzz(fc.oneof({ arbitrary: whole, weight: 5 }, fc.string({ unit: "binary" })), 1500, (formula) => {
    const printed = print(parse(formula), true);
    expect(print(parse(printed), true)).toBe(printed);
    (formula.startsWith("Surv") ? describeCox : describeFormula)(formula);
  });
});

const bytesOf = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const CSV =
  'day;"site, name";size\r\n14/03/2021;"Zürich ""N""";1.234,5\r\n15/03/2021;Oslo;NA\r\n16/03/2021;Oslo;-3 %\r\n';
const ROWS = [
  { day: "2021-03-14T10:00Z", site: { name: "a\u00e9\n" }, size: 1.5e3 },
  { day: null, size: [1] },
];
const table = tableFromArrays({ x: [1.5, null, 3], g: ["a", "b", "a"], day: [1, 2, 3].map((own) => new Date(own)) });

test.each(
  Object.entries({
    CSV,
    "UTF-16": Buffer.from(`\ufeff${CSV}`, "utf16le"),
    gzip: gzipSync(CSV),
    JSON: JSON.stringify(ROWS),
    "JSON columns": JSON.stringify({ x: [1, 2, null], g: ["a", "b", "c"] }),
    "JSON lines": ROWS.map((row) => JSON.stringify(row)).join("\n"),
    Arrow: tableToIPC(table, { format: "stream" }),
    "Arrow with LZ4": bytesOf("pyarrow-lz4.arrow"),
    "Arrow with Zstandard": bytesOf("pyarrow-zstd.arrow"),
  }),
)("a damaged file of %s is read or refused", async (name, content) => {
  const clean = Buffer.from(content);
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 127, 255, ...Buffer.from('"\\\n,;[]{}:')));
  const edit = fc.tuple(fc.noBias(fc.nat(clean.length - 1)), fc.constantFrom(1, 1, 1, 1, 0, 5, 1e6), byte);
  const attempt = async ([edits, size]) => {
    const bytes = [...clean];
    for (const [at, count, value] of edits) bytes.splice(at, count, value);
    const chunks = [Buffer.from(bytes.slice(0, size)), Buffer.from(bytes.slice(size))];
    const { columns } = await readTable({ name, chunks });
    expect(new Set(Object.values(columns).map(({ length }) => length)).size).toBeLessThan(2);
  };
  await fuzz(fc.tuple(fc.array(edit, { minLength: 1, maxLength: 3 }), fc.nat(clean.length)), 100, attempt);
});
