import { readFileSync } from "node:fs";
import { load, smooth } from "splinery";
import { expectileSmooth, quantileSmooth } from "splinery/robust";
import { shapeSmooth } from "splinery/shape";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";

const { run, read } = await buildCommand();
const { times, accel } = parseCsv(readFileSync(motorFile, "utf8"));

test.each([
  ["--shape increasing,convex", shapeSmooth, { shape: ["increasing", "convex"] }],
  ["--quantile 0.75 --plot fit.svg --bootstrap 10", quantileSmooth, { tau: 0.75 }],
  ["--basis whittaker --order 5", smooth, { basis: "whittaker", order: 5 }],
  ["--basis natural --knots all", smooth, { basis: "natural", knots: "all" }],
  ["--expectile 0.2 -k 15", expectileSmooth, { tau: 0.2, k: 15 }],
])("%s is the library's fit", async (flags, method, options) => {
  const { status, stderr } = run(["fit", ...motor, ...flags.split(" "), "--save", "fit.json", "--backend", "cpu"]);
  expect(status, stderr).toBe(0);
  expectClose(load(read("fit.json")).band().upper, (await method(times, accel, options)).band().upper, 1e-6);
});

test("a formula is refused", () => {
  expect(run(["fit", motorFile, "accel ~ s(times)", "--shape", "convex"]).stderr).toMatch(/--shape fits one curve/);
});
