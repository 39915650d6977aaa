// Serves the benchmark page on this machine alone: node bench/serve.mjs [port]
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { context } from "esbuild";
import { esbuildPlugin } from "../scripts/inline-sources.mjs";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const SOURCES = {
  splinery: "../src/index.ts",
  "splinery/survival": "../src/methods/survival/index.ts",
  "splinery/gpu": "../src/guest/index.ts",
  "#platform": "../src/engine/platform/browser.ts",
};

/** The page is bundled from the sources in memory, so it needs no build and is never stale. Port 0 is any free one. */
export async function servePage(port, script = pathOf("page/page.mjs")) {
  const fromSources = {
    name: "from-sources",
    setup: (build) =>
      build.onResolve({ filter: /^(splinery(\/survival|\/gpu)?|#platform)$/ }, ({ path }) => ({
        path: pathOf(SOURCES[path]),
      })),
  };
  const bundler = await context({
    entryPoints: [script],
    outdir: dirname(script),
    write: false,
    bundle: true,
    format: "esm",
    target: "es2022",
    plugins: [fromSources, esbuildPlugin],
  });
  const server = await bundler.serve({ host: "127.0.0.1", port, servedir: dirname(script) });
  return { url: `http://localhost:${server.port}/`, close: () => bundler.dispose() };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { url } = await servePage(process.argv[2] === undefined ? undefined : Number(process.argv[2]));
  console.log(`Open ${url} in a browser with WebGPU. Ctrl-C stops the server.`);
}
