// `npm start`: installs what is missing, builds, and fits the example data. Arguments go to `splinery fit`.
import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { installPackages, root } from "./packages.mjs";

const EXAMPLE =
  "fit examples/motor.csv --x times --y accel --bootstrap 10000 --out out/motor.csv --plot out/motor.svg".split(" ");

function node(script) {
  const { status } = spawnSync(process.execPath, script, { cwd: root, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

installPackages();
console.log("Building…");
node(["scripts/build.mjs"]);
mkdirSync(join(root, "out"), { recursive: true });
const command = [...EXAMPLE, ...process.argv.slice(2)];
console.log(`\n$ npx splinery ${command.join(" ")}\n`);
node(["dist/cli.js", ...command]);
