// Draws docs/images/subject-curves.svg from the first example of docs/subject-curves.md. Run `npm run build` first.
import { readFileSync, writeFileSync } from "node:fs";
import { parseHTML } from "linkedom";
import * as splinery from "splinery";
import { plotTerms } from "splinery/plot";

const page = readFileSync(new URL("../docs/subject-curves.md", import.meta.url), "utf8");
const [, example] = page.match(/```js\nimport .*?\n(.*?)```/s);
const run = new (async () => {}).constructor("{ gam, term }", `${example}; return fit;`);
const figure = plotTerms(await run(splinery), { document: parseHTML("<html>").document });
writeFileSync(new URL("../docs/images/subject-curves.svg", import.meta.url), `${figure.outerHTML}\n`);
