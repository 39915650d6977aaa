import { parseHTML } from "linkedom";
import { gam, load } from "splinery";
import { plotTerms } from "splinery/plot";
import { expect, test } from "vitest";
import { readSource } from "../src/viewer/source.ts";
import { expectClose } from "./support/close.ts";
import { buildCommand } from "./support/command.ts";
import { column, rowsOf } from "./support/command-rows.ts";
import { asCsv, surfaceData } from "./support/surface-data.ts";

const data = surfaceData();
const { run, read, write } = await buildCommand();
const { document } = parseHTML("<html></html>");
const heatMaps = (svg) => svg.match(/aria-label="key"/g)?.length ?? 0;
write("rows.csv", asCsv(data));

function succeed(...args) {
  const result = run(args);
  expect(result.status, result.stderr).toBe(0);
  return result.stdout;
}

test("the command gives a surface rows on a grid, a heat map, and mixed derivatives", () => {
  const formula = "y ~ te(u, v, k=5, by=g) + g + s(w, k=5)";
  succeed("fit", "rows.csv", formula, "-o", "grid.csv", "--plot", "fit.svg", "--save", "fit.json", "--points", "6");
  const fit = load(read("fit.json"));
  const rows = rowsOf(read("grid.csv"));
  expect(rows).toHaveLength(6 + 2 * 36);
  expect(rows[0]).toMatchObject({ term: "s(w)", covariate2: null, at2: null });
  const own = rows.filter(({ term }) => term === "te(u,v):gb");
  expect(own[35]).toMatchObject({ covariate: "u", covariate2: "v", level: "b" });
  expectClose([own[5].at, own[5].at2], [Math.max(...data.u), Math.min(...data.v)], 1e-6);
  const band = fit.band({ u: column(own, "at"), v: column(own, "at2") }, { include: "te(u,v):gb" });
  for (const name of ["estimate", "se"]) expectClose(column(own, name), band[name], 1e-5);
  expect(heatMaps(read("fit.svg"))).toBe(2);
  expect(read("fit.svg")).not.toMatch(/NaN|undefined/);

  succeed("predict", "fit.json", "rows.csv", "--along", "u", "--along", "v", "-o", "mixed.csv");
  const mixed = rowsOf(read("mixed.csv"));
  expectClose(column(mixed, "estimate"), fit.predict(data, { derivative: { u: 1, v: 1 } }), 1e-5);
});

test.each([
  ["y ~ te(u, log(v), k=5)", 1],
  ["y ~ te(u, v, k=5, by=z)", 1],
  ["y ~ ti(u, k=5) + ti(v, k=5) + ti(u, v, k=5)", 1],
  ["y ~ te(u, v, w, k=4)", 3],
])("%s has its heat maps, with its rows or without", async (formula, count) => {
  const fit = await gam(formula, data);
  for (const own of [fit, load(JSON.stringify(fit))]) {
    const { outerHTML } = plotTerms(own, { document });
    expect(heatMaps(outerHTML)).toBe(count);
    expect(outerHTML).not.toMatch(/NaN|undefined/);
  }
});

test("the viewer's surface is the fit's", async () => {
  const fit = await gam("y ~ te(u, v, k=5)", data);
  const { x, y, z } = readSource(fit);
  expectClose(z.values.subarray(64, 128), fit.predict({ u: x.values, v: y.values[1] }), 1e-12);
});
