// The package as a user gets it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { entries } from "../scripts/entries.mjs";
import { root } from "../scripts/packages.mjs";
import { createConsumer, fitOnce } from "./support/consumer.ts";

const consumer = createConsumer();
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const withDependencies = createConsumer();
for (const name of Object.keys(manifest.dependencies)) withDependencies.install(name);

async function runScript(text) {
  consumer.write("script.js", text);
  return JSON.parse((await consumer.node("script.js")).stdout);
}

test("every file that package.json names is published", () => {
  const leaves = (value) => (typeof value === "string" ? [value] : Object.values(value).flatMap(leaves));
  const named = leaves([manifest.exports, manifest.imports, manifest.bin]).map((path) => path.replace(/^\.\//, ""));
  expect(consumer.files).toEqual(expect.arrayContaining(named));
});

test("the lock file names no registry", () => {
  expect(readFileSync(join(root, "package-lock.json"), "utf8")).not.toContain('"resolved"');
});

test("a script on the default engine needs no other package, idles, and exits by itself", async () => {
  const report = await runScript(fitOnce(undefined, 5000));
  expect(report).toMatchObject({ backend: "cpu", reason: expect.stringContaining('"webgpu"'), failed: 0 });
  expect(report.idle).toBeLessThanOrEqual(0.02);
});

test("threads that were never stopped idle, and let a script exit", async () => {
  const report = await runScript(fitOnce({ backend: "cpu", threads: 3 }, 10_000));
  expect(report).toMatchObject({ threads: 2, failed: 0 });
  expect(report.idle).toBeLessThanOrEqual(0.02);
});

test("importing reads no global of WebGPU or of a page, and adds none", async () => {
  const report = await runScript(`
    const read = [];
    const names = "navigator window document self Worker GPU GPUDevice GPUBufferUsage GPUMapMode GPUShaderStage";
    for (const name of names.split(" ")) Object.defineProperty(globalThis, name, { get: () => void read.push(name) });
    const before = Reflect.ownKeys(globalThis);
    const { smooth } = await import("splinery");
    const added = Reflect.ownKeys(globalThis).filter((name) => !before.includes(name));
    console.log(JSON.stringify({ read, added, smooth: typeof smooth }));
  `);
  expect(report).toEqual({ read: [], added: [], smooth: "function" });
});

test("each kind of batch finds its kernels in its thread", async () => {
  const report = await runScript(`
    import { bootstrap, createEngine, gam, posterior, smooth } from "splinery";
    const errors = [];
    let chunks = 0;
    process.on("worker", (worker) =>
      worker.on("error", ({ message }) => errors.push(message)).on("message", ({ records }) => records && chunks++));
    const engine = await createEngine({ backend: "cpu", threads: 2 });
    const x = Array.from({ length: 300 }, (_, i) => i / 300);
    const y = x.map((_, i) => (i * i) % 7);
    const curve = await smooth(x, y, { k: 20, engine });
    const model = await gam("y ~ s(x, k = 8)", { x, y }, { family: "poisson", engine });
    const batches = {
      curve: () => bootstrap(curve, { replicates: 3000, method: "wild" }),
      model: () => bootstrap(model, { replicates: 300 }),
      posterior: () => posterior(curve, { draws: 100_000 }),
    };
    const idle = [];
    for (const [name, batch] of Object.entries(batches)) {
      chunks = 0;
      for (let tries = 0; tries < 10 && chunks === 0; tries++) await batch();
      if (chunks === 0) idle.push(name);
    }
    console.log(JSON.stringify({ errors, idle }));
  `);
  expect(report).toEqual({ errors: [], idle: [] });
});

test.each(entries)("a browser bundle of $specifier pulls in no Node module", async ({ specifier }) => {
  const contents = `import * as all from "${specifier}"; globalThis.all = all;`;
  const stdin = { contents, resolveDir: withDependencies.folder };
  const { outputFiles, warnings } = await build({ stdin, bundle: true, platform: "browser", write: false });
  expect(warnings).toEqual([]);
  expect(outputFiles[0].text).not.toMatch(/["']node:|worker_threads/);
});

describe("the published types", () => {
  const program = `
    import { bootstrap, createEngine, type Fit, smooth, smoothMany, sweep } from "splinery";
    const engine = await createEngine({ backend: "cpu" });
    const fit: Fit = await smooth([1, 2, 3], new Float64Array(3), { k: 10, engine, signal: AbortSignal.abort() });
    export const lower: Float64Array = (await (await bootstrap(fit)).band()).lower;
    export const best: number[] = (await sweep(fit, { lambda: [1] })).best.lambda;
    export const worst: number | undefined = (await smoothMany([1], [[1]])).diagnostics.spotCheck?.worst;
    // @ts-expect-error
    await smooth([1], [1], { criterion: "best" });
    // @ts-expect-error
    await createEngine({ device: {} });
  `;
  const withDevice = `${program} export const borrow = (device: GPUDevice) => createEngine({ device });`;
  const plotsFromWorker = `
    import { plotCriterion, plotDraws, plotFit, plotTraces } from "splinery/plot";
    import { createViewer } from "splinery/viewer";
    import { startWorker } from "splinery/worker";
    const worker = await startWorker();
    const held = await worker.smooth([1], [1]);
    await plotDraws(held, await worker.bootstrap(held));
    plotTraces(held, await worker.mcmc(held));
    plotCriterion(held, await worker.sweep(held, { lambda: [1] }));
    await createViewer(document.createElement("canvas"), { fit: held });
    await plotDraws(fit, await bootstrap(fit));
    // @ts-expect-error
    plotFit(fit.band());
  `;
  const everyEntry = entries.map(({ specifier }, i) => `export * as entry${i} from "${specifier}";`).join("\n");
  const forNode = {
    module: "nodenext",
    lib: ["es2022"],
    types: ["node"],
    typeRoots: [join(root, "node_modules/@types")],
  };
  const forPages = { module: "esnext", moduleResolution: "bundler", lib: ["es2022", "dom"], types: [] };

  test.each([
    ["in Node, with no WebGPU typings", consumer, program, forNode],
    [
      "for every entry in a page, and take its GPUDevice",
      withDependencies,
      withDevice + plotsFromWorker + everyEntry,
      forPages,
    ],
    ["for every entry under node16", withDependencies, everyEntry, { module: "node16", lib: forPages.lib, types: [] }],
  ])("compile %s", async (_, consumer, text, options) => {
    consumer.write("program.ts", text);
    const compilerOptions = { target: "es2022", strict: true, noEmit: true, skipDefaultLibCheck: true, ...options };
    consumer.write("tsconfig.json", JSON.stringify({ compilerOptions, files: ["program.ts"] }));
    const tsc = join(root, "node_modules/typescript/bin/tsc");
    const { stdout, stderr } = await consumer
      .node(tsc)
      .catch((error) => (error.stdout ? error : Promise.reject(error)));
    // Observable Plot's own types ask for @types/d3, and do not bring it.
    const errors = stdout.split(/^(?=\S)/m).filter((error) => error && !/^\S*@observablehq\/plot\/.*'d3'/.test(error));
    expect({ errors, stderr }).toEqual({ errors: [], stderr: "" });
  });
});
