import { readFileSync } from "node:fs";
import { variational } from "splinery/variational";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";

const { run, write } = await buildCommand();
const data = parseCsv(readFileSync(motorFile, "utf8").replaceAll('"', ""));

test("a variational fit takes its priors, is saved, and predicts", async () => {
  const flags = ["--vb-refine", "--vb-lambda-prior", "gamma:2,500", "--save", "vb.json", "--plot", "vb.svg"];
  const fitted = run(["fit", ...motor, ...flags]);
  expect(fitted.stdout, fitted.stderr).toMatch(/λ of s\(times\) .* refined/);
  const { upper } = parseCsv(run(["predict", "vb.json", "-", "-f", "csv"], { input: "times\n5\n30\n" }).stdout);
  const fit = await variational("accel ~ s(times)", data, { priors: { lambda: { shape: 2, rate: 500 } } });
  expectClose(upper, fit.band([5, 30]).upper, 1e-6);
});

test("an error names its own flag", () => {
  write("split.csv", "z,y\n1,0\n2,0\n3,0\n4,1\n5,1\n6,1\n");
  const { stderr } = run(["fit", "split.csv", "y ~ z", "--family", "binomial", "--variational"]);
  expect(stderr).toContain("give --vb-coefficient-sd");
});
