// Bundles the demo from the sources, in memory, and serves it on this machine alone.
import { once } from "node:events";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { build } from "esbuild";
import { entries } from "../scripts/entries.mjs";
import { esbuildPlugin } from "../scripts/inline-sources.mjs";
import { root } from "../scripts/packages.mjs";

const SOURCES = new Map([
  ...entries.map(({ specifier, source }) => [specifier, source]),
  ["#platform", "src/engine/platform/browser.ts"],
]);
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript" };

const fromSources = {
  name: "from-sources",
  setup(builder) {
    builder.onResolve({ filter: /^(splinery|#platform)/ }, ({ path }) => ({
      path: join(root, SOURCES.get(path)),
      sideEffects: false,
    }));
    // The demo has a worker file of its own, so the program of startWorker need not be built.
    builder.onLoad({ filter: /\.thread\.ts$/ }, () => ({ contents: 'export default "";' }));
  },
};

/** Port 0 is any free one. */
export async function serveDemo(port) {
  const { outputFiles } = await build({
    entryPoints: ["index.html", "style.css", "main.ts", "worker.ts"].map((name) => join(root, "demo", name)),
    outdir: "demo",
    write: false,
    bundle: true,
    format: "esm",
    target: "es2022",
    loader: { ".csv": "text", ".html": "copy" },
    plugins: [fromSources, esbuildPlugin],
  });
  const files = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
  const server = createServer(({ url }, response) => {
    const name = url.split("?")[0].slice(1) || "index.html";
    if (files.has(name)) response.writeHead(200, { "content-type": TYPES[extname(name)] }).end(files.get(name));
    else response.writeHead(404).end();
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() };
}
