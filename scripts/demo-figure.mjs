// Writes the README's picture of the demo: node scripts/demo-figure.mjs
import { join } from "node:path";
import { chromium } from "playwright-core";
import { serveDemo } from "../demo/serve.mjs";
import { chromiumOptions } from "./drivers.mjs";
import { root } from "./packages.mjs";

const demo = await serveDemo(0);
const browser = await chromium.launch(chromiumOptions());
try {
  const page = await browser.newPage({ viewport: { width: 1180, height: 600 }, deviceScaleFactor: 1.5 });
  const idle = () => page.waitForSelector('main[aria-busy="false"]');
  await page.goto(demo.url);
  await idle();
  await page.click("#bootstrap");
  await idle();
  await page.screenshot({ path: join(root, "docs/images/demo.png"), fullPage: true });
} finally {
  await browser.close();
  await demo.close();
}
