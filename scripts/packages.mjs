// Installs the npm packages on a fresh clone. It imports none of them.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), "utf8"));

/** Runs `npm ci` unless every locked package is there in its locked version. */
export function installPackages() {
  const isInstalled = ([path, { version, optional }]) =>
    existsSync(join(root, path, "package.json")) ? readJson(path, "package.json").version === version : optional;
  if (Object.entries(readJson("package-lock.json").packages).every(isInstalled)) return;
  execSync("npm ci --include=dev --no-audit --no-fund", { cwd: root, stdio: ["ignore", 2, 2] });
}
