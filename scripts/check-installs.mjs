// Installs the package as users do, from a tarball and from git, and tries the command and every entry.
// From git it is the last commit that is installed, and not the working tree.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { entries } from "./entries.mjs";
import { root } from "./packages.mjs";

const SCRIPT = `
  import assert from "node:assert/strict";
  import { existsSync } from "node:fs";
  import { smooth } from "splinery";
  for (const entry of ${JSON.stringify(entries.map(({ specifier }) => specifier))}) await import(entry);
  assert(existsSync("node_modules/splinery/dist/types/index.d.ts"));
  const x = Array.from({ length: 200 }, (_, i) => i / 200);
  const y = x.map((value, i) => Math.exp(1 + Math.sin(6 * value) + 0.05 * (-1) ** i));
  for (const family of ["gaussian", "gamma"]) {
    const [middle] = (await smooth(x, y, { family })).predict([0.5]);
    assert(Math.abs(middle - Math.exp(1 + Math.sin(3))) < 0.05);
  }
`;

const run = (cwd, command, ...words) =>
  execFileSync(command, words, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

function check(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  writeFileSync(join(folder, "script.js"), SCRIPT);
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
  run(folder, process.execPath, "script.js");
  const words = ["fit", join(root, "examples/motor.csv"), "--x", "times", "--y", "accel", "--plot", "motor.svg"];
  const report = run(folder, join(folder, "node_modules/.bin/splinery"), ...words);
  if (!report.includes("s(times)") || !readdirSync(folder).includes("motor.svg"))
    throw new Error(`the command printed:\n${report}`);
  console.log(`ok: ${source}`);
}

const scratch = mkdtempSync(join(tmpdir(), "splinery-"));
try {
  run(root, "npm", "pack", "--silent", "--pack-destination", scratch);
  check(join(scratch, "from-tarball"), join(scratch, readdirSync(scratch)[0]));
  const commit = run(root, "git", "rev-parse", "HEAD").trim();
  check(join(scratch, "from-git"), `git+${pathToFileURL(root).href.replace(/\/$/, "")}#${commit}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
