// An app that imports only `smooth` and `bootstrap`, made by Vite with no plugin and run in Chromium.

import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { join } from "node:path";
import { chromium } from "playwright-core";
import * as splinery from "splinery";
import { createServer } from "vite";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { chromiumOptions } from "../scripts/drivers.mjs";
import { APP, buildApp, gzipped, MOST_BYTES } from "../scripts/size.mjs";
import { createConsumer } from "./support/consumer.ts";
import { sample } from "./support/data.ts";

const consumer = createConsumer();
for (const [name, text] of Object.entries(APP)) consumer.write(name, text);

const browser = await chromium.launch(chromiumOptions());
afterAll(() => browser.close());

/** Runs both here and in the page. */
async function work({ x, y, options, replicates }) {
  const { bootstrap, smooth } = globalThis.splinery;
  const fit = await smooth(x, y, { k: 20, ...options });
  const draws = await bootstrap(fit, { replicates });
  const { lower } = await draws.band([0.2, 0.5, 0.8], { kind: "simultaneous" });
  return { lower: [...lower], se: fit.band([0.5]).se[0], backend: draws.diagnostics.backend };
}

globalThis.splinery = splinery;
const gaussian = { ...sample(300), replicates: 2000 };
const counts = {
  ...gaussian,
  y: Array.from(gaussian.x, (_, i) => (i * i) % 7),
  options: { family: "poisson" },
  replicates: 20,
};
const expected = new Map([
  [gaussian, await work(gaussian)],
  [counts, await work(counts)],
]);

async function expectRight(page, task, backend = "cpu") {
  const { lower, se } = expected.get(task);
  const result = await page.evaluate(work, task);
  expect(result.backend).toBe(backend);
  const gaps = lower.map((value, i) => Math.abs(result.lower[i] - value) / se);
  expect(Math.max(...gaps)).toBeLessThan(backend === "gpu" ? 0.02 : 1e-4);
}

/** The page has two cores. With `gpu` its software adapter passes for a real one, which the default engine takes. */
async function open(url, gpu = false) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.addInitScript((gpu) => {
    Object.defineProperty(navigator, "hardwareConcurrency", { value: 2 });
    if (!gpu) Object.defineProperty(navigator, "gpu", { value: undefined });
    const info = { vendor: "some", architecture: "card", device: "", description: "", isFallbackAdapter: false };
    Object.defineProperty(GPUAdapter.prototype, "info", { value: info });
    Object.defineProperty(GPUDevice.prototype, "adapterInfo", { value: info });
    self.chunksFromWorkers = 0;
    self.Worker = class extends Worker {
      constructor(url) {
        super(url);
        this.addEventListener("message", ({ data }) => data.records && self.chunksFromWorkers++);
      }
    };
  }, gpu);
  await page.goto(url);
  await page.waitForFunction(() => globalThis.splinery);
  return page;
}

async function expectThreads(page) {
  // A thread may start too late for the first job.
  for (let tries = 0; tries < 5 && !(await page.evaluate(() => self.chunksFromWorkers)); tries++)
    await expectRight(page, gaussian);
  expect(await page.evaluate(() => self.chunksFromWorkers)).toBeGreaterThan(0);
}

/** Builds and serves the app. `sent` has the gzipped bytes of each file that has been asked for. */
async function serveBuild(options) {
  await buildApp(consumer.folder, options);
  const sent = new Map();
  const server = createHttpServer(({ url }, response) => {
    const body = readFileSync(join(consumer.folder, "dist", url));
    sent.set(url, gzipped(body));
    response.writeHead(200, { "content-type": url.endsWith(".js") ? "text/javascript" : "text/html" }).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}/index.html`, sent };
}

test("a banded curve takes at most 60 kB gzipped, on threads and on a GPU together, and a family loads on demand", async () => {
  const { url, sent } = await serveBuild();
  await expectRight(await open(url, true), gaussian, "gpu");
  const page = await open(url);
  await expectThreads(page);
  await page.evaluate(async ({ x, y }) => {
    const { bootstrap, smooth } = globalThis.splinery;
    for (const criterion of ["gcv", "cv"]) await smooth(x, y, { criterion });
    const fit = await smooth(x, y);
    for (const method of ["wild", "residual", "block"]) await bootstrap(fit, { method, replicates: 10 });
  }, gaussian);
  expect([...sent.values()].reduce((sum, bytes) => sum + bytes)).toBeLessThanOrEqual(MOST_BYTES);

  const before = sent.size;
  await expectRight(page, counts);
  expect(sent.size).toBeGreaterThan(before);
});

test("threads run even if the app's compiler puts its own helpers in the kernels", async () => {
  const { url, sent } = await serveBuild({ target: "es2015", rolldownOptions: { output: { keepNames: true } } });
  await expectThreads(await open(url));
  expect([...sent.keys()].join()).toContain("spare-worker");
});

test("the development server bundles the package ahead, and it runs", async () => {
  const options = { host: "127.0.0.1", port: 0, watch: null };
  const server = await createServer({ root: consumer.folder, configFile: false, logLevel: "warn", server: options });
  onTestFinished(() => server.close());
  await server.listen();
  const page = await open(server.resolvedUrls.local[0]);
  await expectThreads(page);
  await expectRight(page, counts);
  const loaded = await page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));
  expect(loaded.join()).toContain(".vite/deps/splinery.js");
});
