import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readTable } from "../src/files/table.ts";

const XY = [
  ["x", "quantity"],
  ["y", "number"],
];
const read = (content, options = {}, requests = XY) =>
  readTable({ name: "f.csv", chunks: [Buffer.from(content)] }, requests, options);
const column = async (cells, options = {}, type = "quantity") =>
  Array.from((await read(`x;z\n${cells.map((cell) => `${cell};0`).join("\n")}`, options, [["x", type]])).columns.x);

const CLEAN = "x,y\n1,2.5\n2,-3\n3,1000.25\n";

describe("reads the same table", async () => {
  const expectClean = ({ columns }) => {
    expect([...columns.x]).toEqual([1, 2, 3]);
    expect([...columns.y]).toEqual([2.5, -3, 1000.25]);
  };

  test.each(
    Object.entries({
      "a byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
      "big-endian UTF-16 with no mark": Buffer.from(CLEAN, "utf16le").swap16(),
      gzip: gzipSync(CLEAN),
      "mixed line ends": "x,y\r\n1,2.5\r2,-3\n3,1000.25",
      "semicolons and decimal commas": "x;y\n1;2,5\n2;-3\n3;1.000,25\n",
      "semicolons, with commas in a name": "x;y;a, b\n1;2,5;0\n2;-3;0,1\n3;1 000,25;0\n",
      "quoted decimal commas": 'x,y\n1,"2,5"\n2,-3\n3,"1000,25"\n',
      tabs: "x\ty\n1\t2.5\n2\t−3\n3\t1,000.25\n",
      "aligned spaces": "  x      y\n  1    2.5\n  2     -3\n  3 1000.25\n",
      "quotes and padding": '"X ", "Y"\n"1", "2.5"\n 2 ,-3e0\n３,1000.25\n',
      "blank rows and trailing separators": "x,y\n1,2.5,\n\n  \n2,-3,\n3,1000.25,\n,,\n",
      "NumPy's header": "# x y z\n1 2.5 7\n2 -3 8\n3 1000.25 9\n",
      "R's row numbers": '"y" "x"\n"1" 2.5 1\n"2" -3 2\n"3" 1000.25 3\n',
      "a mess in other columns": 'a,x,a,y\n"p,""q""",1,#REF!,2.5\n"r\ns",2,,-3\nt,3,1,1000.25\n',
    }),
  )("from %s, without a word", async (_, content) => {
    const table = await read(content);
    expectClean(table);
    expect(table.notes).toEqual([]);
  });

  test.each([
    [`y against x\nx,seconds\n\n${CLEAN}`, "line 1 and 1 more: skipped, as it is above the table"],
    ["x,y\n,-\n1,2.5\n2,-3\n3,1000.25", "line 2: skipped, as a row of units"],
    ["x,y\n1,2.5\n2,(3)\n3,1000.25", '"(3)" was read as -3'],
    ["x;y\n1;2,5\n2;3,0-\n3;1000,25", '"3,0-" was read as -3'],
    [`${CLEAN}\nSource: a survey,`, "line 6: skipped, as it is below the table"],
    ["x,y\ns,m\n1,2.5\n2,-3\n3,1000.25", "line 2: skipped, as a row of units"],
    ["x,y\n1,2.5\nx,y\n2,-3\n3,1000.25", "line 3: skipped, as a repeat of the header"],
    ["a,x,y\na,1,2.5\n# b,9,9\nc,2,-3\nd,3,1000.25", "line 3: skipped, as a comment"],
    ["a,x,y\na,1,2.5\nb,2,-3\nc,3,1000.25\nTotal,6,999.75", "line 5: skipped, as a row of totals"],
    ["x,y,z\n1,2.5,0\n2,-3\n3,1000.25,0", "line 3: fewer cells than the header"],
    ['x,y,z\n1,2.5,"\n9,9,"\n2,-3,a\n3,1000.25,b', "line 2: a quoted cell runs over several lines"],
  ])("from %j, and says so", async (content, note) => {
    const table = await read(content);
    expectClean(table);
    expect(table.notes).toEqual([expect.stringContaining(note)]);
  });
});

test.each([
  ["", "f.csv is empty"],
  ["x,y\n", "has a header but no rows"],
  ["x,y\n1,NA\n2,", 'column "y" has no values'],
  ['x,y,z\n1,2,"a\nb"\n\n2,abc,c\n3,4,d', 'f.csv, line 5, column "y": "abc" is not a number'],
  ["x,y\n1,2\n2,1e999", 'line 3, column "y": "1e999" is not finite'],
  ["x,y\n1,2\n2,0x10", '"0x10" is not a number'],
  ["x,y\n1,2\n2,10²", '"10²" is not a number'],
  ["x,y\n1,2,5\n2,3,5", "line 2: 3 cells, but the header has 2"],
  ["x z y\n1 2 3\n4 5", "line 3: 2 cells, but the header has 3"],
  ["z,x,y,w\n1,2,3\n4,5,6", "line 2: 3 cells, but the header has 4"],
  ['x,y\n1,2\n2,"3\n4,5', "line 3: a quoted cell does not end"],
  ["x,y,y\n1,2,3", '2 columns are named "y"; ask for one by its place, as V2 or V3'],
  ["1,2\n3,4", "no header line"],
  ["x;y\n1;1.234\n2;2.500", '"1.234" could be 1.234 or 1234; give --decimal'],
  ['x,y\n1,"1,234"\n2,"2,500"', '"1,234" could be 1234 or 1.234'],
  ['x,y,z\n1,1.234,"1,2"\n2,2.500,3', '"1.234" could be'],
  ["x;y\n1;1,5\n2;2.5", `line 3, column "y": "2.5" does not fit the column's decimal comma`],
  ["x,y\n03/04/2021,1\n05/04/2021,2", "give --dates dmy or --dates mdy"],
  ["x,y\n13/04/2021,1\n04/14/2021,2", `line 3, column "x": "04/14/2021" does not fit`],
  ["x,y\n2021-02-27,1\n2021-02-28,1\n2021-02-29,2", '"2021-02-29" is not a date'],
  ["x,y\n13/04/21,1\n14/04/21,2", "a year of two digits; give --dates"],
  ["PK\x03\x04", "a spreadsheet workbook"],
])("refuses %j", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("a missing value is never 0", async () => {
  expect(await column([1, "", "NA", "n/a", "#N/A", ".", "-999.0", 2], { na: ["-999"] })).toEqual([
    1,
    ...Array(6).fill(NaN),
    2,
  ]);
});

test("1.234 is settled by a flag or by the rest of the file", async () => {
  expect(await column(["1.234"], { decimal: "." })).toEqual([1.234]);
  expect(await column(["1.234"], { decimal: "," })).toEqual([1234]);
  expect([...(await read("x,y\n1,1.234")).columns.y]).toEqual([1.234]);
  const { columns, notes } = await read("x;y\n0,5;1.234");
  expect([...columns.y]).toEqual([1234]);
  expect(notes).toEqual([expect.stringContaining('"1.234" was read as 1234')]);
});

test.each(
  [
    ["2021-03-14", "2021-03-14"],
    ["2021-03-14 02:30", "2021-03-14T02:30Z"],
    ["2021-03-14T02:30:05.25-05:30", "2021-03-14T08:00:05.250Z"],
    ["14.03.2021", "2021-03-14"],
    ["3/14/2021 12:05 AM", "2021-03-14T00:05Z"],
    ["14-Mar-2021", "2021-03-14"],
    ["March 14, 2021", "2021-03-14"],
    ["2021-03", "2021-03-01"],
    ["03/04/2021", "2021-04-03", "dmy"],
    ["03/04/2021", "2021-03-04", "mdy"],
    ["20210314", "2021-03-14", "ymd"],
    ["3/14/21", "2021-03-14", "mdy"],
    ["14-Mar-69", "1969-03-14", "dmy"],
    ["14MAR2021", "2021-03-14"],
    ["Sunday, March 14th, 2021 at 2:30 p.m.", "2021-03-14T14:30Z"],
  ].map(([cell, iso, dates]) => [cell, iso, dates]),
)("reads %s as %s", async (cell, iso, dates) => {
  expect(await column([cell, "NA"], { dates })).toEqual([new Date(iso), null]);
});

test("says when numbers may be dates", async () => {
  expect((await read("x,y\n20210131,1\n20210201,2")).notes).toEqual([expect.stringContaining("--dates ymd")]);
  const { notes } = await read(
    "sale_date,pay\n44197,44197\n44202,50000",
    {},
    ["sale_date", "pay"].map((name) => [name, "any"]),
  );
  expect(notes).toEqual([expect.stringMatching(/"sale_date": 44197 .* format them as dates/)]);
});

test("a column of any type is numbers, dates or labels, and one bad cell makes no labels of numbers", async () => {
  expect(await column([1, "NA", 3], {}, "any")).toEqual([1, NaN, 3]);
  expect(await column(["2020-01-02"], {}, "any")).toEqual([new Date("2020-01-02")]);
  expect(await column(["low", "None", "NA", "3", "high"], {}, "any")).toEqual(["low", "None", null, "3", "high"]);
  await expect(column([1, 2, "3a"], {}, "any")).rejects.toThrow('line 4, column "x": "3a"');
});

test("columns go by their place where there is no header", async () => {
  expect([...(await read("a,1,2\nb,3,4", {}, [["V3", "number"]])).columns.V3]).toEqual([2, 4]);
});

test("reads names in Windows-1252, and any name as a name", async () => {
  const requests = [
    ["GRÖSSE €", "number"],
    ["__proto__", "number"],
  ];
  const { columns } = await read(Buffer.from("Größe \x80,__proto__\n1,2", "latin1"), {}, requests);
  expect(Object.entries(columns).map(([name, values]) => [name, ...values])).toEqual([
    ["GRÖSSE €", 1],
    ["__proto__", 2],
  ]);
});

test("numbers in any locale's style come back exactly, or are refused as ambiguous", async () => {
  const locales = fc.constantFrom("en-US", "de-DE", "fr-FR", "de-CH", "en-IN", "sv-SE");
  const numbers = fc.array(fc.tuple(fc.integer(), fc.integer({ min: 0, max: 9 })), { minLength: 1, maxLength: 4 });
  let refused = 0;
  const property = fc.asyncProperty(locales, numbers, async (locale, parts) => {
    const values = parts.map(([digits, shift]) => Number(`${digits}e-${shift}`));
    const cells = values.map((value) => value.toLocaleString(locale, { maximumFractionDigits: 9 }));
    try {
      expect(await column(cells)).toEqual(values);
    } catch (error) {
      if (!error.message.includes("give --decimal")) throw error;
      refused++;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect(refused).toBeLessThan(30);
});

test("a label is one level however its accents are composed", async () => {
  expect(await column(["Zu\u0308rich", "Z\u00fcrich"], {}, "text")).toEqual(["Z\u00fcrich", "Z\u00fcrich"]);
});

test.each([
  [
    ["$1.50", "-$2", "$-3", "($1,200.25)", "$   4", "5", "NA"],
    [1.5, -2, -3, -1200.25, 4, 5, NaN],
    '"$1.50" was read as 1.5',
  ],
  [["1.200,5 €", "-3\u00a0€"], [1200.5, -3], "without the €"],
  [["12.5%", "0", "-3 %", ""], [12.5, 0, -3, NaN], '"12.5%" was read as 12.5'],
  [["3 kg", "4.5 kg"], ["3 kg", "4.5 kg"], "were read as labels"],
  [["<0.5", "<0.5", "2"], ["<0.5", "<0.5", "2"], "were read as labels"],
])("reads %j, and says how", async (cells, values, note) => {
  const text = `Unit Price;n\n${cells.map((cell) => `${cell};1\n`).join("")}`;
  const { columns, notes } = await read(text, {}, [["unit_price", "any"]]);
  expect([...columns.unit_price]).toEqual(values);
  expect(notes).toContainEqual(expect.stringContaining(note));
});

test.each([
  [["$1", "€2"], 'line 3, column "x": "€2" is not in the unit of "$1"'],
  [["0.12", "15%"], 'line 2, column "x": "0.12" could be a share or a percentage'],
  [["$1", "$-"], '"$-" is not a number'],
  [["1€", "12€50"], '"12€50" is not a number'],
])("refuses the amounts %j", (cells, message) => expect(column(cells)).rejects.toThrow(message));

test("a label that comes after the type is settled is an error", async () => {
  const cells = [...Array(5002).keys(), ...Array(6000).fill("none given")];
  await expect(column(cells, {}, "any")).rejects.toThrow('line 5004, column "x": "none given" is not a number');
});
