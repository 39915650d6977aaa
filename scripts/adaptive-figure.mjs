// Draws the figure of docs/adaptive.md.
//
//   npm run build && node scripts/adaptive-figure.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { gam } from "splinery";
import { plotBand } from "splinery/plot";

const inRepository = (path) => new URL(`../${path}`, import.meta.url);
const text = readFileSync(inRepository("examples/motor.csv"), "utf8");
const motor = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
const fit = await gam("accel ~ s(times, adaptive=5)", motor);
const { document } = parseHTML("<!doctype html><html><body></body></html>");
const figure = plotBand([fit.band()], { document, xLabel: "times", yLabel: "accel", height: 320 });
writeFileSync(inRepository("docs/images/adaptive.svg"), `${figure.outerHTML}\n`);
