import { load, partiallyLinear } from "splinery/longitudinal";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, parseCsv } from "./support/command.ts";
import { MODEL, visits } from "./support/dense-partial.ts";

const { run, read, write } = await buildCommand();
const rows = visits(40, { step: 0.125 });
const model = ["visits.csv", "y ~ s(t) + a * b + c", "--partial", "--subject", "id"];
write("visits.csv", [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n"));

test("--partial selects, and its saved model predicts as the library does", async () => {
  write("at.csv", "t,a,b,c\n1.5,6,1,0\n");
  const { stdout } = run(["fit", ...model, "--bandwidth", "0.8", "--select", "--save", "model.json"]);
  expect(stdout).toMatch(/local linear, bandwidth 0.8,/);
  const { estimate, se } = parseCsv(run(["predict", "model.json", "at.csv", "--format", "csv"]).stdout);
  const fit = await partiallyLinear(rows, { ...MODEL, covariates: "a * b + c", bandwidth: 0.8, select: true });
  const band = fit.band({ t: 1.5, a: 6, b: 1, c: 0 });
  expectClose([...estimate, ...se], [...band.estimate, ...band.se], 1e-5);
});

test("--select-rule, --keep and --no-jackknife reach the fit", async () => {
  const flags = ["--select-rule", "lasso", "--keep", "c", "--no-jackknife", "--save", "kept.json"];
  const { status, stderr } = run(["fit", ...model, ...flags]);
  expect(status, stderr).toBe(0);
  const fit = await partiallyLinear(rows, {
    ...MODEL,
    covariates: "a * b + c",
    select: "lasso",
    keep: ["c"],
    jackknife: false,
  });
  const figuresOf = ({ parametric }) => parametric.flatMap(({ estimate, se }) => [estimate, se]);
  expectClose(figuresOf(load(read("kept.json"))), figuresOf(fit), 1e-8);
});

test("bootstrap resamples its subjects, and a formula without the time is refused", () => {
  const { stdout } = run(["bootstrap", ...model, "--replicates", "50", "--points", "5", "--format", "csv"]);
  const { lower, upper } = parseCsv(stdout);
  expect(lower.map((value, i) => value < upper[i])).toEqual(Array(5).fill(true));
  expect(run(["fit", ...model.with(1, "y ~ a")]).stderr).toMatch(/one bare s\(\) of the time/);
});
