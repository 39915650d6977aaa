// Draws the pictures of docs/forward-selection.md.
//
//   npm run build && node scripts/forward-figures.mjs
import { writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { plotPath, plotTerms } from "splinery/plot";
import { forwardSelect } from "splinery/variational";
import { manyCandidates } from "../bench/forward-data.mjs";

const fit = await forwardSelect("y ~ .", manyCandidates(500, 299));
const { document } = parseHTML("<html>");
const save = (name, svg) => writeFileSync(new URL(`../docs/images/${name}.svg`, import.meta.url), `${svg.outerHTML}\n`);
save(
  "forward-path",
  plotPath(fit, { document, height: 280, title: "Choosing among 300 candidates, on 500 simulated rows" }),
);
save("forward-terms", plotTerms(fit, { document, height: 220, data: false, points: 60 }));
