// Draws the picture of docs/every-point.md: npm run build && node scripts/every-point-figure.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { smooth } from "splinery";
import { plotFit } from "splinery/plot";
import { root } from "./packages.mjs";

const text = readFileSync(join(root, "examples/motor.csv"), "utf8");
const rows = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
const [times, accel] = ["times", "accel"].map((name) => rows.map((row) => row[name]));
const names = { x: "times", y: "accel" };
const fit = await smooth(times, accel, { basis: "natural", knots: "all", criterion: "cv", names });
const { document } = parseHTML("<!doctype html><html><body></body></html>");
writeFileSync(join(root, "docs/images/every-point.svg"), `${plotFit(fit, { document, height: 320 }).outerHTML}\n`);
