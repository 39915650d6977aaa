// Draws docs/images/local.svg, the picture of docs/local.md.
//
//   npm run build && node scripts/local-figure.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { localPolynomial } from "splinery/local";
import { plotFit } from "splinery/plot";

const csv = readFileSync(new URL("../examples/motor.csv", import.meta.url), "utf8");
const rows = Papa.parse(csv, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
const fit = await localPolynomial(
  rows.map(({ times }) => ({ times })),
  rows.map(({ accel }) => accel),
  { names: { y: "accel" } },
);
const title = `A simulated motorcycle crash: local lines at a bandwidth of ${fit.bandwidth.toFixed(1)} ms`;
const svg = plotFit(fit, { document: parseHTML("<html>").document, points: 120, height: 340, title });
writeFileSync(new URL("../docs/images/local.svg", import.meta.url), `${svg.outerHTML}\n`);
