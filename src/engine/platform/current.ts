import { platform as browser } from "./browser.ts";
import type { Platform } from "./platform.ts";

let ofNode: Promise<Platform> | undefined;

/** "#platform" is imported only in Node, and only when needed, since a page with no bundler cannot resolve it. */
export async function currentPlatform(): Promise<Platform> {
  if (!globalThis.process?.versions?.node) return browser;
  ofNode ??= import("#platform").then(({ platform }) => platform);
  return ofNode;
}

/** Gives the event loop a turn. Not by a timer, which browsers delay by 4 ms, or by a second in a hidden tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (globalThis.setImmediate) return void globalThis.setImmediate(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(null);
  });
}
