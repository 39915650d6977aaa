// `npm start`: installs what is missing, builds, and fits the example data. Arguments go to `splinery fit`.
import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { installPackages, root } from "./packages.mjs";

const EXAMPLE =
  "fit examples/motor.csv --x times --y accel --bootstrap 10000 --out out/motor.csv --plot out/motor.svg".split(" ");

// Looking for a GPU makes the drivers talk on standard error, so that is shown in full only after a failure.
function node(script) {
  const { status, stderr } = spawnSync(process.execPath, script, {
    cwd: root,
    encoding: "utf8",
    stdio: ["inherit", "inherit", "pipe"],
  });
  const lines = (stderr ?? "").split(/(?<=\n)/);
  process.stderr.write(lines.filter((line) => status !== 0 || line.startsWith("splinery:")).join(""));
  if (status !== 0) process.exit(status ?? 1);
}

installPackages();
console.log("Building…");
node(["scripts/build.mjs"]);
mkdirSync(join(root, "out"), { recursive: true });
const command = [...EXAMPLE, ...process.argv.slice(2)];
console.log(`\n$ npx splinery ${command.join(" ")}\n`);
node(["dist/cli.js", ...command]);
