// Runs the command as a process of its own. It is bundled apart from dist/, which other tests may be reading.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterAll } from "vitest";
import { esbuildPlugin } from "../../scripts/inline-sources.mjs";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const motorFile = join(root, "examples/motor.csv");
export const motor = [motorFile, "--x", "times", "--y", "accel"];

export function parseCsv(text) {
  const [header, ...rows] = text
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return Object.fromEntries(header.map((name, c) => [name, rows.map((row) => Number(row[c]))]));
}

export async function buildCommand() {
  mkdirSync(join(root, ".cache"), { recursive: true });
  const folder = mkdtempSync(join(root, ".cache/command-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  await build({
    entryPoints: [join(root, "src/cli/main.ts")],
    outdir: join(folder, "bundle"),
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2022",
    platform: "node",
    external: ["@observablehq/plot", "cli-progress", "commander", "linkedom", "papaparse"],
    plugins: [esbuildPlugin],
  });
  const script = join(folder, "bundle/main.js");
  return {
    folder,
    script,
    // A process that fails to exit by itself is stopped, and then has no status.
    run: (args, options = {}) =>
      spawnSync(process.execPath, [script, ...args], { cwd: folder, encoding: "utf8", timeout: 100_000, ...options }),
    read: (name) => readFileSync(join(folder, name), "utf8"),
    write: (name, content) => writeFileSync(join(folder, name), content),
  };
}
