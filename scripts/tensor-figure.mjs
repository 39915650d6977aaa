// Draws the figure of tensor products in docs/surfaces.md.
//
//   npm run build && node scripts/tensor-figure.mjs
import { writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { gam } from "splinery";
import { plotTerms } from "splinery/plot";
import { generator } from "../bench/data.mjs";

const { uniform } = generator(1);
const rows = Array.from({ length: 300 }, () => {
  const [u, v] = [uniform(), 100 * uniform()];
  return { u, v, y: Math.sin(6 * u) * Math.cos(v / 25) + u + uniform() - 0.5 };
});
const { document } = parseHTML("<!doctype html><html><body></body></html>");
const figure = plotTerms(await gam("y ~ te(u, v)", rows), { document, width: 640, title: "y ~ te(u, v)" });
const text = figure.outerHTML.replace(/ d="[^"]*"/g, (path) => path.replace(/(\.\d)\d+/g, "$1"));
writeFileSync(new URL("../docs/images/tensor.svg", import.meta.url), `${text}\n`);
