// A user's project outside the repository, with the packed package in its node_modules and nothing else.
import { execFile, execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll } from "vitest";
import { root } from "../../scripts/packages.mjs";

export function createConsumer() {
  if (!existsSync(join(root, "dist/index.js"))) throw new Error("There is no build. `npm test` makes one.");
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "splinery-")));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const listing = execSync("npm pack --dry-run --json --ignore-scripts", { cwd: root, encoding: "utf8" });
  const files = Object.values(JSON.parse(listing))[0].files.map(({ path }) => path);
  for (const file of files) cpSync(join(root, file), join(folder, "node_modules/splinery", file));

  const write = (name, text) => writeFileSync(join(folder, name), text);
  write("package.json", '{ "type": "module" }');
  return {
    folder,
    files,
    write,
    /** Adds one of the repository's packages. */
    install(name) {
      const path = join(folder, "node_modules", name);
      mkdirSync(dirname(path), { recursive: true });
      symlinkSync(join(root, "node_modules", name), path, "junction");
    },
    /** Rejects unless Node exits by itself with 0. */
    node: (...words) => promisify(execFile)(process.execPath, words, { cwd: folder, timeout: 100_000 }),
  };
}

/** A script that fits, reports, and ends without destroying its engine. `idle` is the share of a core it then uses. */
export const fitOnce = (engineOptions, replicates, afterwards = "") => `
  import { bootstrap, createEngine, smooth } from "splinery";
  let threads = 0;
  process.on("worker", () => threads++);
  const engine = ${engineOptions ? `await createEngine(${JSON.stringify(engineOptions)})` : "undefined"};
  const x = Array.from({ length: 500 }, (_, i) => i / 500);
  const fit = await smooth(x, x.map((value, i) => Math.sin(6 * value) + 0.3 * Math.sin(i * i)), { k: 20, engine });
  const { diagnostics, failed } = await bootstrap(fit, { replicates: ${replicates} });
  ${afterwards}
  let idle = Infinity;
  for (let tries = 0; tries < 10 && idle > 0.02; tries++) {
    const before = process.cpuUsage();
    await new Promise((resolve) => setTimeout(resolve, 200));
    const { user, system } = process.cpuUsage(before);
    idle = (user + system) / 200_000;
  }
  console.log(JSON.stringify({ ...diagnostics, failed, threads, idle }));
`;
