// Turns shaders and worker programs into strings, for the build and for the tests alike.
import { readFile } from "node:fs/promises";
import { build } from "esbuild";

const isShader = /\.wgsl$/;
const isWorker = /\.worker\.ts$/;
const asModule = (text) => `export default ${JSON.stringify(text)};`;

async function shaderModule(path) {
  const source = await readFile(path, "utf8");
  return asModule(source.replace(/\/\/.*/g, "").replace(/\s*\n\s*/g, "\n"));
}

async function workerModule(path) {
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    minify: true,
    write: false,
    format: "iife",
    target: "es2022",
    plugins: [{ name: "no-shaders", setup: (b) => b.onLoad({ filter: isShader }, () => ({ contents: asModule("") })) }],
  });
  return asModule(outputFiles[0].text);
}

export const esbuildPlugin = {
  name: "inline-sources",
  setup(builder) {
    builder.onLoad({ filter: isShader }, async ({ path }) => ({ contents: await shaderModule(path) }));
    builder.onLoad({ filter: isWorker }, async ({ path }) => ({ contents: await workerModule(path) }));
  },
};

export const vitePlugin = {
  name: "inline-sources",
  enforce: "pre",
  load: (path) => (isShader.test(path) ? shaderModule(path) : isWorker.test(path) ? workerModule(path) : null),
};
