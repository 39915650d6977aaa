// splinery/worker on WebGPU in Node, in a page with no bundler, and in a Vite app with no plugin.
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { bootstrap, smooth } from "splinery";
import * as vite from "vite";
import { afterAll, expect, test } from "vitest";
import { chromiumOptions } from "../scripts/drivers.mjs";
import { root } from "../scripts/packages.mjs";
import { createConsumer } from "./support/consumer.ts";
import { sample } from "./support/data.ts";

const PAGE = `<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>`;
const SCRIPTS = {
  "/main.js": 'import * as all from "/dist/worker.js"; Object.assign(self, all);',
  "/own.js": `import { serve } from "/dist/worker.js";
    await new Promise((resolve) => setTimeout(resolve, 50));
    serve({ never: () => new Promise(() => {}) });`,
};

const server = createServer(async ({ url }, response) => {
  const send = (type, body, headers) => response.writeHead(200, { "content-type": type, ...headers }).end(body);
  if (url === "/") send("text/html", PAGE);
  else if (url === "/no-workers") send("text/html", PAGE, { "content-security-policy": "worker-src 'none'" });
  else if (url in SCRIPTS) send("text/javascript", SCRIPTS[url]);
  else if (/^\/dist\/[\w-]+\.js$/.test(url)) send("text/javascript", await readFile(join(root, url)));
  else response.writeHead(404).end();
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const plain = `http://127.0.0.1:${server.address().port}`;
const browser = await chromium.launch(chromiumOptions());
const consumer = createConsumer();
consumer.install("webgpu");
afterAll(async () => {
  await browser.close();
  server.close();
});

async function inPage(url, work, argument) {
  const page = await browser.newPage();
  await page.goto(url);
  await page.waitForFunction(() => self.startWorker);
  return page.evaluate(work, argument).finally(() => page.close());
}

const { x, y } = sample(200);
const fit = await smooth(x, y, { k: 12 });

test.each([
  ["close()", "WorkerError"],
  ["controller.abort()", "AbortError"],
])("a script that calls %s in the midst of a GPU batch ends cleanly", async (stop, name) => {
  consumer.write(
    "script.js",
    `import { startWorker } from "splinery/worker";
    const { smooth, bootstrap, createEngine, close } = await startWorker();
    const fit = await smooth(${JSON.stringify(x)}, ${JSON.stringify(y)}, { k: 12, engine: await createEngine({ backend: "gpu" }) });
    const controller = new AbortController();
    const options = { replicates: 200_000, signal: controller.signal, onProgress: () => ${stop} };
    console.log(await bootstrap(fit, options).catch(({ name }) => name));`,
  );
  expect((await consumer.node("script.js")).stdout.trim()).toBe(name);
});

test("a plain page bootstraps on the worker's GPU, and aborts", async () => {
  const found = await inPage(
    plain,
    async ({ x, y }) => {
      const { smooth, bootstrap, createEngine } = await startWorker();
      const fit = await smooth(x, y, { k: 12, engine: await createEngine({ backend: "gpu" }) });
      const draws = await bootstrap(fit, { replicates: 100 });
      const controller = new AbortController();
      const stopping = { signal: controller.signal, onProgress: () => controller.abort("enough") };
      const reason = await bootstrap(fit, { replicates: 1_000_000, ...stopping }).catch((error) => error);
      return { backend: draws.diagnostics.backend, rows: [...(await draws.band([0.5]))], reason };
    },
    { x, y },
  );
  expect(found).toMatchObject({ backend: "gpu", reason: "enough" });
  const [exact] = await (await bootstrap(fit, { replicates: 100 })).band([0.5]);
  expect(Math.abs(found.rows[0].upper - exact.upper)).toBeLessThan(0.02 * exact.se);
});

test("a worker that is terminated, missing or forbidden rejects", async () => {
  const names = await inPage(plain, async () => {
    const worker = new Worker("/own.js", { type: "module" });
    const pending = (await connect(worker)).never();
    worker.terminate();
    const calls = [pending, connect(new Worker("/missing.js"))];
    return Promise.all(calls.map((call) => call.catch(({ name }) => name)));
  });
  names.push(await inPage(`${plain}/no-workers`, () => startWorker().catch(({ name }) => name)));
  expect(names).toEqual(Array(3).fill("WorkerError"));
});

test.each(["dev", "build"])("a Vite app has the ready worker and one of its own, in %s", async (mode) => {
  consumer.write("index.html", PAGE);
  consumer.write(
    "own.js",
    'import { smooth } from "splinery"; import { serve } from "splinery/worker"; serve({ smooth });',
  );
  consumer.write(
    "main.js",
    `import { connect, startWorker } from "splinery/worker";
    self.startOwn = () => connect(new Worker(new URL("./own.js", import.meta.url), { type: "module" }));
    self.startWorker = startWorker;`,
  );
  const address = { host: "127.0.0.1", port: 0 };
  const config = { root: consumer.folder, configFile: false, logLevel: "error", server: address, preview: address };
  // Otherwise Vite finds the worker's import late, and reloads the page under the test.
  config.optimizeDeps = { entries: ["index.html", "own.js"] };
  if (mode === "build") await vite.build(config);
  const app = mode === "build" ? await vite.preview(config) : await (await vite.createServer(config)).listen();
  const work = ({ x, y }) =>
    Promise.all([startWorker, startOwn].map(async (start) => (await (await start()).smooth(x, y, { k: 12 })).edf));
  const edfs = await inPage(app.resolvedUrls.local[0], work, { x, y }).finally(() => app.close());
  expect(edfs).toEqual(Array(2).fill(expect.closeTo(fit.edf, 5)));
});
