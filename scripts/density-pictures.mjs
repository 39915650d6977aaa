// Draws the pictures of docs/densities.md. Run `npm run build` first.
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { plotFit, plotSizer } from "splinery/plot";
import { density, sizer } from "splinery/shape";

const inRepository = (path) => new URL(`../${path}`, import.meta.url);
const { data } = Papa.parse(readFileSync(inRepository("examples/penguins.csv"), "utf8"), {
  header: true,
  dynamicTyping: true,
});
const lengths = data.map(({ flipper_len }) => flipper_len).filter(Number.isFinite);
const fit = await density(lengths, { names: { x: "flipper length, mm" } });
const options = { document: parseHTML("<html>").document, width: 640, height: 280 };
for (const [name, svg] of Object.entries({
  density: plotFit(fit, options),
  sizer: plotSizer(await sizer(fit), options),
}))
  writeFileSync(inRepository(`docs/images/${name}.svg`), `${svg.outerHTML}\n`);
