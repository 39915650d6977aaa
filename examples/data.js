// The data of the manual's examples, each as an object of columns. For Node.
import { readFileSync } from "node:fs";
import Papa from "papaparse";

function read(name) {
  const { data, meta } = Papa.parse(readFileSync(new URL(name, import.meta.url), "utf8"), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
    transform: (cell) => (cell === "NA" ? "" : cell),
  });
  return Object.fromEntries(meta.fields.map((field) => [field, data.map((row) => row[field])]));
}

export const motor = read("motor.csv");
export const penguins = read("penguins.csv");
export const downs = read("downs.bc.csv");
export const visits = read("visits.csv");
