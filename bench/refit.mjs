// What a refit costs beside a new fit, at 100,000 rows and at ten times that. `--write` puts the table in the manual.
import { createEngine, gam, smooth } from "../dist/index.js";
import { scatter } from "./data.mjs";
import { count, markdown, time } from "./format.mjs";
import { median } from "./gaps.mjs";
import { publish } from "./session.mjs";

const engine = await createEngine({ backend: "cpu" });

const MODELS = {
  "`smooth`, k = 40": ({ x, y }) => smooth(x, y, { k: 40, engine }),
  "`smooth`, O'Sullivan": ({ x, y }) => smooth(x, y, { k: 40, basis: "osullivan", engine }),
  "`gam`, k = 40": (data) => gam("y ~ s(x, k=40) + z", data, { engine }),
};

async function timed(runs, call) {
  const seconds = [];
  for (let run = 0; run < 2 * runs; run++) {
    const start = performance.now();
    await call(run);
    seconds.push((performance.now() - start) / 1000);
  }
  return time(median(seconds.slice(runs)));
}

const table = [["Model", "Rows", "New λ", "New edf", "New y", "New fit"]];
for (const [name, fitTo] of Object.entries(MODELS)) {
  for (const rows of [1e5, 1e6]) {
    const { x, y } = scatter(rows);
    const data = { x: Float64Array.from(x), y: Float64Array.from(y), z: Float64Array.from(x.toReversed()) };
    const fit = await fitTo(data);
    table.push([
      name,
      count(rows),
      await timed(201, (run) => fit.refit({ lambda: 1 + run })),
      await timed(51, (run) => fit.refit({ edf: 5 + run / 10 })),
      await timed(5, () => fit.refit({ y: data.y })),
      await timed(5, () => fitTo(data)),
    ]);
  }
}
publish({ refit: markdown(table) }, process.argv.includes("--write"));
