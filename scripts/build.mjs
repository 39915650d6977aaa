// Writes dist/: one bundle an entry, with shaders inlined, and the type declarations.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { entries } from "./entries.mjs";
import { esbuildPlugin } from "./inline-sources.mjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

await build({
  entryPoints: {
    ...Object.fromEntries(entries.map(({ name, source }) => [name, source])),
    cli: "src/cli/main.ts",
    "worker-node": "src/worker/node.ts",
    "platform-node": "src/engine/platform/node.ts",
    "platform-browser": "src/engine/platform/browser.ts",
  },
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  target: "es2022",
  packages: "external",
  external: ["#platform"],
  // Bundled, since a worker has no import map, and so in a page with no bundler could not find it.
  alias: { comlink: "./node_modules/comlink/dist/esm/comlink.mjs" },
  tsconfigRaw: {},
  plugins: [esbuildPlugin],
});

execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });
