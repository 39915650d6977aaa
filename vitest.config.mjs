import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { entries } from "./scripts/entries.mjs";
import { vitePlugin } from "./scripts/inline-sources.mjs";

const pathOf = (source) => fileURLToPath(new URL(source, import.meta.url));

export default defineConfig({
  plugins: [vitePlugin],
  resolve: {
    alias: [
      { find: "#platform", replacement: pathOf("src/engine/platform/node.ts") },
      ...entries.map(({ specifier, source }) => ({ find: new RegExp(`^${specifier}$`), replacement: pathOf(source) })),
    ],
  },
  test: {
    setupFiles: process.env.SPLINERY_SHADERS === "shipped" ? ["test/support/shipped-shaders.ts"] : [],
    pool: "forks",
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
