// `npm run size`: what an app that imports only `smooth` and `bootstrap` ships, from a real Vite build of dist/.
import { cpSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { root } from "./packages.mjs";

export const MOST_BYTES = 60_000;

export const APP = {
  "index.html": '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>',
  "main.js": 'import { bootstrap, smooth } from "splinery"; globalThis.splinery = { bootstrap, smooth };',
};

export const gzipped = (content) => gzipSync(content).length;

/** Builds the app in `folder` with no plugin, and gives the gzipped bytes of each file that comes out. */
export async function buildApp(folder, options) {
  const { build } = await import("vite");
  const { output } = await build({ root: folder, configFile: false, logLevel: "warn", build: options });
  return output.map(({ fileName, code, source }) => ({ fileName, bytes: gzipped(code ?? source) }));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "splinery-")));
  try {
    for (const path of ["dist", "package.json"])
      cpSync(join(root, path), join(folder, "node_modules/splinery", path), { recursive: true });
    for (const [name, text] of Object.entries(APP)) writeFileSync(join(folder, name), text);
    const total = (files) => files.reduce((sum, { bytes }) => sum + bytes, 0);
    const files = await buildApp(folder);
    const whole = await buildApp(folder, { rolldownOptions: { output: { codeSplitting: false } } });
    console.table([
      ...files,
      { fileName: "all of them", bytes: total(files) },
      { fileName: "without code splitting", bytes: total(whole) },
    ]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
