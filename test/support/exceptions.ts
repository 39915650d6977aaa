// The table in docs/limitations.md of what each kind of fit refuses, or keeps on the CPU.
import { readFileSync } from "node:fs";

const page = readFileSync(new URL("../../docs/limitations.md", import.meta.url), "utf8");
const quoted = (cell) => Array.from(cell.matchAll(/`(\w+)`/g), ([, name]) => name);

/** The rows that are more than a list of functions. */
const CONDITIONS = {
  "With no penalty": ({ term }) => term === "linear",
  "A quasi family": ({ family }) => family?.startsWith("quasi"),
  "`smooth` by states": ({ variant }) => variant === "by states",
  "`sparseGam` or `sparseSmooth` with `tau`": ({ label }) => label === "sparseGam quantile",
  "`localPolynomial` with a family": ({ label }) => label === "localPolynomial poisson",
  "`kernelMachine` with a `loss`": ({ name, variant }) => name === "kernelMachine" && variant !== "",
};

export const EXCEPTIONS = page
  .split("## What goes with what")[1]
  .split("\n## ")[0]
  .split("\n")
  .filter((line) => line.startsWith("| "))
  .slice(1)
  .map((line) => {
    const [fits, refuses, onCpu] = line
      .split("|")
      .slice(1)
      .map((cell) => cell.trim());
    const appliesTo = CONDITIONS[fits] ?? (({ name }) => quoted(fits).includes(name));
    return { fits, appliesTo, refuses: quoted(refuses), onCpu: quoted(onCpu) };
  });

/** `column` is "refuses" or "onCpu". */
export const isListed = (kind, column, operation) =>
  EXCEPTIONS.some((row) => row.appliesTo(kind) && row[column].includes(operation));
