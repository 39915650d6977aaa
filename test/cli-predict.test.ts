import { gam, smooth } from "splinery";
import { cox } from "splinery/survival";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand } from "./support/command.ts";
import { column, penguins, rowsOf } from "./support/command-rows.ts";

const { run, read, write } = await buildCommand();

function succeed(args, input = undefined) {
  const result = run(args, { input });
  expect(result.status, result.stderr).toBe(0);
  return result.stdout;
}

const model = await gam("body_mass ~ s(flipper_len, k=6) + sex + factor(year)", penguins);
write("model.json", JSON.stringify(model));

test("the input's rows and columns stay in line, whatever they lack", () => {
  const input = "id,Sex,note,flipper_len,year\n007,male,,190,2008\n,,,,\n=A1,,,200,2007\n-9e-05,female,,210,2009\n";
  const lines = succeed(["predict", "model.json", "-", "-f", "csv"], input).split("\n");
  const { upper } = model.band({ sex: ["male", "female"], flipper_len: [190, 210], year: [2008, 2009] });
  expect(lines[0]).toBe("id,Sex,note,flipper_len,year,estimate,se,lower,upper");
  expect(lines[1]).toMatch(/^007,male,,190,2008,\d/);
  expect(lines[4]).toMatch(/^-9e-05,female,/);
  expect(lines.slice(2, 4)).toEqual([",,,,,,,,", `"'=A1",,,200,2007,,,,`]);
  expectClose(
    [lines[1], lines[4]].map((line) => +line.split(",")[8]),
    upper,
    1e-9,
  );
});

test("columns that the model does not use come back as they were, in their order", () => {
  const rows = ['NA,7,"two\nlines",male,190,2008', "null,8,\u05d0\u200f,male,190,2008"];
  const header = "country,2020,note,sex,Flipper Len,year";
  const text = succeed(["predict", "model.json", "-", "-f", "csv"], [header, ...rows].join("\n"));
  for (const line of [header, ...rows]) expect(text).toContain(`${line},`);
  const nested = JSON.stringify([{ tags: ["a", { b: 1 }], sex: "male", flipper_len: 190, year: 2008 }]);
  const [{ tags }] = JSON.parse(succeed(["predict", "model.json", "-", "--json"], nested));
  expect(JSON.parse(tags)).toEqual(["a", { b: 1 }]);
});

test("a blank line in a file of one column is a row, and dates stay dates", async () => {
  const days = Array.from({ length: 9 }, (_, i) => new Date(Date.UTC(2021, 2, 1 + i)));
  write("dates.json", JSON.stringify(await smooth(days, [...days.keys()], { names: { x: "day" } })));
  const predict = (...args) =>
    JSON.parse(succeed(["predict", "dates.json", ...args, "-f", "json"], "day\n2021-03-02\n\n2021-03-05\n"));
  const rows = predict("-");
  expect(column(rows, "day")).toEqual(["2021-03-02", null, "2021-03-05"]);
  expect(column(rows, "estimate")).toEqual([expect.closeTo(1), null, expect.closeTo(4)]);
  expectClose(column(predict("--grid", "day=2021-03-03:2021-03-07:3"), "estimate"), [2, 4, 6], 1e-6);
  const halves = ["2021-03-03T00:00:00.000Z", "2021-03-03T12:00:00.000Z", "2021-03-04T00:00:00.000Z"];
  for (const format of ["csv", "tsv", "json", "table"]) {
    const text = succeed(["predict", "dates.json", "--grid", "Day=2021-03-03:2021-03-04:3", "-f", format]);
    expect(text.match(/2021-[\w:.-]+/g), format).toEqual(halves);
  }
});

test("a grid has every combination, and a term's slope needs only its own column", () => {
  const grid = ["flipper_len=180:220:3", "sex", "year=2008"].flatMap((axis) => ["--grid", axis]);
  const rows = rowsOf(succeed(["predict", "model.json", ...grid, "--level", "0.5", "-o", "-", "-p", "grid.svg"]));
  expect(rows.map((row) => row.sex[0] + row.flipper_len).join()).toBe("f180,f200,f220,m180,m200,m220");
  expectClose(column(rows, "lower"), model.band(rows, { level: 0.5 }).lower, 1e-9);
  expect(read("grid.svg")).toContain("sex female");
  const flags = "--grid flipper_len=190,200 --term s(flipper_len) --derivative 1 -f tsv".split(" ");
  const slopes = model.predict([190, 200], { include: "s(flipper_len)", derivative: 1 });
  expectClose(column(rowsOf(succeed(["predict", "model.json", ...flags])), "estimate"), slopes, 1e-9);
});

test("a Cox formula is fitted and saved, and then gives survival", async () => {
  const rows = Array.from({ length: 80 }, (_, i) => ({
    time: 1 + ((i * 37) % 29) + (i % 10),
    status: i % 4 ? "died" : "left",
    age: 40 + ((i * 13) % 31),
    dose: i % 3,
    arm: "ab"[i % 2],
  }));
  const formula = 'Surv(time, status == "died") ~ s(age, k=5) + tv(dose, k=4) + strata(arm)';
  const outputs = "--ties breslow --save cox.json -o cox.csv -p cox.svg --backend cpu".split(" ");
  const fit = await cox(formula, rows, { ties: "breslow" });
  expect(succeed(["fit", "-", formula, ...outputs], JSON.stringify(rows))).toContain(String(fit.summary()));
  const curve = rowsOf(read("cox.csv")).filter(({ term }) => term === "tv(dose)");
  expectClose(column(curve, "upper"), fit.band(column(curve, "at"), { include: "tv(dose)" }).upper, 1e-9);

  const points = "age,dose,arm\n50,1,a\n60,2,b\n";
  const predicted = rowsOf(succeed(["predict", "cox.json", "-", "--times", "10,20", "-o", "-", "-p", "s.svg"], points));
  const bands = fit.survival(rowsOf(points), { times: [10, 20] });
  expectClose(
    column(predicted, "lower"),
    bands.flatMap(({ lower }) => [...lower]),
    1e-9,
  );
});

test.each([
  [
    "model.json -",
    "sex,flipper_len,year\nmale,190,2008\nmael,190,2008",
    'line 3, column "sex": the value is "mael", a level',
  ],
  ["model.json -", "sex,year\nmale,2008", 'standard input has no column "flipper_len"'],
  ["model.json --grid fliper_len", "", 'did you mean "flipper_len"?'],
  ["model.json --times 5", "", "--times is for a Cox model"],
  ["-", "x,y\n1,2", "standard input is not a saved model"],
  ["model.json -o model.json", "", "would overwrite the input"],
])("refuses %s", (args, input, message) => {
  const { status, stderr } = run(["predict", ...args.split(" ")], { input });
  expect(status).toBe(2);
  expect(stderr).toContain(message);
});
