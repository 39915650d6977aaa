// What the two commands share: their arguments, the build, the child processes and the published tables.
import { execFileSync, fork } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, InvalidArgumentError, Option } from "commander";
import { driverVariables, lavapipe } from "../scripts/drivers.mjs";
import { commandWorkloads } from "./workloads/index.mjs";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const DOCUMENT = "docs/performance.md";

const positive = (isValid, rule) => (text) => {
  if (isValid(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError(`It must be ${rule} above 0.`);
};

export function benchCommand(name, backends) {
  const command = new Command(name);
  return command
    .addArgument(
      command.createArgument("[workloads...]", "all, if none is named").choices(Object.keys(commandWorkloads)),
    )
    .addOption(new Option("--backend <names...>", "engines").choices(["default", "cpu", "gpu"]).default(backends))
    .option("--runs <count>", "timed runs after the warm-up", positive(Number.isInteger, "a whole number"), 5)
    .option("--scale <factor>", "of the rows, λ, replicates or series", positive(Number.isFinite, "a number"), 1)
    .addOption(new Option("--write", `put the tables into ${DOCUMENT}`).conflicts(["scale", "peer"]))
    .hook("preAction", ({ args }) => {
      if (command.opts().write && args.length > 0)
        command.error("error: --write replaces whole tables; name no workload");
    });
}

export async function runCommand(command) {
  try {
    await command.parseAsync();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}

export function buildIfStale() {
  const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = ["src", "shaders", "scripts"].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(ROOT, folder, file)),
  );
  const built = changed(join(ROOT, "dist/index.js"));
  if (sources.every((source) => changed(source) < built)) return;
  console.error("Building");
  execFileSync(process.execPath, [join(ROOT, "scripts/build.mjs")], { stdio: ["ignore", 2, 2] });
}

export function inChild(request, environment = {}) {
  const child = fork(join(ROOT, "bench/child.mjs"), {
    env: { ...process.env, ...environment },
    execArgv: ["--expose-gc"],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  // Drivers chatter, so what the child says is shown only if it dies.
  let said = "";
  let reply;
  child.stderr.on("data", (text) => (said += text));
  child.on("message", (message) => (reply = message)).send(request);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      if (reply?.result) resolve(reply.result);
      else reject(reply?.error ?? new Error(`A measurement ended with ${signal ?? code}\n${said}`));
    });
  });
}

/** The adapter for the forced GPU: the driver that VK_ICD_FILENAMES names, a real GPU, or else Mesa's software driver. */
export async function findAdapter() {
  const own = await inChild({ task: "adapter" });
  if (own.isReal || (own.name && process.env.VK_ICD_FILENAMES)) return own;
  const environment = driverVariables(lavapipe());
  return { ...(await inChild({ task: "adapter" }, environment)), environment };
}

/** Call it before the work, so that the load is other programs'. */
export function describeMachine({ runs }) {
  const load = loadavg()[0].toFixed(1);
  return `Timed runs: ${runs}. ${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, load ${load} at the start; Node ${process.versions.node}`;
}

export const describeAdapter = ({ name, isReal }) =>
  `GPU: ${name}${isReal ? "" : " (a software driver, on the same cores)"}`;

/** Prints the sections, and with `write` puts each between its markers in the document. */
export function publish(sections, write) {
  console.log(`\n${Object.values(sections).join("\n\n")}`);
  if (!write) return;
  if (process.exitCode) throw new Error(`A check failed, so ${DOCUMENT} stays as it was`);
  let text = readFileSync(join(ROOT, DOCUMENT), "utf8");
  for (const [name, section] of Object.entries(sections)) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    if (!text.includes(open) || !text.includes(close)) throw new Error(`${DOCUMENT} lacks ${open} or ${close}`);
    text = `${text.slice(0, text.indexOf(open))}${open}\n${section}\n${text.slice(text.indexOf(close))}`;
  }
  writeFileSync(join(ROOT, DOCUMENT), text);
}
