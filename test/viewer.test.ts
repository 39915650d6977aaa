// The viewer in headless Chromium, on its software WebGPU driver.
import { readFileSync } from "node:fs";
import Papa from "papaparse";
import { afterAll, beforeEach, expect, test } from "vitest";
import { startPages } from "../scripts/plot-page.mjs";

const pages = await startPages(["src/index.ts", "src/plot/index.ts", "src/viewer/index.ts"]);
const page = await pages.open({ viewport: { width: 500, height: 400 }, deviceScaleFactor: 1.5, hasTouch: true });
afterAll(() => pages.close());

await page.evaluate(async () => {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const [live, counts] = [new Set(), { submits: 0 }];
  for (const name of ["createBuffer", "createTexture"]) {
    const create = device[name].bind(device);
    device[name] = (descriptor) => {
      const resource = create(descriptor);
      live.add(resource);
      const destroy = resource.destroy.bind(resource);
      return Object.assign(resource, { destroy: () => live.delete(resource) && destroy() });
    };
  }
  const submit = device.queue.submit.bind(device.queue);
  device.queue.submit = (buffers) => ++counts.submits && submit(buffers);
  const side = Array.from({ length: 11 }, (_, i) => i);
  // It rises with x, far from the origin, and has a hole near one corner.
  const isHole = (x, y) => Math.abs(x - 7) <= 1 && Math.abs(y - 7) <= 1;
  const slope = {
    x: side.map((x) => 1e9 + x),
    y: side,
    z: side.map((y) => side.map((x) => (isHole(x, y) ? null : x))),
  };
  const frames = async () => {
    for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
  };
  async function coloursAt(places) {
    const image = await createImageBitmap(await self.viewer.snapshot());
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    return places.map(([x, y]) =>
      [...pen.getImageData(x * devicePixelRatio, y * devicePixelRatio, 1, 1).data].slice(0, 3),
    );
  }
  Object.assign(self, { device, live, counts, slope, frames, coloursAt });
});

beforeEach(() =>
  page.evaluate(async () => {
    self.viewer?.destroy();
    self.canvas = Object.assign(document.createElement("canvas"), { width: 400, height: 300 });
    document.body.replaceChildren(canvas);
    self.viewer = await createViewer(canvas, slope, { device });
  }),
);

const screen = async () => {
  await page.evaluate(() => frames());
  return (await page.locator("canvas").screenshot()).toString("base64");
};
const camera = () => page.evaluate(() => viewer.camera);

test("from above, x runs right and y up, colours follow the height, and a hole shows the paper", async () => {
  const { left, right, colours, hole } = await page.evaluate(async () => {
    viewer.update(undefined, { camera: { azimuth: 0, elevation: 89 } });
    const at = (x, y) => viewer.project(1e9 + x, y, x);
    const [left, right, hole] = [at(0.5, 2.5), at(9.5, 2.5), at(7.3, 7.3)];
    return { left, right, hole, colours: await coloursAt([left, right, hole, at(7.3, 2.7), at(-0.1, 5), at(0.15, 5)]) };
  });
  expect(left[0]).toBeLessThan(140);
  expect(right[0]).toBeGreaterThan(260);
  expect(hole[1]).toBeLessThan(150);
  const [purple, yellow, paper, mirrored, outside, inside] = colours;
  expect(purple[2] - purple[1]).toBeGreaterThan(40);
  expect(Math.min(yellow[0], yellow[1]) - yellow[2]).toBeGreaterThan(100);
  expect(paper).toEqual([255, 255, 255]);
  expect(mirrored[1] - mirrored[0]).toBeGreaterThan(60);
  expect(outside[1] - inside[1]).toBeGreaterThan(60);
});

test("the mouse, the keys and fingers orbit and zoom, and 0 goes home", async () => {
  const seen = [await screen()];
  await page.mouse.move(200, 150);
  await page.mouse.down();
  await page.mouse.move(250, 175);
  await page.mouse.up();
  seen.push(await screen());
  expect(await camera()).toEqual({ azimuth: -55, elevation: 36, zoom: 1 });
  await page.mouse.wheel(0, -200);
  await page.waitForFunction(() => viewer.camera.zoom > 1.1);
  seen.push(await screen());
  expect(new Set(seen).size).toBe(3);
  for (const key of ["0", "ArrowLeft", "+"]) await page.keyboard.press(key);
  expect(await camera()).toEqual({ azimuth: -30, elevation: 26, zoom: 1.15 });

  const session = await page.context().newCDPSession(page);
  const touch = (type, ...places) =>
    session.send("Input.dispatchTouchEvent", { type, touchPoints: places.map((x, id) => ({ x, y: 150, id })) });
  await touch("touchStart", 150, 200);
  await touch("touchMove", 150, 250);
  await touch("touchEnd");
  await page.waitForFunction(() => viewer.camera.zoom > 2);
  expect(await camera()).toEqual({ azimuth: -30, elevation: 26, zoom: 2.3 });
  await page.evaluate(() => viewer.update(undefined, { camera: { azimuth: -35, zoom: 1 } }) || canvas.blur());
  expect((await screen()) === seen[0]).toBe(true);
});

test("it follows the page's size and theme, and draws only for a change", async () => {
  const report = await page.evaluate(async () => {
    const submitsFor = async (change) => {
      await frames();
      const before = counts.submits;
      change();
      await frames();
      return counts.submits - before;
    };
    const first = [canvas.clientWidth, canvas.clientHeight, canvas.width, canvas.height];
    const submits = [
      await submitsFor(() => document.body.setAttribute("class", "other")),
      await submitsFor(() => [1, 2, 3].map((zoom) => viewer.update(undefined, { camera: { zoom } }))),
      await submitsFor(() => canvas.style.setProperty("width", "200px")),
      await submitsFor(() => document.body.style.setProperty("color-scheme", "dark")),
    ];
    viewer.update(undefined, { camera: { zoom: 0.5 } });
    const [corner] = await coloursAt([[1, 1]]);
    const plot = document.body.appendChild(plotFit(await smooth([1, 2, 3, 4, 5], [1, 3, 2, 5, 4])));
    const paper = getComputedStyle(plot.querySelector("rect")).color;
    document.body.removeAttribute("style");
    return { first, submits, width: canvas.width, corner, paper };
  });
  const dark = { corner: [13, 17, 23], paper: "rgb(13, 17, 23)" };
  expect(report).toEqual({ first: [400, 300, 600, 450], submits: [0, 1, 1, 1], width: 300, ...dark });
});

test("a sweep's best λ and a fit's rows are marked where they lie", async () => {
  const [best, row] = await page.evaluate(async () => {
    const x = Array.from({ length: 80 }, (_, i) => i / 79);
    const z = x.map((_, i) => ((i * 31) % 80) / 79);
    const y = x.map((value, i) => Math.sin(5 * value) + z[i] ** 2 + (i === 40 ? 3 : 0.1 * (i % 3)));
    const fit = await gam("y ~ s(x, k=6) + s(z, k=6)", { x, y, z });
    const [sweep] = await sweepAround(fit, { count: 8 });
    viewer.update({ fit, sweep });
    const [best] = await coloursAt([viewer.project(...sweep.best.lambda, 0)]);
    viewer.update(fit);
    return [best, ...(await coloursAt([viewer.project(x[40], z[40], y[40])]))];
  });
  expect(best).toEqual([255, 122, 41]);
  expect(Math.max(...row)).toBeLessThan(120);
});

test("updates hold no more memory, and destroy frees all of it but the borrowed device", async () => {
  const report = await page.evaluate(async () => {
    const held = [live.size];
    for (let size = 2; size < 60; size += 19) {
      viewer.update({ z: Array(size).fill(Array(size).fill(size === 2 ? null : 1)) });
      await viewer.snapshot();
    }
    held.push(live.size);
    viewer.destroy();
    const after = [live.size, canvas.getAttributeNames().includes("tabindex")];
    self.viewer = await createViewer(canvas, slope, { device });
    return { held, after, paper: await coloursAt([[1, 1]]) };
  });
  expect(report).toEqual({ held: [report.held[0], report.held[0]], after: [0, false], paper: [[255, 255, 255]] });
});

test("bad input, a lost device and a want of WebGPU are each told", async () => {
  const messages = await page.evaluate(async () => {
    const fresh = () => document.createElement("canvas");
    const failure = (promise) => promise.then(String, ({ name, message }) => `${name}: ${message}`);
    const told = [
      await failure(createViewer(canvas, slope)),
      await failure(createViewer(fresh(), { ...slope, y: slope.y.toReversed() })),
      await failure(createViewer(fresh(), { z: [[1, 2], [3]] })),
    ];
    const own = await (await navigator.gpu.requestAdapter()).requestDevice();
    const { promise, reject } = Promise.withResolvers();
    await createViewer(fresh(), slope, { device: own, onError: reject });
    own.destroy();
    told.push(await failure(promise));
    Object.defineProperty(navigator, "gpu", { value: undefined, configurable: true });
    const spare = fresh();
    told.push(await failure(createViewer(spare, slope)), String(spare.getContext("2d")));
    delete navigator.gpu;
    return told;
  });
  const patterns = [
    /InputError.*has a viewer/,
    /InputError.*y\[1\]/,
    /InputError.*z\[1\]/,
    /GpuError.*lost/,
    /GpuError.*needs WebGPU/,
    /Context2D/,
  ];
  expect(messages).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});

test("the manual's viewer runs", async () => {
  const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");
  const manual = read("docs/plots.md");
  const [mass] = /^const mass = .*/m.exec(manual);
  const [, example] = /## The viewer.*?\nimport.*?\n(.*?)```/s.exec(manual);
  const { data } = Papa.parse(read("examples/penguins.csv").replaceAll("NA", ""), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
  });
  const code = `(async (penguins) => { self.viewer.destroy(); ${mass}${example} return viewer.camera; })`;
  expect(await page.evaluate(`${code}(${JSON.stringify(data)})`)).toEqual({ azimuth: -35, elevation: 26, zoom: 1 });
});
