// Draws docs/images/pbc.svg, the worked example of docs/survival.md, which says how to get the CSV file.
//
//   npm run build && node scripts/pbc-figure.mjs pbc.csv
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { cox } from "../dist/survival.js";
import { esbuildPlugin } from "./inline-sources.mjs";

const [path] = process.argv.slice(2);
if (!path) throw new Error("usage: node scripts/pbc-figure.mjs pbc.csv");
const inRepository = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));

/** This mixes two kinds of panel, as only the command's figure can, so it is bundled here. */
async function importFigure() {
  const outfile = inRepository("dist/figure.js");
  const entryPoints = [inRepository("src/plot/figure.ts")];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    format: "esm",
    packages: "external",
    external: ["#platform"],
    tsconfigRaw: {},
    plugins: [esbuildPlugin],
  });
  return import("../dist/figure.js").finally(() => rmSync(outfile));
}

const rows = Papa.parse(readFileSync(path, "utf8"), { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
const pbc = rows.map((row) => ({ ...row, edema: +(row.edema > 0) }));
const covariates = ["edema", "log(protime)", "log(bili)", "log(albumin)", "age"];
const fit = await cox(`Surv(time, status == 2) ~ ${covariates.map((x) => `tv(${x}, order=c(1, 2))`).join(" + ")}`, pbc);

const deaths = Float64Array.from(pbc.filter(({ status }) => status === 2).map(({ time }) => time));
const days = Array.from({ length: 106 }, (_, i) => 40 * i);
const axes = { xName: "days", dates: false };
const effects = covariates.map((x) => ({
  ...axes,
  yName: `effect of ${x}`,
  series: [{ x: deaths, band: fit.band(days, { include: `tv(${x})` }) }],
}));
const patient = { age: 51, albumin: 3.5, bili: 1.7, protime: 10.6, edema: [0, 1] };
const survival = fit.survival(patient, { times: days }).map((band, edema) => ({
  name: edema ? "with edema" : "without edema",
  x: edema ? new Float64Array(0) : deaths,
  band,
}));

const { fitFigure } = await importFigure();
const figure = fitFigure(parseHTML("<!doctype html><html><body></body></html>").document, {
  fit,
  title: "Primary biliary cirrhosis: effects on the log hazard, and survival",
  notes: ["95% pointwise bands", "a tick for each death"],
  panels: [...effects, { ...axes, yName: "survival of one patient", series: survival }],
  sweeps: [],
});
writeFileSync(inRepository("docs/images/pbc.svg"), `${figure.outerHTML}\n`);
