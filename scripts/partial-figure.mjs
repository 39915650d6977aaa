// Draws the pictures of docs/partially-linear.md, from one data set of the simulation in bench/.
//
//   npm run build && node scripts/partial-figure.mjs
import { writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { partiallyLinear } from "splinery/longitudinal";
import { plotPath, plotTerms } from "splinery/plot";
import { MODEL, simulate } from "../bench/partial-data.mjs";

const fit = await partiallyLinear(simulate("I", 60, 10, 4), { ...MODEL, select: true });
const sheet = { document: parseHTML("<html>").document, height: 300 };
const pictures = {
  baseline: plotTerms(fit, {
    ...sheet,
    points: 120,
    title: "The baseline of 60 simulated subjects, with its 95% band",
  }),
  path: plotPath(fit, { ...sheet, title: "SCAD among eight covariates, of which three matter" }),
};
for (const [name, svg] of Object.entries(pictures))
  writeFileSync(new URL(`../docs/images/partial-${name}.svg`, import.meta.url), `${svg.outerHTML}\n`);
