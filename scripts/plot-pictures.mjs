// Draws the pictures of docs/plots.md in Chromium. Given a folder, it writes every plot there, light and dark.
//
//   node scripts/plot-pictures.mjs [folder]
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";
import { root } from "./packages.mjs";
import { startPages } from "./plot-page.mjs";

const [folder] = process.argv.slice(2);
const IN_DOCS = { draws: "svg", terms: "svg", viewer: "png" };

function example(name) {
  const text = readFileSync(join(root, "examples", `${name}.csv`), "utf8");
  const transform = (cell) => (cell === "NA" ? "" : cell);
  return Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true, transform }).data;
}

/** Runs in the page. */
async function preparePictures({ motor, penguins }) {
  const crash = await self.gam("accel ~ s(times, k=25)", motor);
  const bills = await self.gam("bill_dep ~ s(bill_len, by=species, k=6) + species", penguins);
  const mass = await self.gam("body_mass ~ s(flipper_len) + s(bill_dep)", penguins);
  const mixed = await self.gam("body_mass ~ s(flipper_len) + s(bill_len, by=sex, k=6) + sex + re(species)", penguins);
  const double = await self.gam("accel ~ s(times, k=25, order=c(1, 2))", motor);
  const [swept] = await self.sweepAround(double);
  async function view(source) {
    const canvas = document.body.appendChild(document.createElement("canvas"));
    canvas.style.cssText = "width: 720px; height: 500px";
    self.viewer = await self.createViewer(canvas, source);
    return canvas;
  }
  self.pictures = {
    fit: () => self.plotFit(bills),
    draws: async () => self.plotDraws(crash, await self.bootstrap(crash), { count: 30, height: 360, points: 100 }),
    terms: () => self.plotTerms(mixed, { terms: ["s(flipper_len)", "s(bill_len)", "sex", "re(species)"], points: 50 }),
    criterion: async () => self.plotCriterion(double, await self.sweepAround(double, { grid: false })),
    "criterion-grid": () => self.plotCriterion(double, swept),
    surface: () => self.plotSurface(mass, { reach: 0.15 }),
    residuals: () => self.plotResiduals(mixed),
    traces: async () => self.plotTraces(crash, await self.mcmc(crash)),
    band: () => self.plotBand([crash.band(undefined, { derivative: 1 })], { xLabel: "times", yLabel: "jerk" }),
    viewer: () => view(mass),
    "viewer-criterion": () => view({ fit: double, sweep: swept }),
  };
  return Object.keys(self.pictures);
}

async function show(name) {
  self.viewer?.destroy();
  document.body.replaceChildren();
  return document.body.appendChild(await self.pictures[name]()).outerHTML;
}

const pages = await startPages(["src/index.ts", "src/plot/index.ts", "src/viewer/index.ts"]);
try {
  const page = await pages.open({ viewport: { width: 840, height: 900 } });
  const names = await page.evaluate(preparePictures, { motor: example("motor"), penguins: example("penguins") });
  const photograph = (path) => page.locator("body > *").screenshot({ path });
  for (const name of folder ? names : Object.keys(IN_DOCS)) {
    const text = await page.evaluate(show, name);
    for (const colorScheme of folder ? ["light", "dark"] : []) {
      await page.emulateMedia({ colorScheme });
      await photograph(join(folder, `${name}-${colorScheme}.png`));
    }
    if (folder) continue;
    const path = join(root, "docs/images", `${name}.${IN_DOCS[name]}`);
    if (IN_DOCS[name] === "svg") writeFileSync(path, `${text}\n`);
    else await photograph(path);
  }
} finally {
  await pages.close();
}
