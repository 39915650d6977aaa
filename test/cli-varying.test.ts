import Papa from "papaparse";
import { varyingCoefficients } from "splinery/longitudinal";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, parseCsv } from "./support/command.ts";
import { COLUMNS, visits } from "./support/dense-varying.ts";

const { run } = await buildCommand();
const rows = visits(60);
const input = Papa.unparse(rows);
const model = ["-", "-x", "t", "-y", "y", "--subject", "id", "--varying", "a,b,c", "--constant", "z"];

test("varying coefficients are selected, saved and predicted from", async () => {
  const fitted = run(["fit", ...model, "--select", "--no-jackknife", "--save", "varying.json"], { input });
  expect(fitted.stdout, fitted.stderr).toMatch(/s\(t\):c +\d+ +0\.00/);
  const fit = await varyingCoefficients(rows, {
    ...COLUMNS,
    covariates: ["a", "b", "c"],
    constant: ["z"],
    select: true,
    jackknife: false,
  });
  const predicted = run(["predict", "varying.json", "-", "-f", "csv"], { input: "t,a,b,c,z\n0.3,1,2,3,4\n" });
  expectClose(parseCsv(predicted.stdout).upper, fit.band({ t: 0.3, a: 1, b: 2, c: 3, z: 4 }).upper, 1e-6);
});

test("the bootstrap gives a band for each coefficient", () => {
  const { stdout, stderr } = run(["bootstrap", ...model, "--replicates", "50", "--points", "3", "-f", "csv"], {
    input,
  });
  expect(stdout.trim().split("\n"), stderr).toHaveLength(1 + 4 * 3);
});
