// Draws docs/images/robust.svg, the picture of docs/robust.md.
//
//   npm run build && node scripts/robust-figure.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { plotFit } from "splinery/plot";
import { robustSmooth } from "splinery/robust";

const inRepository = (path) => new URL(`../${path}`, import.meta.url);
const text = readFileSync(inRepository("examples/motor.csv"), "utf8");
const { data } = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true });
const [times, accel] = ["times", "accel"].map((name) => data.map((row) => row[name]));
const fit = await robustSmooth(times, accel, { variance: true, adaptive: 5, names: { x: "times", y: "accel" } });
const svg = plotFit(fit, {
  document: parseHTML("<html>").document,
  kind: "prediction",
  points: 120,
  height: 340,
  title: "A simulated motorcycle crash, with a 95% band for new readings",
});
writeFileSync(inRepository("docs/images/robust.svg"), `${svg.outerHTML}\n`);
