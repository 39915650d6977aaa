// Draws the pictures of docs/shapes.md and docs/quantiles.md.
//
//   npm run build && node scripts/shape-figures.mjs
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { bootstrap, smooth } from "splinery";
import { plotBand } from "splinery/plot";
import { quantileSmooth } from "splinery/robust";
import { shapeSmooth } from "splinery/shape";

const { document } = parseHTML("<!doctype html><html><body></body></html>");

function example(name) {
  const text = readFileSync(new URL(`../examples/${name}.csv`, import.meta.url), "utf8");
  const { data } = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true });
  return (column) => data.map((row) => row[column]);
}

function draw(name, bands, options) {
  const picture = plotBand(bands, { document, width: 720, height: 320, ...options });
  writeFileSync(new URL(`../docs/images/${name}.svg`, import.meta.url), `${picture.outerHTML}\n`);
}

const downs = example("downs.bc");
const births = { family: "binomial", trials: downs("m") };
const free = await smooth(downs("age"), downs("r"), births);
const rising = await shapeSmooth(downs("age"), downs("r"), { ...births, shape: ["increasing", "convex"] });
const draws = await bootstrap(rising);
draw("shapes", [free.band(undefined, { scale: "link" }), await draws.band(undefined, { scale: "link" })], {
  names: ["no shape", "increasing and convex"],
  xLabel: "mother's age",
  yLabel: "log odds of Down's syndrome",
});

const motor = example("motor");
const { tau, fits } = await quantileSmooth(motor("times"), motor("accel"), { tau: [0.2, 0.5, 0.8] });
draw(
  "quantiles",
  fits.map((fit) => fit.band()),
  { names: tau.map((level) => `τ = ${level}`), xLabel: "times", yLabel: "accel" },
);
