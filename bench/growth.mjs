// How time and memory grow when one size is multiplied by ten. docs/performance.md has the method.
import { bytes, failures, markdown, NONE, ratio, time } from "./format.mjs";
import {
  benchCommand,
  buildIfStale,
  describeAdapter,
  describeMachine,
  findAdapter,
  inChild,
  publish,
  runCommand,
} from "./session.mjs";
import { commandWorkloads, sizeOf } from "./workloads/index.mjs";

const FACTOR = 10;
const MOST_GROWTH = 12;
const MOST_BYTES = 256e6;

async function growthRow(workload, { entry, from }, backend, { runs, scale }, environment) {
  const small = sizeOf({ ...workload, size: { ...workload.size, ...from } }, scale);
  const large = { ...small, [entry]: FACTOR * small[entry] };
  const names = [workload.name, backend, entry, workload.describe(large)];
  console.error(names.join(", "));
  const ask = (task, size) => inChild({ task, size, name: workload.name, backend, runs }, environment);
  const [before, after, memory] = [await ask("time", small), await ask("time", large), await ask("memory", large)];
  const wrong = failures([before, after, memory].flatMap(({ checks }) => checks));
  if (wrong.length > 0) {
    console.error(wrong.join("\n"));
    process.exitCode = 1;
    return [...names, "failed", ...Array(5).fill(NONE)];
  }
  const growth = after.seconds / before.seconds;
  const missed = [growth > MOST_GROWTH && "time", memory.beyond > MOST_BYTES && "memory"].filter(Boolean);
  return [
    ...names,
    `${time(before.seconds)} → ${time(after.seconds)}`,
    ratio(growth),
    ratio(after.cpuSeconds / before.cpuSeconds),
    bytes(memory.held),
    bytes(memory.beyond),
    missed.length > 0 ? `missed: ${missed.join(", ")}` : "met",
  ];
}

async function main(names, options) {
  const machine = describeMachine(options);
  buildIfStale();
  const adapter = options.backend.includes("gpu") ? await findAdapter() : undefined;
  const table = [
    ["Workload", "Engine", "Tenfold", "Larger size", "Time", "Growth", "In CPU time", "Result", "Beyond", "Bounds"],
  ];
  for (const name of names.length > 0 ? names : Object.keys(commandWorkloads)) {
    for (const growth of commandWorkloads[name].growth) {
      for (const backend of options.backend) {
        const environment = backend === "gpu" ? adapter.environment : {};
        table.push(await growthRow(commandWorkloads[name], growth, backend, options, environment));
      }
    }
  }
  const note = [machine, adapter && describeAdapter(adapter)].filter(Boolean).join("; ");
  publish({ growth: `${markdown(table)}\n\n${note}.` }, options.write);
}

await runCommand(
  benchCommand("node bench/growth.mjs", ["default"])
    .description(
      `At ten times a size, time should grow at most ${MOST_GROWTH}×, within ${bytes(MOST_BYTES)} of working memory.`,
    )
    .action(main),
);
