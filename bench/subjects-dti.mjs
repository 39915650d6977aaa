// Times the two models of tract profiles in docs/subject-curves.md. Usage: node bench/subjects-dti.mjs REFERENCE_FOLDER
import { gam } from "splinery";
import { readData } from "../test/reference/cases.mjs";
import { DTI, profiles } from "../test/reference/published-subjects.mjs";
import { markdown, time } from "./format.mjs";

const RUNS = 5;
const [folder] = process.argv.slice(2);
if (!folder) throw new Error("give the folder of reference answers, with data/dti.cca.csv beside it");

const table = [["Model", "Rows", "First call", `Median of ${RUNS} more`, "In CPU time", "edf of the subjects"]];
for (const example of DTI) {
  const rows = profiles(readData(folder, example), example);
  const runs = [];
  for (let i = 0; i <= RUNS; i++) {
    const [start, cpu] = [performance.now(), process.cpuUsage()];
    const { terms } = await gam(example.formula, rows);
    const { user, system } = process.cpuUsage(cpu);
    runs.push({ elapsed: (performance.now() - start) / 1e3, cpu: (user + system) / 1e6, edf: terms.at(-1).edf });
  }
  const [first, ...warm] = runs;
  const median = (name) => warm.map((run) => run[name]).sort((a, b) => a - b)[RUNS >> 1];
  const times = [first.elapsed, median("elapsed"), median("cpu")].map((seconds) => time(seconds));
  table.push([`\`${example.formula}\``, String(rows.length), ...times, first.edf.toFixed(2)]);
}
console.log(markdown(table));
