// Draws docs/images/variational.svg from the examples of docs/variational.md. Run `npm run build` first.
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import Papa from "papaparse";
import { plotMarginal } from "splinery/plot";
import { variational } from "splinery/variational";

const manual = readFileSync(new URL("../docs/variational.md", import.meta.url), "utf8");
const examples = Array.from(manual.matchAll(/```js\n(.*?)```/gs), ([, code]) => code.replace(/^import .*/gm, ""));
const imports = { readFileSync, parseHTML, Papa, plotMarginal, variational };
const draw = new (async () => {}).constructor(...Object.keys(imports), `${examples.join("")}; return figure;`);
const { outerHTML } = await draw(...Object.values(imports));
writeFileSync(new URL("../docs/images/variational.svg", import.meta.url), `${outerHTML}\n`);
