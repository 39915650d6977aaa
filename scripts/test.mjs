// `npm test`: installs what is missing, builds, and runs the tests. Arguments go to vitest.
import { spawnSync } from "node:child_process";
import { anyDriverVariables, chromium, orExit } from "./drivers.mjs";
import { installPackages, root } from "./packages.mjs";

installPackages();
// The browser comes first: its package brings the software driver too, so one line installs both.
const variables = orExit(() => ({ CHROMIUM: chromium(), ...anyDriverVariables() }));

for (const script of [["scripts/build.mjs"], ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)]]) {
  const env = { ...process.env, ...variables };
  const { status } = spawnSync(process.execPath, script, { cwd: root, env, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
