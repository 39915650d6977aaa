import { readFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";
import { forwardSelect } from "splinery/variational";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, parseCsv, root } from "./support/command.ts";

const { run } = await buildCommand();
const file = join(root, "examples/penguins.csv");

test("--forward chooses what the library does, and its saved model predicts", async () => {
  const formula = "body_mass ~ . - year";
  const fitted = run([
    "fit",
    file,
    formula,
    "--forward",
    "--save",
    "chosen.json",
    "--plot",
    "chosen.svg",
    "-f",
    "json",
  ]);
  const transform = (cell) => (cell === "NA" ? "" : cell);
  const { data } = Papa.parse(readFileSync(file, "utf8").trim(), { header: true, dynamicTyping: true, transform });
  const fit = await forwardSelect(formula, data);
  expect(JSON.parse(fitted.stdout).selection.selected, fitted.stderr).toEqual(fit.selected);
  const { estimate } = parseCsv(run(["predict", "chosen.json", file, "-f", "csv"]).stdout);
  expectClose(estimate.slice(0, 3), fit.predict(data.slice(0, 3)), 1e-6);
});

test("--forward needs a formula", () => {
  expect(run(["fit", ...motor.slice(0, 1), "--forward"]).stderr).toContain("--forward needs a formula");
});

test("each of its flags implies --forward", () => {
  expect(run(["fit", ...motor.slice(0, 1), "--forward-rule", "bic"]).stderr).toContain("--forward needs a formula");
});
