// The demo in Chromium, with and without WebGPU, against the same calls in Node.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { bootstrap, load, smooth } from "splinery";
import { afterAll, afterEach, expect, test } from "vitest";
import { serveDemo } from "../demo/serve.mjs";
import { chromiumOptions } from "../scripts/drivers.mjs";
import { root } from "../scripts/packages.mjs";
import { PRESENTING } from "../scripts/plot-page.mjs";
import { asCsv, surfaceData } from "./support/surface-data.ts";

const { args, ...launch } = chromiumOptions();
const [demo, withGpu, withoutGpu] = await Promise.all([
  serveDemo(0),
  chromium.launch({ ...launch, args: [...args, ...PRESENTING] }),
  chromium.launch({ ...launch, args: [...args.filter((flag) => !flag.includes("webgpu")), "--disable-gpu"] }),
]);
afterAll(() => Promise.all([demo, withGpu, withoutGpu].map((open) => open.close())));

const faults = [];
afterEach(() => expect(faults.splice(0)).toEqual([]));

const cellsOf = (text) =>
  text
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",").map(Number));
const motor = cellsOf(readFileSync(join(root, "examples/motor.csv"), "utf8"));
const fit = await smooth(...[0, 1].map((column) => motor.map((row) => row[column])));

async function visit(browser, options = {}) {
  const page = await browser.newPage({ reducedMotion: "reduce", ...options });
  page.setDefaultTimeout(100_000);
  page.on("pageerror", (error) => faults.push(error));
  page.on("request", (request) => request.url().includes(new URL(demo.url).host) || faults.push(request.url()));
  const after = async (action) => {
    await action;
    await page.waitForSelector('main[aria-busy="false"]');
  };
  await after(page.goto(demo.url));
  return {
    page,
    after,
    text: (id) => page.textContent(`#${id}`),
    choose: (id, value) => after(page.selectOption(`#${id}`, value)),
    async save(id) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.click(`#save-${id}`)]);
      return readFileSync(await download.path(), "utf8");
    },
    async type(formula) {
      await page.fill("#formula", formula);
      await after(page.press("#formula", "Enter"));
    },
    async drop(name, text) {
      const dataTransfer = await page.evaluateHandle(
        ([name, text]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], name));
          return transfer;
        },
        [name, text],
      );
      await after(page.dispatchEvent("main", "drop", { dataTransfer }));
    },
  };
}

test.each([
  ["GPU", withGpu, "gpu"],
  ["CPU", withoutGpu, "auto"],
])("the band that forms on the %s is the library's", async (side, browser, backend) => {
  const { page, after, text, choose, save } = await visit(browser);
  await choose("backend", backend);
  await choose("replicates", "200");
  await page.evaluate(() => {
    self.captions = [];
    const caption = document.querySelector("#figures");
    new MutationObserver(() => captions.push(caption.textContent)).observe(caption, { childList: true });
  });
  await after(page.click("#bootstrap"));
  const rounds = await page.evaluate(() => captions.map((caption) => Number(caption.match(/from (\d+)/)[1])));
  expect(rounds).toEqual([13, 25, 50, 100, 200]);
  expect(await text("ran")).toMatch(new RegExp(`200 replicates ran on the ${side} in .* ms: \\w`));
  const exact = await (await bootstrap(fit, { replicates: 200 })).band();
  const rows = cellsOf(await save("csv"));
  expect(rows.length).toBe(200);
  expect(Math.max(...rows.map((row, i) => Math.abs(row[4] - exact.upper[i]) / exact.se[i]))).toBeLessThan(0.05);
  await page.close();
});

test("λ follows the keyboard and the pointer, and a long bootstrap stops", async () => {
  const { page, after, text, choose, save } = await visit(withoutGpu, { viewport: { width: 1200, height: 900 } });
  const charts = () => Promise.all(["#curves", "#penalties svg"].map((selector) => page.innerHTML(selector)));
  const before = await charts();
  await after(page.getByRole("slider", { name: "λ" }).press("End"));
  expect(await text("figures")).toContain("edf 2.0");
  for (const [i, chart] of (await charts()).entries()) expect(chart).not.toBe(before[i]);

  const { x, y, width, height } = await page.locator("#penalties svg").boundingBox();
  await page.mouse.move(x + width - 8, y + height / 2);
  await page.mouse.down();
  await after(page.mouse.move(x + width / 4, y + height / 2, { steps: 8 }));
  const whileHeld = await text("figures");
  await after(page.mouse.up());
  const dragged = await fit.refit({ lambda: 10 ** Number(await page.getByRole("slider").inputValue()) });
  expect(whileHeld).toContain(`edf ${dragged.edf.toFixed(2)}`);
  expect(load(await save("model")).predict(20)[0]).toBeCloseTo(dragged.predict(20)[0], 6);
  await after(page.press("#best", "Enter"));
  expect(await text("figures")).toContain(`edf ${fit.edf.toFixed(2)}`);

  await choose("replicates", "100000");
  await page.click("#bootstrap");
  await after(page.click("#stop"));
  expect(await text("figures")).not.toContain("100,000");
  expect(await text("error")).toBe("");
  await page.close();
});

test("faults are put in words, a dropped file's doubt can be settled, and its text stays text", async () => {
  const { page, text, choose, type, drop, save } = await visit(withoutGpu);
  await choose("backend", "gpu");
  expect(await text("error")).toContain('backend "gpu" cannot run');
  await choose("backend", "auto");
  await type("accel ~ s(time)");
  expect(await text("error")).toContain('"time"');
  expect(await page.isVisible("#result")).toBe(false);
  await type("accel ~ factor(strata)");
  expect(await text("notes")).toContain("no curve to draw");
  expect([await page.isVisible("#summary"), await page.isDisabled("#save-csv")]).toEqual([true, true]);
  await drop("empty.csv", "");
  expect(await text("error")).toContain("empty");

  const lines = Array.from({ length: 24 }, (_, i) => `a;${1 + (i % 12)}/${1 + (i >> 1)}/2021;${(i * i) % 17},5`);
  await drop("<b>sales.csv", `site;=1+1;<img src=x>\n${lines.join("\n")}`);
  expect(await text("error")).toContain("choose the date order");
  await choose("dates", "dmy");
  expect([await text("error"), await text("title")]).toEqual(["", "`<img src=x>` ~ s(`=1+1`)"]);
  expect(await page.locator("img, b").count()).toBe(0);
  expect(await save("csv")).toMatch(/^"'=1\+1",estimate,se,lower,upper\n2021-01-01T00:00:00.000Z,/);
  const svg = await save("svg");
  expect(svg).toContain("&lt;img src=x&gt;");
  expect(svg).not.toContain("<img");
  await page.close();
});

test.each([
  ["a surface", withGpu, "canvas", "turn it. Scroll"],
  ["a heat map", withoutGpu, "svg", "With WebGPU"],
])("the criterion over two λ is %s", async (_, browser, tag, note) => {
  const { page, text, choose } = await visit(browser);
  await choose("example", { index: 2 });
  await page.getByText(note).waitFor();
  expect(await page.$$eval("#surface-view > *", (all) => all.map(({ localName }) => localName))).toEqual([tag]);
  await choose("example", { index: 0 });
  expect([await page.innerHTML("#surface-view"), await text("error")]).toEqual(["", ""]);
  await page.close();
});

test("a tensor product is a heat map, on the page and in what is saved", async () => {
  const { page, text, type, drop, save } = await visit(withoutGpu);
  await drop("rows.csv", asCsv(surfaceData(80)));
  await type("y ~ te(u, v, k=4)");
  expect([await text("error"), await page.locator('#curves [aria-label="key"]').count()]).toEqual(["", 1]);
  expect(await save("svg")).toContain('aria-label="key"');
  const [, , u, v, estimate] = (await save("csv")).split("\n")[99].split(",").slice(-8).map(Number);
  expect(load(await save("model")).predict({ u, v }, { include: "te(u,v)" })[0]).toBeCloseTo(estimate, 5);
  await page.close();
});

test("every example fits a narrow dark screen without WebGPU", async () => {
  const { page, text, choose } = await visit(withoutGpu, {
    viewport: { width: 360, height: 700 },
    colorScheme: "dark",
  });
  for (const [index, sliders] of [
    [1, 1],
    [2, 2],
    [3, 3],
  ]) {
    await choose("example", { index });
    expect([await text("error"), await page.getByRole("slider").count()]).toEqual(["", sliders]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  }
  await page.close();
});
