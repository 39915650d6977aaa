import { kernelMachine } from "splinery/kernel";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, parseCsv } from "./support/command.ts";
import { points } from "./support/dense-kernel.ts";

const { run, write } = await buildCommand();
const data = points(60);
write("points.csv", ["u,v,label", ...data.u.map((u, i) => [u, data.v[i], data.label[i]])].join("\n"));

test("kernel() in a formula classifies, and its saved model predicts as the library does", async () => {
  write("at.csv", "u,v\n0.3,-0.2\n");
  const formula = "label ~ kernel(u, v, gamma=2)";
  expect(run(["fit", "points.csv", formula, "--save", "model.json", "--plot", "fit.svg"]).stdout).toMatch(
    /hinge loss, up above 0/,
  );
  const { estimate, se } = parseCsv(run(["predict", "model.json", "at.csv", "--format", "csv"]).stdout);
  const band = (await kernelMachine(formula, data)).band({ u: 0.3, v: -0.2 });
  expectClose([...estimate, ...se], [...band.estimate, ...band.se], 1e-5);
});

test("--loss serves one curve, in a bootstrap too", () => {
  expect(run(["fit", "points.csv", "-x", "u", "-y", "label", "--loss", "hinge"]).stdout).toMatch(/hinge loss/);
  const flags = ["--tau", "0.8", "--replicates", "30", "--points", "5", "--format", "csv"];
  const { lower, upper } = parseCsv(run(["bootstrap", ...motor, ...flags]).stdout);
  expect(lower.map((value, i) => value < upper[i])).toEqual(Array(5).fill(true));
});
