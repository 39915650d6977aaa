// Runs the union example of docs/bayesian.md, and draws its figure.
//
//   npm run build && node scripts/union-figure.mjs union.csv
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { gam, mcmc } from "splinery";

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const [path] = process.argv.slice(2);
if (!path) {
  console.error("Name the CSV file of the union data. docs/bayesian.md says how to write it from R.");
  process.exit(2);
}
const rows = Papa.parse(readFileSync(path, "utf8"), { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
const workers = rows
  .filter(({ wage }) => wage < 44)
  .map((row) => ({ ...row, other: +(row.race === 1), hispanic: +(row.race === 2) }));
const smooths = ["wage", "age", "years.educ"].map((x) => `s(${x}, basis="hermite", k=16)`);
const fit = await gam(`union.member ~ other + hispanic + female + south + ${smooths.join(" + ")}`, workers, {
  family: "binomial",
});
const chains = await mcmc(fit);
console.log(String(chains.summary()));

async function panel(name, xName, yName, derivative = 0) {
  const x = Float64Array.from(workers, (row) => row[name]);
  const band = await chains.band(undefined, { include: `s(${name})`, derivative });
  return { xName, yName, dates: false, series: [{ x, band }] };
}

// The plot is no entry of the package, so it is bundled here.
const plot = inRepository("node_modules/.cache/splinery-figure.mjs");
await build({
  entryPoints: [inRepository("src/plot/figure.ts")],
  outfile: plot,
  bundle: true,
  format: "esm",
  packages: "external",
});
const { fitFigure } = await import(pathToFileURL(plot));
const figure = fitFigure(parseHTML("<!doctype html><html><body></body></html>").document, {
  fit: { n: fit.n, edf: chains.smoothness().edf.estimate, criterion: fit.criterion },
  title: "Union membership in the United States, 1985",
  notes: ["posterior means, with 95% pointwise credible bands"],
  panels: [
    await panel("wage", "wage, $ an hour", "log odds"),
    await panel("wage", "wage, $ an hour", "slope of the log odds", 1),
    await panel("age", "age", "log odds"),
    await panel("years.educ", "years of education", "log odds"),
  ],
  sweeps: [],
});
writeFileSync(inRepository("docs/images/union.svg"), `${figure.outerHTML}\n`);
