// `npm run demo [port]`: installs what is missing, and serves the demo.
import { installPackages } from "./packages.mjs";

const USUAL_PORT = 8000;
const [port] = process.argv.slice(2);
try {
  if (port !== undefined && !(/^\d+$/.test(port) && port < 65_536)) throw new Error(`"${port}" is not a port`);
  installPackages();
  const { serveDemo } = await import("../demo/serve.mjs");
  const { url } = await serveDemo(Number(port ?? USUAL_PORT)).catch((error) => {
    if (port !== undefined || error.code !== "EADDRINUSE") throw error;
    return serveDemo(0);
  });
  console.log(`The demo is at ${url}\nCtrl-C stops it.`);
} catch (error) {
  console.error(`The demo did not start: ${error.message}`);
  process.exitCode = 1;
}
