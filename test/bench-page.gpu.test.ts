import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { servePage } from "../bench/serve.mjs";
import { workloads } from "../bench/workloads/index.mjs";
import { chromiumOptions } from "../scripts/drivers.mjs";

test("the benchmark page verifies every workload on WebGPU, and copies its result", async () => {
  const server = await servePage(0);
  onTestFinished(server.close);
  const browser = await chromium.launch(chromiumOptions());
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"] });
  await page.goto(server.url);
  await page.getByLabel("Size").selectOption("0.01");
  await page.getByLabel("Runs").selectOption("1");
  await page.getByRole("button", { name: "Run" }).click();
  await page.getByText("Done:").waitFor({ timeout: 110_000 });
  await page.getByRole("button", { name: "Copy" }).click();
  await page.getByText("Copied.").waitFor();

  const report = JSON.parse(await page.evaluate(() => navigator.clipboard.readText()));
  expect(report.adapter.vendor).toBeTruthy();
  expect(report.workloads.map(({ name, error, verified }) => [name, error ?? verified])).toEqual(
    Object.keys(workloads).map((name) => [name, true]),
  );
  const { gpu } = report.workloads.find(({ name }) => name === "bootstrap");
  expect(gpu.calls.map(({ call, traffic }) => [call, traffic.invocations > 0])).toEqual([
    ["bootstrap", true],
    ["band", true],
  ]);
});
