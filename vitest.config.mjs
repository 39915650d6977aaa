import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { vitePlugin } from "./scripts/inline-sources.mjs";

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  plugins: [vitePlugin],
  resolve: {
    alias: [
      { find: "#platform", replacement: source("engine/platform/node.ts") },
      { find: /^splinery$/, replacement: source("index.ts") },
      { find: /^splinery\/survival$/, replacement: source("methods/survival/index.ts") },
    ],
  },
  test: { pool: "forks", testTimeout: 120_000, hookTimeout: 120_000 },
});
