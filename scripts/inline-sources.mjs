// Turns shaders and worker programs into strings, for the build and for the tests alike.
import { readFile } from "node:fs/promises";
import { build } from "esbuild";

const isShader = /\.wgsl$/;
const isWorker = /\.worker\.ts$/;
const isThread = /\.thread\.ts$/;
const asModule = (text) => `export default ${JSON.stringify(text)};`;

async function shaderModule(path) {
  const source = await readFile(path, "utf8");
  return asModule(source.replace(/\/\/.*/g, "").replace(/\s*\n\s*/g, "\n"));
}

async function programModule(path, plugin) {
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    minify: true,
    write: false,
    format: "iife",
    target: "es2022",
    external: ["#platform"],
    tsconfigRaw: {},
    plugins: [plugin],
  });
  return asModule(outputFiles[0].text);
}

const noShaders = {
  name: "no-shaders",
  setup: (b) => b.onLoad({ filter: isShader }, () => ({ contents: asModule("") })),
};

// A worker runs only float64 twins. A thread has engines of its own, and so keeps its shaders and workers.
const INLINERS = [
  [isShader, shaderModule],
  [isWorker, (path) => programModule(path, noShaders)],
  [isThread, (path) => programModule(path, esbuildPlugin)],
];

export const esbuildPlugin = {
  name: "inline-sources",
  setup(builder) {
    const own = [builder.initialOptions.entryPoints].flat();
    for (const [filter, inline] of INLINERS)
      builder.onLoad({ filter }, async ({ path }) =>
        own.includes(path) ? undefined : { contents: await inline(path) },
      );
  },
};

export const vitePlugin = {
  name: "inline-sources",
  enforce: "pre",
  load: (path) => INLINERS.find(([filter]) => filter.test(path))?.[1](path) ?? null,
};
