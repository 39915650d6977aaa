// Serves the demo on this machine alone. It is bundled from the sources in memory, so it is never stale.
import { join } from "node:path";
import { context } from "esbuild";
import { entries } from "../scripts/entries.mjs";
import { esbuildPlugin } from "../scripts/inline-sources.mjs";
import { root } from "../scripts/packages.mjs";

const SOURCES = new Map([
  ...entries.map(({ specifier, source }) => [specifier, source]),
  ["#platform", "src/engine/platform/browser.ts"],
]);

const fromSources = {
  name: "from-sources",
  setup: (build) =>
    build.onResolve({ filter: /^(splinery|#platform)/ }, ({ path }) => ({
      path: join(root, SOURCES.get(path)),
      sideEffects: false,
    })),
};

/** Port 0 is any free one, and none is the first free one from 8000. */
export async function serveDemo(port) {
  const folder = join(root, "demo");
  const bundler = await context({
    entryPoints: ["main.ts", "worker.ts"].map((name) => join(folder, name)),
    outdir: folder,
    write: false,
    bundle: true,
    format: "esm",
    target: "es2022",
    loader: { ".csv": "text" },
    // The demo has a worker file of its own, and so does not need the ready-made program to be built.
    plugins: [
      {
        name: "no-program",
        setup: (b) => b.onLoad({ filter: /\.thread\.ts$/ }, () => ({ contents: 'export default ""' })),
      },
      fromSources,
      esbuildPlugin,
    ],
  });
  try {
    const server = await bundler.serve({ host: "127.0.0.1", port, servedir: folder });
    return { url: `http://localhost:${server.port}/`, close: () => bundler.dispose() };
  } catch (error) {
    await bundler.dispose();
    throw error;
  }
}
