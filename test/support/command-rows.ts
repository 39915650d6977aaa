import { readFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";
import { root } from "./command.ts";

export const rowsOf = (text) =>
  Papa.parse(text.replaceAll(",NA", ","), { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
export const column = (rows, name) => rows.map((row) => row[name]);

export const [penguinFile, downsFile] = ["penguins", "downs.bc"].map((name) => join(root, `examples/${name}.csv`));
export const [penguins, downs] = [penguinFile, downsFile].map((file) => rowsOf(readFileSync(file, "utf8")));
