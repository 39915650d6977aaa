// Checks the built package against reference answers from R, on both back ends.
//   node test/reference/run.mjs [folder] [--only pattern] [--backend cpu|gpu]
// The folder may also be given as SPLINERY_REFERENCE.
import { parseArgs } from "node:util";
import { createEngine } from "splinery";
import { anyDriverVariables, orExit } from "../../scripts/drivers.mjs";
import { readCases, readData } from "./cases.mjs";
import { checkCase } from "./checks.mjs";
import { Verdict } from "./compare.mjs";
import { EXAMPLES } from "./examples.mjs";
import { recipeFor } from "./recipes.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string", default: "" }, backend: { type: "string" } },
});
const folder = positionals[0] ?? process.env.SPLINERY_REFERENCE;
if (!folder) {
  console.error("Name the folder of reference cases, as an argument or as SPLINERY_REFERENCE.");
  process.exit(2);
}
const backends = values.backend ? [values.backend] : ["cpu", "gpu"];
if (backends.includes("gpu")) Object.assign(process.env, orExit(anyDriverVariables));

const isWanted = ({ id }) => new RegExp(values.only).test(id);
const cases = readCases(folder).filter(isWanted);
const tally = { passed: 0, failed: 0 };

/** `check` resolves to how many items of each kind of batch the CPU took over. */
async function report(id, { backend }, check) {
  const verdict = new Verdict();
  let note = "";
  try {
    const takeovers = Object.entries(await check(verdict));
    note = `${verdict.fields} fields, worst ${verdict.worst.toExponential(0)} of its tolerance`;
    const counts = takeovers.map(([kind, { redone, items }]) => `${redone} of ${items} ${kind}`);
    if (backend === "gpu") note += `; redone: ${counts.join(", ")}`;
  } catch (error) {
    verdict.faults.push(error.stack);
  }
  const passed = verdict.faults.length === 0;
  tally[passed ? "passed" : "failed"]++;
  console.log(`${passed ? "ok  " : "FAIL"} ${backend} ${id.padEnd(38)} ${note}`);
  for (const fault of verdict.faults) console.log(`       ${fault}`);
}

for (const backend of backends) {
  const engine = await createEngine({ backend });
  for (const reference of cases.filter(recipeFor)) {
    await report(reference.id, engine, (verdict) =>
      checkCase(verdict, { reference, data: readData(folder, reference), recipe: recipeFor(reference), engine }),
    );
  }
  for (const example of EXAMPLES.filter(isWanted)) {
    const table = example.data && readData(folder, example);
    await report(example.id, engine, (verdict) => example.check(verdict, table, engine, example));
  }
  engine.destroy();
}

const uncovered = cases.filter((reference) => !recipeFor(reference)).map(({ id }) => id);
if (uncovered.length > 0)
  console.log(`\nNot covered (${uncovered.length} of ${cases.length}): ${uncovered.join(", ")}`);
console.log(`\n${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 || tally.passed === 0 ? 1 : 0;
