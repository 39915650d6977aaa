// Draws the figures of docs/surfaces.md.
//
//   npm run build && node scripts/surface-figures.mjs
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
const hauls = Array.from({ length: 300 }, () => {
  const [east, north] = [30 * uniform(), 20 * uniform()];
  const hill = (x, y, width) => Math.exp(-((Math.hypot(east - x, north - y) / width) ** 2));
  return { east, north, y: 2 * hill(9, 13, 6) + 1.5 * hill(22, 6, 4) + uniform() - 0.5 };
});
const { document } = parseHTML("<!doctype html><html><body></body></html>");
for (const [name, formula, table] of [
  ["tensor", "y ~ te(u, v)", rows],
  ["thin-plate", "y ~ s(east, north)", hauls],
]) {
  const figure = plotTerms(await gam(formula, table), { document, width: 640, title: formula });
  const text = figure.outerHTML.replace(/ d="[^"]*"/g, (path) => path.replace(/(\.\d)\d+/g, "$1"));
  writeFileSync(new URL(`../docs/images/${name}.svg`, import.meta.url), `${text}\n`);
}
