import type { FitRecord } from "../fit/record.ts";

export interface ParametricTerm {
  name: string;
  estimate: number;
  se: number;
}

/** Plain data. Its `toString` lays it out as tables. */
export interface Summary extends FitRecord {
  parametric: ParametricTerm[];
  /** The share of the null deviance that the model explains. */
  devianceExplained: number;
  toString(): string;
}

function figure(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? value.toExponential(3) : String(+value.toPrecision(5));
}

/** Names come from users' files, and control characters in them would drive a terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, "\uFFFD");

function table(rows: string[][]): string[] {
  const widths = rows[0].map((_, c) => rows.reduce((most, row) => Math.max(most, row[c].length), 0));
  return rows.map((row) =>
    row.map((cell, c) => (c === 0 ? cell.padEnd(widths[c]) : cell.padStart(widths[c]))).join("  "),
  );
}

function layOut(summary: Omit<Summary, "toString">): string {
  const { response, family, link, n, edf, scale, aic, criterion, parametric, terms, diagnostics } = summary;
  const dropped = diagnostics.droppedRows > 0 ? ` (${diagnostics.droppedRows} more dropped for missing values)` : "";
  const smooths = terms.map((term) => [
    term.label,
    String(term.k),
    term.edf.toFixed(2),
    term.lambda.map(figure).join(", ") + (term.atBoundary ? " (at its limit)" : ""),
  ]);
  return [
    `${response}: ${family} family, ${link} link, n = ${n}${dropped}`,
    "",
    ...table([
      ["", "estimate", "se"],
      ...parametric.map(({ name, estimate, se }) => [name, figure(estimate), figure(se)]),
    ]),
    "",
    ...table([["", "k", "edf", "lambda"], ...smooths]),
    "",
    `edf ${edf.toFixed(2)}, scale ${figure(scale)}, deviance explained ${(100 * summary.devianceExplained).toFixed(1)}%`,
    `${criterion.name.toUpperCase()} ${figure(criterion.value)}${criterion.name === "aic" ? "" : `, AIC ${figure(aic)}`}`,
    ...diagnostics.warnings.map((warning) => `Warning: ${warning}`),
  ]
    .map(printable)
    .join("\n");
}

export function summarize(record: FitRecord, parametric: ParametricTerm[]): Summary {
  const devianceExplained = record.nullDeviance > 0 ? 1 - record.deviance / record.nullDeviance : 0;
  const summary = { ...structuredClone(record), parametric, devianceExplained };
  return Object.defineProperty(summary, "toString", { value: () => layOut(summary) });
}
