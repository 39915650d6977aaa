import { readFileSync } from "node:fs";
import { smooth } from "splinery";
import { robustSmooth } from "splinery/robust";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";

const { run } = await buildCommand();
const { times, accel } = parseCsv(readFileSync(motorFile, "utf8").replaceAll('"', ""));

test("a robust curve is fitted and saved, and its prediction band follows the variance", async () => {
  const fitted = run(["fit", ...motor, "--df", "4", "--variance-k", "8", "--save", "robust.json"]);
  expect(fitted.stdout, fitted.stderr).toContain("location-scale t(4)");
  const args = ["predict", "robust.json", "-", "--band", "prediction", "-f", "csv"];
  const { upper } = parseCsv(run(args, { input: "times\n5\n30\n" }).stdout);
  const fit = await robustSmooth(times, accel, { df: 4, variance: { k: 8 } });
  expectClose(upper, fit.band([5, 30], { kind: "prediction" }).upper, 1e-6);
});

test("--adaptive alone is the adaptive curve, with normal errors", async () => {
  const { stdout } = run(["fit", ...motor, "--adaptive", "5", "-k", "20", "-f", "csv"]);
  const fit = await smooth(times, accel, { adaptive: 5, k: 20 });
  expectClose(parseCsv(stdout).estimate, fit.predict(), 1e-6);
});

test("a formula is refused", () => {
  expect(run(["fit", motorFile, "accel ~ s(times)", "--errors", "t"]).stderr).toContain("--errors fits one curve");
});
