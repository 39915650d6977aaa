import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as arrow from "@uwdata/flechette";
import { build } from "esbuild";
import fc from "fast-check";
import Papa from "papaparse";
import { gam, smooth } from "splinery";
import { describe, expect, test } from "vitest";
import { toCsv } from "../src/files/csv.ts";
import { parseDate } from "../src/files/dates.ts";
import { parseNumber } from "../src/files/numbers.ts";
import { recordsOf } from "../src/files/records.ts";
import { openTable, readTable } from "../src/files/table.ts";

function* cut(content, sizes = [Infinity]) {
  const bytes = Buffer.from(content);
  for (let at = 0, i = 0; at < bytes.length; at += sizes[i++ % sizes.length])
    yield bytes.subarray(at, at + sizes[i % sizes.length]);
}
const source = (content, sizes) => ({ name: "f", chunks: cut(content, sizes) });
const plain = ({ columns }) => Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, [...cells]]));
const any = (...names) => names.map((name) => [name, "any"]);
const read = async (content, requests, options) => plain(await readTable(source(content), requests, options));
const lines = (count, line) => Array.from({ length: count }, (_, row) => `${line(row)}\n`).join("");

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
  (text) => Buffer.from(text.replaceAll("€", "\x80").replaceAll("„", "\x84").replaceAll("“", "\x93"), "latin1"),
];
const inLocale = (locale, options) => {
  const { format } = new Intl.DateTimeFormat(locale, { timeZone: "UTC", ...options });
  return format;
};
const DATE_STYLES = [
  (date) => date.toISOString(),
  (date) => date.toISOString().slice(0, 10),
  (date) => date.toUTCString(),
  ...["en-US", "en-GB", "de-DE", "cs-CZ", "ja-JP"].map((locale) => inLocale(locale)),
  ...["medium", "full"].flatMap((dateStyle) => ["en-US", "en-GB"].map((locale) => inLocale(locale, { dateStyle }))),
];

test("any way to save a table gives the clean result, wherever the chunks are cut", async () => {
  const row = fc.record({
    day: fc.integer({ min: -20_000, max: 30_000 }).map((day) => new Date(86_400_000 * day)),
    site: fc.constantFrom("Oslo", "Zürich", "a, b; c", 'the "€" zone', "„groß“", "two\nlines"),
    size: fc.option(fc.integer().map((digits) => digits / 1000)),
  });
  const style = fc.record({
    delimiter: fc.constantFrom(",", ";", "\t", "|"),
    newline: fc.constantFrom("\n", "\r\n", "\r"),
    quotes: fc.boolean(),
    numbers: fc.constantFrom(...["en-US", "de-DE", "en-IN"].map((locale) => new Intl.NumberFormat(locale))),
    date: fc.constantFrom(...DATE_STYLES),
    missing: fc.constantFrom("", "NA", "#N/A", "null", "-"),
    names: fc.constantFrom(["day", "site", "size"], [" Day", "SITE ", " Size "]),
    title: fc.constantFrom([], [["Größe by site"], []]),
    gap: fc.constantFrom([], [[]], [["", "", ""]]),
    footer: fc.constantFrom([], [["Total", "", "7"], ["Source: a survey"]]),
    encode: fc.constantFrom(...ENCODINGS),
    pack: fc.constantFrom(Buffer.from, Buffer.from, gzipSync),
  });
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(
    fc.array(row, { maxLength: 40, size: "max" }),
    style,
    sizes,
    async (some, s, cuts) => {
      // The last row shows the order of day and month, and the decimal mark.
      const rows = [...some, { day: new Date("2021-03-14"), site: "Oslo", size: 1234.5 }];
      const cells = rows.map(({ day, site, size }) => [
        s.date(day),
        site,
        size === null ? s.missing : s.numbers.format(size),
      ]);
      const records = [...s.title, s.names, cells[0], ...s.gap, ...cells.slice(1), ...s.footer];
      const text = records.map((record) => Papa.unparse([record], s)).join(s.newline);
      expect(plain(await readTable(source(s.pack(s.encode(text)), cuts), any("day", "site", "size")))).toEqual({
        day: rows.map(({ day }) => day),
        site: rows.map(({ site }) => site),
        size: rows.map(({ size }) => size ?? NaN),
      });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("cells, numbers and dates agree with Papa Parse, Number and Date", () => {
  const cell = fc.string({ unit: fc.constantFrom("a", '"', ",", "\n", " ", "é") }).map((text) => `a${text}b`);
  const table = fc.array(fc.array(cell, { minLength: 1 }), { minLength: 1 });
  const date = fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
  const property = fc.property(
    table,
    fc.double({ min: -1e9, max: 1e9, noNaN: true }),
    fc.nat(12),
    date,
    (rows, x, digits, time) => {
      expect(recordsOf("f", Papa.unparse(rows, { newline: "\n" }), ",").map(({ cells }) => cells)).toEqual(rows);
      expect(parseNumber(x.toFixed(digits), ".")).toBe(Number(x.toFixed(digits)));
      expect(parseDate(time.toISOString(), "dmy")).toBe(time.getTime());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

describe("late in a long file", () => {
  const ROWS = 12_000;

  test("one cell settles the decimal mark and the order of dates", async () => {
    const clock = (row) => new Date(1000 * row).toISOString().slice(11, 19);
    const body = lines(ROWS, (row) => `03/04/2021 ${clock(row)};${((row + 1000) / 1000).toFixed(3)}`);
    const { t, y } = await read(`t;y\n${body}04/13/2021;0,5`, any("t", "y"));
    expect([t[0], t[ROWS - 1]]).toEqual([new Date("2021-03-04"), new Date("2021-03-04T03:19:59Z")]);
    expect([y[0], y[ROWS - 1], y[ROWS]]).toEqual([1000, 12_999, 0.5]);
  });

  test("so does a cell of a column that is not in use", async () => {
    const body = `y;z\n${lines(2000, () => "1,234;1")}`;
    expect((await read(`${body}1;0.5`, any("y"))).y[0]).toBe(1234);
    await expect(read(body, any("y"))).rejects.toThrow("give --decimal");
  });

  test("Windows-1252 is still recognized", async () => {
    const text = `a,b\n${lines(ROWS, () => "Oslo,1")}Zürich €,2`;
    expect((await read(ENCODINGS[4](text), any("a"))).a.at(-1)).toBe("Zürich €");
  });

  test("a fault is named by its line", async () => {
    const text = `a,b\n\n"x\ny",1\n${lines(ROWS, (row) => `z,${row}`)}\nz,oops`;
    await expect(read(text, any("b"))).rejects.toThrow(`line ${ROWS + 6}, column "b": "oops" is not a number`);
  });

  test("a group may be called Total", async () => {
    const body = `g,y\n${lines(600, () => "a,1")}`;
    expect((await read(`${body}Total,2\nTotal,3\nTotal,4`, any("y"))).y.slice(600)).toEqual([2, 3, 4]);
    expect((await read(`${body}Total,600`, any("y"))).y).toHaveLength(600);
  });

  test("a key of JSON may turn up", async () => {
    expect((await read(`${lines(2000, () => '{"x":1}')}{"y":2}`, any("y"))).y.slice(-2)).toEqual([NaN, 2]);
  });
});

describe("a stream", () => {
  function endless(start, filler) {
    const state = { bytes: 0, isClosed: false, name: "f" };
    async function* chunks() {
      try {
        yield Buffer.from(start);
        for (const chunk = Buffer.from(filler.repeat(5000)); ; state.bytes += chunk.length) yield chunk;
      } finally {
        state.isClosed = true;
      }
    }
    return Object.assign(state, { chunks: chunks() });
  }

  test("gives its header early, and is let go of", async () => {
    const pipe = endless("x,y\n", "1,2\n");
    const file = await openTable(pipe);
    expect([file.names, pipe.bytes]).toEqual([["x", "y"], 0]);
    file.close();
    await expect.poll(() => pipe.isClosed).toBe(true);
  });

  test.each([
    ["x", "y", "line 1 is past the limit of 2,000,000 characters in a row"],
    [`x,y\n${"1,2\n".repeat(600)}1,"`, "1,2\n", "line 602 is past the limit of 2,000,000 characters in a row; a quote"],
    ['[{"x":"', "y", "line 1 is past the limit of 2,000,000 characters in a row"],
    [`${"a,".repeat(50_000)}x\n`, "1\n", "past the limit of 50,000 columns"],
  ])("past a limit is refused at once (%#)", async (start, filler, message) => {
    const pipe = endless(start, filler);
    await expect(readTable(pipe, any("x"))).rejects.toThrow(message);
    expect(pipe.bytes).toBeLessThan(2_100_000);
  });

  test.each([Buffer.from, gzipSync])("stops on an abort, though it has stalled (%#)", async (pack) => {
    const chunks = new ReadableStream({ start: (queue) => queue.enqueue(pack(`x\n${lines(2000, (row) => row)}`)) });
    const reading = readTable({ name: "f", chunks }, any("x"), { signal: AbortSignal.timeout(50) });
    await expect(reading).rejects.toMatchObject({ name: "TimeoutError" });
  });

  test("reports its progress in stored bytes", async () => {
    const blob = new Blob([`x\n${lines(40_000, (row) => row)}`]);
    const fractions = [];
    const onProgress = ({ fraction }) => fractions.push(fraction);
    await readTable({ name: "f", chunks: blob.stream(), size: blob.size }, undefined, { onProgress });
    expect(fractions.length).toBeGreaterThan(2);
    expect(fractions).toEqual([...fractions.slice(0, -1).sort(), 1]);
  });
});

describe("JSON", () => {
  const rows = [
    { x: 1.234, g: 'a"}]\\', t: "2021-03-14" },
    { x: null, g: "é", t: "2021-03-15" },
  ];
  const by = (column) =>
    Object.fromEntries(["x", "g", "t"].map((name) => [name, column(rows.map((row) => row[name]))]));
  const json = JSON.stringify;

  test.each(
    Object.entries({
      rows: json(rows, null, 2),
      "an object a line": rows.map((row) => json(row)).join("\r\n"),
      columns: json(by((cells) => cells)),
      "columns in an array": json([{ title: "one trace", ...by((cells) => cells) }]),
      "rows under a key": json({ count: 2, data: rows }),
      "pandas' columns": json(by((cells) => ({ ...cells }))),
      "pandas' split": json({ columns: ["x", "g", "t"], index: [0, 1], data: rows.map(Object.values) }),
      "arrays under a header": json([["x", "g", "t"], ...rows.map(Object.values)]),
      "a fenced block with a comment": `\`\`\`json\n// saved [today]\n${json(rows)}\n\`\`\``,
      "Python's NaN": json(rows).replace("null", "NaN"),
      "a key left out, and one in capitals": json(rows).replace('"x":null,"g"', '"G"'),
    }),
  )("of %s", async (_, text) => {
    const expected = { x: [1.234, NaN], g: rows.map(({ g }) => g), t: rows.map(({ t }) => new Date(t)) };
    for (const encode of ENCODINGS) expect(plain(await readTable(source(encode(text), [3])))).toEqual(expected);
    expect(plain(await readTable(source(text.replace(/[{,]/, `$&${" ".repeat(1100)}`), [1])))).toEqual(expected);
  });

  test("keeps each digit of an identifier", async () => {
    const { id } = await read('[{"id":9007199254740993},{"id":9007199254740992}]', [["id", "text"]]);
    expect(id).toEqual(["9007199254740993", "9007199254740992"]);
  });

  test.each([
    ['[{"x":1},\n{"x":2}', "may have been cut short"],
    ['[{"x":1},\n{"x":2 3}]', "line 2: not valid JSON"],
    ['[{"x":1},{"x":[2]}]', 'row 2, column "x": [2] is not a single value'],
    ['[{"x":1},{"x":2},{"x":1e999}]', "is not finite"],
    ['[{"xx":1},{"xx":2}]', 'no column "x"'],
    ["[1, 2]", "each row must be an object"],
    ["[]", "has no rows"],
  ])("refuses %j", (text, message) => expect(read(text, any("x"))).rejects.toThrow(message));
});

describe("Arrow", () => {
  const days = [new Date("2021-03-14"), null, new Date("1960-01-02")];
  const data = {
    x: [1.5, null, 3],
    n: [1n, null, 2n ** 40n],
    id: [2n ** 60n + 1n, 2n ** 60n, null],
    g: ["a", null, "b"],
    d: days,
    t: days,
  };
  const types = {
    x: arrow.float32(),
    n: arrow.int64(),
    id: arrow.int64(),
    d: arrow.dateDay(),
    t: arrow.timestamp(arrow.TimeUnit.NANOSECOND),
  };
  const table = arrow.tableFromArrays(data, {
    types: { ...types, g: arrow.dictionary(arrow.utf8()) },
    maxBatchRows: 2,
  });

  test("a column that is passed on has one spelling of its dates, and keeps its lists", async () => {
    const t = [new Date("2021-03-14"), new Date("2021-03-14T06:00Z")];
    const bytes = arrow.tableToIPC(arrow.tableFromArrays({ t, list: [[1n, 2n], [2n ** 60n]] }));
    expect(
      await read(
        bytes,
        ["t", "list"].map((name) => [name, "verbatim"]),
      ),
    ).toEqual({
      t: t.map((date) => date.toISOString()),
      list: ["[1,2]", '["1152921504606846976"]'],
    });
  });

  test.each(["file", "stream"])("as a %s", async (format) => {
    const bytes = arrow.tableToIPC(table, { format });
    for (const stored of [bytes, gzipSync(bytes)]) {
      expect(plain(await readTable(source(stored, [5]), [...any("X", "n", "g", "d", "t"), ["id", "text"]]))).toEqual({
        X: [1.5, NaN, 3],
        n: [1, NaN, 2 ** 40],
        id: ["1152921504606846977", "1152921504606846976", null],
        g: data.g,
        d: days,
        t: days,
      });
    }
    await expect(read(bytes.subarray(0, -30))).rejects.toThrow(/cut short/);
  });

  // Written by pyarrow.feather.write_feather, with t in nanoseconds and g as a dictionary.
  test.each(["lz4", "zstd"])("compressed with %s", async (codec) => {
    const each = (cell) => Array.from({ length: 40 }, (_, row) => cell(row));
    expect(await read(readFileSync(new URL(`fixtures/pyarrow-${codec}.arrow`, import.meta.url)))).toEqual({
      x: each((row) => (row === 3 ? NaN : row / 4)),
      n: each((row) => 2 ** 40 + row),
      g: each((row) => ["a", "é", null][row % 3]),
      t: each((row) => new Date(Date.UTC(2021, 2, 14, row))),
    });
  });
});

test.each([
  ["PAR1\x15\x04", "a Parquet file; save the table as Arrow or CSV"],
  ["\x89PNG\r\n\x1a\n\0\0\0\rIHDR".padEnd(100, "x"), "is not text"],
  ["<html><table>", "is HTML or XML"],
  [gzipSync("x,y\n1,2\n").subarray(0, -9), "a damaged gzip file"],
])("says what to do with another format (%#)", (content, message) => expect(read(content)).rejects.toThrow(message));

test("when every column is read, a fault in one spares the rest", async () => {
  const table = await readTable(source("x,when,x,none\n1,03/04/2021,3,\n2,05/04/2021,4,"));
  expect(plain(table)).toEqual({ V1: [1, 2], when: ["03/04/2021", "05/04/2021"], V3: [3, 4] });
  expect(table.notes).toEqual([expect.stringMatching(/--dates dmy.*read as text/)]);
});

test("packed dates give the fit that Dates give", async () => {
  const text = `t,y\n${lines(28, (row) => `${row === 5 ? "" : `2021-02-${row + 1} 06:00`},${Math.sin(row / 3) + (row % 3)}`)}`;
  const bands = async (packDates) => {
    const { columns } = await readTable(source(text), undefined, { packDates });
    const fits = [await smooth(columns.t, columns.y), await gam("y ~ s(t)", columns)];
    return fits.map((fit) => [...fit.band()]);
  };
  const packed = await bands(true);
  expect(packed[1][0].at).toEqual(new Date("2021-02-01T06:00Z"));
  expect(packed).toEqual(await bands(false));
});

test("written text stays text, and numbers stay numbers", () => {
  const rows = [["@a;b", -1, NaN, new Date(0)]];
  expect(toCsv(["=1+1", 'a"b', "c", "d"], rows)).toBe(`"'=1+1","a""b",c,d\n"'@a;b",-1,,1970-01-01\n`);
});

test.each([
  ["a;=1+1;b", `"a;'=1+1;b"`],
  ["a\r\n @b", `"a\n' @b"`],
  ["a\t+b", `"a\t'+b"`],
  ["-1\n*A1", `"'-1\n*A1"`],
  ["-1e-5", "-1e-5"],
  ["\x1b[2J\u202e", "\ufffd[2J\ufffd"],
])("no part of the cell %j can become a formula or drive a terminal", (text, written) => {
  expect(toCsv([text], [])).toBe(`${written}\n`);
});

test("the reader bundles for a browser, and loads Arrow's code only on demand", async () => {
  const options = { bundle: true, splitting: true, format: "esm", platform: "browser", write: false, outdir: "out" };
  const { outputFiles } = await build({ ...options, entryPoints: ["src/files/table.ts"] });
  const { text } = outputFiles.find(({ path }) => path.endsWith("table.js"));
  expect(text).toContain("function openTable");
  expect(text).not.toMatch(/\bBuffer\b|\bprocess\.|flechette/);
});
