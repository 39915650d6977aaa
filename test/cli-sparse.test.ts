import { readFileSync } from "node:fs";
import { load, sparseGam, sparseSmooth, trendFilter } from "splinery/sparse";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";
import { visits } from "./support/dense-sparse.ts";

const { run, read, write } = await buildCommand();
const { times, accel } = parseCsv(readFileSync(motorFile, "utf8"));
const rows = visits(30);
// The command reads subjects as text, and their order deals the folds.
const data = { ...rows, id: rows.id.map(String) };
write("visits.csv", ["x,y,id", ...data.x.map((x, i) => [x, data.y[i], data.id[i]])].join("\n"));

test.each([
  [["visits.csv", "y ~ s(x) + re(id)", "--sparse", "--bootstrap", "10"], () => sparseGam("y ~ s(x) + re(id)", data)],
  ...[["y ~ s(x)"], ["--x", "x", "--y", "y"]].map((model) => [
    ["visits.csv", ...model, "--sparse", "--subject", "id", "--out", "band.csv", "--plot", "fit.svg"],
    () => sparseGam("y ~ s(x) + re(id)", data),
  ]),
  [
    [...motor, "--sparse", "--quantile", "0.5", "--lambda", "2"],
    () => sparseSmooth(times, accel, { tau: 0.5, lambda: 2 }),
  ],
  [[...motor, "--trend-filter", "--order", "1", "--plot", "fit.svg"], () => trendFilter(times, accel, { order: 1 })],
])("%s is the library's fit", async (flags, expected) => {
  const { status, stderr } = run(["fit", ...flags, "--save", "fit.json", "--backend", "cpu"]);
  expect(status, stderr).toBe(0);
  expectClose(load(read("fit.json")).band().upper, (await expected()).band().upper, 1e-6);
});
