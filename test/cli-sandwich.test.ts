import { smoothBinned, smoothGrid } from "splinery/grid";
import { expect, test } from "vitest";
import { buildCommand, parseCsv } from "./support/command.ts";
import { noisyGrid, noisyPoints } from "./support/dense-grid.ts";

const { run, write } = await buildCommand();

test("three columns on a grid get the grid's own smoother, and the saved model predicts", async () => {
  const { x, y, z } = noisyGrid(14, 11, 0.2);
  write("grid.csv", `east,north,depth\n${y.flatMap((v, j) => x.map((u, i) => `${u},${v},${z[j][i]}\n`)).join("")}`);
  write("at.csv", "east,north\n0.3,0.6\n");
  expect(run(["fit", "grid.csv", "--sandwich", "--k", "8,6", "--save", "model.json"]).stdout).toMatch(/sandwich\(east/);
  const { estimate } = parseCsv(run(["predict", "model.json", "at.csv", "--format", "csv"]).stdout);
  expect(estimate[0]).toBeCloseTo((await smoothGrid(z, { x, y, k: [8, 6] })).predict({ x: 0.3, y: 0.6 })[0], 5);
});

test("scattered points are binned, and come out as a row for each node", async () => {
  const { x, y, z } = noisyPoints(200, 0.2);
  write("points.csv", `id,z,x,y\n${x.map((u, i) => `${i},${z[i]},${u},${y[i]}\n`).join("")}`);
  const flags = ["--sandwich", "x,y", "--y", "z", "--bins", "9,7", "--points", "4", "--format", "csv"];
  const rows = parseCsv(run(["fit", "points.csv", ...flags]).stdout.replaceAll(/"[^"]*"/g, "label"));
  const band = (await smoothBinned(x, y, z, { bins: [9, 7] })).band({ x: Math.max(...x), y: Math.max(...y) });
  expect(rows.estimate).toHaveLength(16);
  expect(rows.estimate[15]).toBeCloseTo(band.estimate[0], 5);
  expect(rows.se[15]).toBeCloseTo(band.se[0], 5);
});

test("scattered points are plotted, swept and bootstrapped with no further flags", () => {
  const { x, y, z } = noisyPoints(200, 0.2);
  write("wells.csv", `x,y,z,g\n${x.map((u, i) => `${u},${y[i]},${z[i]},${"ab"[i % 2]}\n`).join("")}`);
  const output = (command, ...flags) => run([command, "wells.csv", "--sandwich", "x,y", "--y", "z", ...flags]).stdout;
  expect(output("fit", "--format", "svg")).toMatch(/<svg.*sandwich\(x,y\).*GCV/s);
  expect(output("many", "--by", "g", "--format", "svg")).toMatch(/sandwich\(x,y\), by g/);
  expect(output("sweep")).toMatch(/the best by GCV/);
  expect(output("bootstrap", "--replicates", "20")).toMatch(/20 wild bootstrap replicates/);
});
