// The package's entries, read from its `exports`, so that a new one is listed only there.
import { readFileSync } from "node:fs";

const { exports } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));

export const entries = Object.entries(exports)
  .filter(([, target]) => target.types)
  .map(([path, { types }]) => ({
    specifier: `splinery${path.slice(1)}`,
    name: path.slice(2) || "index",
    source: types.replace("./dist/types/", "src/").replace(/\.d\.ts$/, ".ts"),
  }));
