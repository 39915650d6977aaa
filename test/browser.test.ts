// The built package in headless Chromium, imported by a page with no bundler and no import map.
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { chromium } from "playwright-core";
import * as splinery from "splinery";
import { afterAll, expect, test } from "vitest";
import { chromiumOptions } from "../scripts/drivers.mjs";
import { root } from "../scripts/packages.mjs";
import { linspace, logspace, sample } from "./support/data.ts";

const PAGE = `<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>`;

const server = createServer(async ({ url }, response) => {
  const send = (type, body, headers) => response.writeHead(200, { "content-type": type, ...headers }).end(body);
  if (url === "/") send("text/html", PAGE);
  else if (url === "/no-workers") send("text/html", PAGE, { "content-security-policy": "worker-src 'none'" });
  else if (url === "/main.js") send("text/javascript", 'import * as all from "/dist/index.js"; self.splinery = all;');
  else if (/^\/dist\/[\w-]+\.js$/.test(url)) send("text/javascript", await readFile(join(root, url)));
  else response.writeHead(404).end();
});

/** Runs both here and in the page. */
async function work({ x, y, at, lambda, engineOptions, replicates }) {
  const { bootstrap, createEngine, smooth, sweep } = globalThis.splinery;
  const engine = await createEngine(engineOptions);
  const fit = await smooth(x, y, { k: 20, engine });
  const scores = await sweep(fit, { lambda });
  const draws = await bootstrap(fit, { replicates });
  const band = await draws.band(at, { kind: "simultaneous" });
  engine.destroy();
  const columns = { edf: scores.edf, gcv: scores.gcv, lower: band.lower, upper: band.upper, se: band.se };
  return {
    ...Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, [...values]])),
    diagnostics: [scores, draws, band].map(({ diagnostics }) => diagnostics),
  };
}

const task = { ...sample(300), at: linspace(0.05, 0.95, 20), lambda: logspace(-3, 5, 2000) };
const largestGap = (actual, expected, unit) =>
  Math.max(...expected.map((value, i) => Math.abs(actual[i] - value) / unit(i)));

globalThis.splinery = splinery;
const browser = await chromium.launch(chromiumOptions());
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));

afterAll(async () => {
  await browser.close();
  server.close();
});

async function compare(path, engineOptions, replicates) {
  const page = await browser.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  await page.addInitScript(() => {
    self.chunksFromWorkers = 0;
    self.Worker = class extends Worker {
      constructor(url) {
        super(url);
        this.addEventListener("message", ({ data }) => data.records && self.chunksFromWorkers++);
      }
    };
  });
  await page.goto(`http://127.0.0.1:${server.address().port}${path}`);
  expect(errors).toEqual([]);
  const inPage = await page.evaluate(work, { ...task, engineOptions, replicates });
  const chunks = await page.evaluate(() => self.chunksFromWorkers);
  await page.close();
  expect(errors).toEqual([]);
  return { inPage, chunks, exact: await work({ ...task, engineOptions: { backend: "cpu", threads: 1 }, replicates }) };
}

function expectSame({ inPage, exact }, { edf, gcv, band }) {
  expect(largestGap(inPage.edf, exact.edf, () => 1)).toBeLessThan(edf);
  expect(largestGap(inPage.gcv, exact.gcv, (i) => exact.gcv[i])).toBeLessThan(gcv);
  for (const side of ["lower", "upper"])
    expect(largestGap(inPage[side], exact[side], (i) => exact.se[i])).toBeLessThan(band);
}

/** Two versions of V8 may round exp and log differently, and a search for λ magnifies that. */
const FLOAT64 = { edf: 1e-9, gcv: 1e-9, band: 1e-5 };

test("a sweep, a bootstrap and its band run on WebGPU, within the contract", async () => {
  const result = await compare("/", { backend: "gpu" }, 300);
  expect(result.inPage.diagnostics).toMatchObject(Array(3).fill({ backend: "gpu", redone: 0, warnings: [] }));
  expectSame(result, { edf: 2e-3, gcv: 5e-4, band: 0.02 });
});

test("they run on workers", async () => {
  const result = await compare("/", { backend: "cpu", threads: 2 }, 20_000);
  expect(result.chunks).toBeGreaterThan(0);
  expectSame(result, FLOAT64);
});

test("they run on the main thread where a content security policy forbids workers", async () => {
  const result = await compare("/no-workers", { backend: "cpu", threads: 2 }, 5000);
  expect(result.chunks).toBe(0);
  expectSame(result, FLOAT64);
});
