import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { servePage } from "../bench/serve.mjs";
import { chromiumOptions } from "../scripts/drivers.mjs";
import { PRESENTING } from "../scripts/plot-page.mjs";
import { decode, sharesOfTolerance } from "./support/guest.ts";

/** Runs in the page before the app: notes its buffers and every way out of them, and keeps each frame's pixels. */
function spy() {
  const seen = { buffers: new Set(), made: 0, maps: 0, copies: 0, frames: 0, errors: [] };
  const after = (type, method, note) => {
    const real = type.prototype[method];
    type.prototype[method] = function (...args) {
      const result = real.apply(this, args);
      note(this, result);
      return result;
    };
  };
  after(GPUDevice, "createBuffer", (device, buffer) => {
    seen.device = device;
    device.onuncapturederror = ({ error }) => seen.errors.push(error.message);
    seen.buffers.add(buffer);
    seen.made++;
  });
  after(GPUBuffer, "destroy", (buffer) => seen.buffers.delete(buffer));
  after(GPUBuffer, "mapAsync", () => seen.maps++);
  for (const name of ["copyBufferToBuffer", "copyBufferToTexture", "copyTextureToBuffer"]) {
    after(GPUCommandEncoder, name, () => seen.copies++);
  }
  after(GPUCanvasContext, "getCurrentTexture", () => seen.frames++);
  window.seen = seen;
}

/** Moves a slider, and gives the frame that this draws. */
function slide([name, value]) {
  const slider = document.getElementById(name);
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  const canvas = document.querySelector("canvas");
  const context = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  context.drawImage(canvas, 0, 0);
  const { data, width, height } = context.getImageData(0, 0, canvas.width, canvas.height);
  // In each column, the rows with more blue than the background or a dot has.
  const columns = Array.from({ length: width }, (_, x) => {
    const isBand = (y) => data[4 * (y * width + x) + 2] > 105;
    const rows = Array.from({ length: height }, (_, y) => y).filter(isBand);
    return [rows[0], rows.at(-1) + 1];
  });
  return { columns, height };
}

async function readBuffers(labels) {
  const { device, buffers } = window.seen;
  const words = [];
  for (const label of labels) {
    const source = [...buffers].find((buffer) => buffer.label === label);
    const size = Math.min(source.size, 8000);
    const copy = device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(source, 0, copy, 0, size);
    device.queue.submit([encoder.finish()]);
    await copy.mapAsync(GPUMapMode.READ);
    words.push([...new Uint32Array(copy.getMappedRange())]);
    copy.destroy();
  }
  return words;
}

test("the example draws the band of a float64 fit, and reads nothing back", async () => {
  const server = await servePage(0, fileURLToPath(new URL("../examples/gpu-band/app.js", import.meta.url)));
  onTestFinished(server.close);
  const options = chromiumOptions();
  const browser = await chromium.launch({ ...options, args: [...options.args, ...PRESENTING] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ reducedMotion: "reduce" });
  await page.addInitScript(spy);
  await page.goto(server.url);
  await page.waitForFunction(() => window.seen.frames > 0, null, { timeout: 100_000 });
  const counts = () => page.evaluate(() => ["made", "maps", "copies", "errors"].map((name) => window.seen[name]));
  // The check at creation is the one read-back: a map, after a copy of each buffer.
  expect((await counts()).slice(1)).toEqual([1, 2, []]);

  for (const [move, choice] of [
    [["rows", 2], {}],
    [["edf", 5], { edf: 5 }],
  ]) {
    const before = await counts();
    const { columns, height } = await page.evaluate(slide, move);
    expect(await counts()).toEqual(before);

    const [summary, curve, points] = await page.evaluate(readBuffers, ["splinery summary", "splinery curve", "points"]);
    const result = decode(Uint32Array.from([...summary, ...curve]).buffer);
    const floats = new Float32Array(Uint32Array.from(points).buffer, 0, 200);
    const [x, y] = [0, 1].map((column) => floats.filter((_, i) => i % 2 === column));
    expect(result).toMatchObject({ status: 0, n: 100 });
    const shares = await sharesOfTolerance(result, { x, y }, { range: [0, 1], k: 40 }, choice);
    expect(Math.max(...Object.values(shares))).toBeLessThan(1);

    const misses = columns.flatMap((drawn, column) => {
      const place = ((column + 0.5) / columns.length) * (result.at.length - 1);
      const i = Math.floor(place);
      return [result.upper, result.lower].map((edge, side) => {
        const value = edge[i] + (place - i) * (edge[i + 1] - edge[i]);
        return Math.abs(drawn[side] - ((3 - value) / 5) * height);
      });
    });
    expect(misses.length).toBeGreaterThan(1000);
    expect(Math.max(...misses)).toBeLessThan(2);
  }
});
