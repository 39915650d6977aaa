// `npm run demo [port]`: installs what is missing, and serves the demo.
import { installPackages } from "./packages.mjs";

const [port] = process.argv.slice(2);
try {
  if (port !== undefined && !(/^\d+$/.test(port) && port < 65_536)) throw new Error(`"${port}" is not a port`);
  installPackages();
  const { serveDemo } = await import("../demo/serve.mjs");
  const { url } = await serveDemo(port && Number(port));
  console.log(`The demo is at ${url}\nCtrl-C stops it.`);
} catch (error) {
  console.error(`The demo did not start: ${error.message}`);
  process.exitCode = 1;
}
