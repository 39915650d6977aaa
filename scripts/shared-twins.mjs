// The main thread and its helpers run the same float64 kernels. So that an app ships them once, the build puts them
// in one function that refers to nothing outside itself. The main thread calls it, and a helper gets its source text.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { build } from "esbuild";
import { bundleWorker, esbuildPlugin } from "./inline-sources.mjs";

const WORKER = "src/kernels/kernels.worker.ts";
/** From any other folder the function takes a copy of the little that it needs. */
const isShareable = (path) => /^(shaders|src\/(math|kernels|engine))\//.test(path) && path !== WORKER;
const IMPORT = /^(?:im|ex)port (?:\w+|\{([^}]*)\}) from "(\.[^"]+)"/gm;
const quoted = (path) => JSON.stringify(resolve(path));

function filesIn({ metafile }) {
  const { inputs } = Object.values(metafile.outputs)[0];
  return Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0);
}

/** For each of these files, the values that the rest of the source imports from it. */
function importedFrom(files) {
  const names = new Map(files.map((path) => [resolve(path), new Set()]));
  for (const file of readdirSync("src", { recursive: true }).map((path) => resolve("src", path))) {
    if (!file.endsWith(".ts") || file.endsWith(".worker.ts") || names.has(file)) continue;
    for (const [, list = "default", from] of readFileSync(file, "utf8").matchAll(IMPORT)) {
      for (const [name] of list.split(",").map((item) => item.trim().split(" "))) {
        if (name && name !== "type") names.get(join(dirname(file), from))?.add(name);
      }
    }
  }
  return [...names].flatMap(([file, own]) => [...own].sort().map((name) => ({ file, name })));
}

/** The text of the function. It returns the values, and first of them one that starts to serve. */
async function bundleTwins(values) {
  const worker = readFileSync(WORKER, "utf8").replace("export default ", "const start = () => ");
  const imports = values.map(({ file, name }, i) => `import { ${name} as v${i} } from ${quoted(file)};`);
  const contents = `${worker}\n${imports.join("\n")}\nTWINS([start, ${values.map((_, i) => `v${i}`)}]);`;
  const result = await build({
    stdin: { contents, loader: "ts", resolveDir: dirname(WORKER) },
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    charset: "utf8",
    // Syntax that an app's build will leave as it is, and so needs no helper from outside.
    target: "es2020",
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    plugins: [esbuildPlugin],
  });
  if (filesIn(result).includes("src/data/errors.ts")) throw new Error("the shared kernels must not copy the errors");
  return `function twins() {\n"use strict";\n${result.outputFiles[0].text.replace(/^TWINS/m, "return ")}}`;
}

export async function sharedTwinsPlugin() {
  const plain = await bundleWorker(WORKER);
  const files = filesIn(plain).filter(isShareable);
  const values = importedFrom(files);
  const twins = `export ${await bundleTwins(values)}\nexport const [, ${values.map((_, i) => `v${i}`)}] = twins();`;
  const modules = new Map([
    ["shared:twins", twins],
    ["shared:spare-worker", `export default ${JSON.stringify(plain.outputFiles[0].text)};`],
    [
      resolve(WORKER),
      `import { twins } from "shared:twins";
       import { withSpare } from ${quoted("src/engine/cpu/threads.ts")};
       const spare = async () => (await import("shared:spare-worker")).default;
       export default /* @__PURE__ */ withSpare(\`(\${twins})()[0]()\`, spare);`,
    ],
    ...files.map((path) => {
      const own = values.flatMap(({ file, name }, i) => (file === resolve(path) ? [`v${i} as ${name}`] : []));
      return [resolve(path), `export { ${own} } from "shared:twins";`];
    }),
  ]);
  return {
    name: "shared-twins",
    setup(builder) {
      builder.onResolve({ filter: /^shared:/ }, ({ path }) => ({ path: path.slice(7), namespace: "shared" }));
      builder.onLoad({ filter: /./ }, ({ path, namespace }) => {
        const contents = modules.get(namespace === "shared" ? `shared:${path}` : path);
        return contents && { contents, resolveDir: "." };
      });
    },
  };
}
