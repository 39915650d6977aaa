// Draws the pictures of docs/varying-coefficients.md.
//
//   npm run build && node scripts/varying-figures.mjs
import { writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { varyingCoefficients } from "splinery/longitudinal";
import { plotPath, plotTerms } from "splinery/plot";
import { SELECTION } from "../bench/varying-data.mjs";

const model = { response: "y", time: "t", subject: "id", covariates: SELECTION.covariates };
const fit = await varyingCoefficients(SELECTION.draw(1, 200, 2), { ...model, select: true });
const common = { document: parseHTML("<html>").document, height: 220 };
const terms = ["s(t)", ...fit.selected.map((name) => `s(t):${name}`)];
const pictures = {
  varying: plotTerms(fit, {
    ...common,
    terms,
    data: false,
    points: 60,
    title: "The curves kept, of 23 covariates on 200 simulated subjects",
  }),
  "varying-path": plotPath(fit, { ...common, height: 280 }),
};
for (const [name, svg] of Object.entries(pictures))
  writeFileSync(new URL(`../docs/images/${name}.svg`, import.meta.url), `${svg.outerHTML}\n`);
