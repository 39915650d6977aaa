import { readFileSync } from "node:fs";
import { localPolynomial, lowess } from "splinery/local";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";

const { run } = await buildCommand();
const { times, accel } = parseCsv(readFileSync(motorFile, "utf8").replaceAll('"', ""));

test("a local fit is saved, and predicts its slope", async () => {
  const flags = ["--local", "--degree", "2", "--kernel", "biweight", "--bandwidth", "refined"];
  const fitted = run(["fit", ...motor, ...flags, "--save", "local.json"]);
  expect(fitted.stdout, fitted.stderr).toContain("local polynomial of degree 2, biweight kernel");
  const { stdout } = run(["predict", "local.json", "-", "--derivative", "1", "-f", "csv"], {
    input: "times\n15\n25\n",
  });
  const fit = await localPolynomial(times, accel, { degree: 2, kernel: "biweight", bandwidth: "refined" });
  expectClose(parseCsv(stdout).estimate, fit.predict([15, 25], { derivative: 1 }), 1e-6);
});

test("its bandwidths are swept, and it is plotted with a bootstrap band", async () => {
  const swept = parseCsv(run(["sweep", ...motor, "--local", "--count", "5", "-f", "csv"]).stdout);
  const fit = await localPolynomial(times, accel, { bandwidth: swept.lambda[2] });
  expectClose(swept.edf[2], fit.edf, 1e-5);
  const plotted = run(["fit", ...motor, "--local", "--bootstrap", "50", "--plot", "local.svg"]);
  expect(plotted.status, plotted.stderr).toBe(0);
});

test("--lowess is the robust smoother", async () => {
  const { stdout } = run(["fit", ...motor, "--lowess", "--span", "0.2", "-f", "csv"]);
  const curve = parseCsv(stdout);
  expectClose(curve.estimate, (await lowess(times, accel, { span: 0.2 })).predict(curve.times), 1e-5);
});

test("a flag that only a local fit has implies --local", () => {
  const { stdout, stderr } = run(["fit", ...motor, "--span", "0.2"]);
  expect(stdout, stderr).toContain("local polynomial of degree 1, epanechnikov kernel");
});
