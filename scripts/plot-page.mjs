// A page in headless Chromium that has the library, its plots and its viewer as globals, bundled from the sources.
import { createServer } from "node:http";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { chromiumOptions } from "./drivers.mjs";
import { esbuildPlugin } from "./inline-sources.mjs";
import { root } from "./packages.mjs";

const PAGE = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<style>:root { color-scheme: light dark } body { margin: 0 } canvas, svg { display: block }</style>
<body><script type="module" src="/main.js"></script>`;

/** A WebGPU canvas reaches a headless screen only if the compositor is on the same Vulkan driver. */
export const PRESENTING = [
  "--enable-gpu",
  "--ignore-gpu-blocklist",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
  "--enable-unsafe-swiftshader",
];

/** `sources` are paths from the repository's root, whose exports all become globals. */
export async function startPages(sources) {
  const contents = sources
    .map((path, i) => `import * as m${i} from "./${path}"; Object.assign(self, m${i});`)
    .join("\n");
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    alias: { "#platform": "./src/engine/platform/browser.ts" },
    absWorkingDir: root,
    tsconfigRaw: {},
    bundle: true,
    write: false,
    format: "esm",
    plugins: [esbuildPlugin],
  });
  const server = createServer(({ url }, response) => {
    const [type, body] = url === "/main.js" ? ["text/javascript", outputFiles[0].text] : ["text/html", PAGE];
    response.writeHead(200, { "content-type": type }).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { args, ...launch } = chromiumOptions();
  const browser = await chromium.launch({ ...launch, args: [...args, ...PRESENTING] });
  return {
    async open(options) {
      const page = await browser.newPage(options);
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      return page;
    },
    async close() {
      await browser.close();
      server.close();
    },
  };
}
