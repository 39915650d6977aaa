// Draws docs/images/sparse.svg, the picture of docs/sparse.md.
//
//   npm run build && node scripts/sparse-figure.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { plotFit } from "splinery/plot";
import { sparseSmooth } from "splinery/sparse";

const text = readFileSync(new URL("../examples/motor.csv", import.meta.url), "utf8");
const { data } = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true });
const column = (name) => data.map((row) => row[name]);
const fit = await sparseSmooth(column("times"), column("accel"), { names: { x: "times", y: "accel" } });
const title = "A simulated motorcycle crash in straight pieces, with a 95% band";
const svg = plotFit(fit, { document: parseHTML("<html>").document, points: 161, height: 340, title });
writeFileSync(new URL("../docs/images/sparse.svg", import.meta.url), `${svg.outerHTML}\n`);
