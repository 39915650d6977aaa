// Serves the example on this machine alone: node examples/gpu-band/serve.mjs
import { fileURLToPath } from "node:url";
import { servePage } from "../../bench/serve.mjs";

const { url } = await servePage(undefined, fileURLToPath(new URL("app.js", import.meta.url)));
console.log(`Open ${url} in a browser with WebGPU. Ctrl-C stops the server.`);
