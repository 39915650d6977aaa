// Turns shaders and worker programs into strings, for the build and for the tests alike.
import { readFile } from "node:fs/promises";
import { build } from "esbuild";
import { minifyWgsl } from "./minify-wgsl.mjs";

const isShader = /\.wgsl$/;
const isWorker = /\.worker\.ts$/;
const isThread = /\.thread\.ts$/;
const asModule = (text) => `export default ${JSON.stringify(text)};`;

/** Tests plant faults in a shader's text, so theirs keeps its names and spaces. */
const withoutComments = (source) => source.replace(/\/\/.*/g, "").replace(/\s*\n\s*/g, "\n");
const shaderModule = async (path, shorten) => asModule(shorten(await readFile(path, "utf8")));

function bundleProgram(path, plugin) {
  return build({
    entryPoints: [path],
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    format: "iife",
    target: "es2022",
    external: ["#platform"],
    tsconfigRaw: {},
    plugins: [plugin],
  });
}

const noShaders = {
  name: "no-shaders",
  setup: (b) => b.onLoad({ filter: isShader }, () => ({ contents: asModule("") })),
};

export const bundleWorker = (path) => bundleProgram(path, noShaders);
const programModule = ({ outputFiles }) => asModule(outputFiles[0].text);

// A worker runs only float64 twins. A thread has engines of its own, and so keeps its shaders and workers.
const INLINERS = [
  [isShader, (path) => shaderModule(path, minifyWgsl)],
  [isWorker, (path) => bundleWorker(path).then(programModule)],
  [isThread, (path) => bundleProgram(path, esbuildPlugin).then(programModule)],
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
  load(path) {
    if (isShader.test(path)) return shaderModule(path, withoutComments);
    return INLINERS.find(([filter]) => filter.test(path))?.[1](path) ?? null;
  },
};
