// The rule of docs/architecture.md on who may import what, applied to a map from a path under src/ to its text.
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import ts from "typescript";

/** Every import, whether of types, on demand or for export again. One of a source file becomes its path. */
function importsOf(file, text) {
  const names = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
  return names.map((name) => (name.startsWith(".") ? posix.join(posix.dirname(file), name) : name));
}

/** `layers` lists the folders from the lowest up. `browserEntries` are files that must reach no module of Node. */
export function importFaults(sources, { layers, browserEntries }) {
  const imports = new Map(Object.entries(sources).map(([file, text]) => [file, importsOf(file, text)]));
  const layerOf = (file) => layers.indexOf(file.split("/")[0]);
  const methodOf = (file) => file.match(/^methods\/([^/]+)/)?.[1];
  const faults = [];
  for (const [file, targets] of imports) {
    if (layerOf(file) < 0) faults.push(`${file} is in no listed folder`);
    for (const target of targets.filter((name) => imports.has(name))) {
      if (layerOf(target) > layerOf(file)) faults.push(`${file} imports ${target}, which is listed after it`);
      if (methodOf(file) && methodOf(target) && methodOf(file) !== methodOf(target))
        faults.push(`${file} imports ${target}, of another method`);
    }
  }
  const inBrowser = new Set(browserEntries);
  for (const file of inBrowser) {
    for (const target of imports.get(file)) {
      if (imports.has(target)) inBrowser.add(target);
      else if (isBuiltin(target)) faults.push(`${file} brings ${target} into a browser`);
    }
  }
  return faults;
}
