// Draws docs/images/grid.svg. Run `npm run build` first.
import { writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import { smoothGrid } from "splinery/grid";
import { plotSurface } from "splinery/plot";
import { evenPoints, generator } from "../bench/data.mjs";

const { normal } = generator(1);
const [x, y] = [evenPoints(300), evenPoints(200)];
const hill = (u, v, centre, width) => Math.exp(-((u - centre[0]) ** 2 + (v - centre[1]) ** 2) / width ** 2);
const z = y.map((v) => x.map((u) => hill(u, v, [0.3, 0.35], 0.22) + 0.7 * hill(u, v, [0.72, 0.7], 0.14) + normal()));

const fit = await smoothGrid(z, { x, y });
const figure = plotSurface(fit, {
  document: parseHTML("<html>").document,
  title: "Two hills, from 300 × 200 cells with noise as high as the taller",
  points: 48,
  data: false,
  width: 660,
});
writeFileSync(new URL("../docs/images/grid.svg", import.meta.url), `${figure.outerHTML}\n`);
