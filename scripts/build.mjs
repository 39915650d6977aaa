// Writes dist/: the entries, the chunks that they share, and the type declarations.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { entries } from "./entries.mjs";
import { esbuildPlugin } from "./inline-sources.mjs";
import { sharedTwinsPlugin } from "./shared-twins.mjs";

// `npm ci` is followed by a build of its own, and npm 10 runs `prepare` even when told to ignore scripts.
const { npm_lifecycle_event, npm_command, npm_config_ignore_scripts } = process.env;
if (npm_lifecycle_event === "prepare" && (npm_command === "ci" || npm_config_ignore_scripts)) process.exit();

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

// An app's bundler moves whole files between its chunks. With each public call as an entry point of its own, a file
// of ours holds only code that the same calls need.
const calls = readFileSync("src/index.ts", "utf8").matchAll(/^export \{[^}]*\} from "\.\/api\/([\w-]+)\.ts"/gm);

await build({
  entryPoints: {
    ...Object.fromEntries([...calls].map(([, name]) => [`call-${name}`, `src/api/${name}.ts`])),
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
  charset: "utf8",
  packages: "external",
  external: ["#platform"],
  // Bundled, since a worker has no import map, and so in a page with no bundler could not find it.
  alias: { comlink: "./node_modules/comlink/dist/esm/comlink.mjs" },
  tsconfigRaw: {},
  plugins: [await sharedTwinsPlugin(), esbuildPlugin],
});

execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });
