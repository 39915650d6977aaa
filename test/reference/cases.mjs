// Reads the reference cases. The folder's README.md defines every field.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";

export function readCases(folder) {
  const files = readdirSync(folder).filter((file) => file.endsWith(".json"));
  return files.sort().map((file) => JSON.parse(readFileSync(join(folder, file), "utf8")));
}

/** The columns that the model or the grid names. */
function columnsInUse({ model, grid }, header) {
  const words = new Set(Object.keys(grid ?? {}));
  JSON.stringify(model, (_, value) => {
    words.add(value);
    return value;
  });
  return header.filter((name) => words.has(name));
}

/** A case's rows, as an object of columns. The data files are in `data/`, beside the folder. */
export function readData(folder, reference) {
  const { file, n, firstRows, completeCases } = reference.data;
  const text = readFileSync(join(folder, "../data", file), "utf8");
  const transform = (value) => (value === "NA" ? "" : value);
  const { data, meta } = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true, transform });
  const used = columnsInUse(reference, meta.fields);
  const rows = data.slice(0, firstRows).filter((row) => !completeCases || used.every((name) => row[name] !== null));
  if (rows.length !== n) throw new Error(`${file} gave ${rows.length} rows, and the case has ${n}`);
  return Object.fromEntries(meta.fields.map((name) => [name, rows.map((row) => row[name])]));
}
