// Results laid out as tables for a terminal.
import { isRandom } from "../fit/record.ts";
import type { Summary, TestedTerm } from "./summary.ts";

export function figure(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? value.toExponential(3) : String(+value.toPrecision(5));
}

/** For a criterion, whose differences matter however large it is. */
export function fineFigure(value: number): string {
  const size = Math.abs(value);
  return size >= 100 && size < 1e12 ? value.toFixed(2) : figure(value);
}

export function probability(p: number): string {
  return p < 1e-16 ? "<1e-16" : p < 1e-3 ? p.toExponential(1) : p.toFixed(4);
}

/** Names come from users' files, and control characters in them would drive a terminal or reorder a line. */
const printable = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\uFFFD");

export function page(lines: string[], warnings: string[]): string {
  return [...lines, ...warnings.map((warning) => `Warning: ${warning}`)].map(printable).join("\n");
}

/** With a blank line after it. A table of no rows takes no lines. */
export function table(heading: string[], body: string[][]): string[] {
  if (body.length === 0) return [];
  const rows = [heading, ...body];
  const widths = heading.map((_, c) => rows.reduce((most, row) => Math.max(most, row[c]?.length ?? 0), 0));
  const pad = (cell: string, c: number): string => (c === 0 ? cell.padEnd(widths[c]) : cell.padStart(widths[c]));
  return [...rows.map((row) => row.map(pad).join("  ").trimEnd()), ""];
}

function termCells({ label, k, edf, lambda, atBoundary }: TestedTerm): string[] {
  return [label, String(k), edf.toFixed(2), lambda.map(figure).join(", ") + (atBoundary ? " (at its limit)" : "")];
}

function smoothCells(term: TestedTerm): string[] {
  const { referenceDf = 0, statistic = 0, p } = term;
  return [...termCells(term), ...(p === undefined ? [] : [referenceDf.toFixed(2), figure(statistic), probability(p)])];
}

function randomCells(term: TestedTerm): string[] {
  const { covariance = [], correlation = [] } = term;
  return [
    ...termCells(term),
    covariance.map((row, i) => figure(Math.sqrt(row[i]))).join(", "),
    correlation.flatMap((row, i) => row.slice(0, i).map((value) => value.toFixed(3))).join(", "),
  ];
}

function subjectRows(term: TestedTerm): string[][] {
  const { label, k, edf, lambda, atBoundary, components } = term;
  if (!components) return [];
  return [
    [label, String(k), edf.toFixed(2), atBoundary ? "(one at its limit)" : ""],
    ...components.map((own, j) => [`  ${own.name}`, "", own.edf.toFixed(2), figure(lambda[j]), figure(own.variance)]),
  ];
}

export function summaryText(summary: Omit<Summary, "toString">): string {
  const { response, family, link, n, edf, scale, scaleIsKnown, aic, criterion, terms, diagnostics } = summary;
  const { theta, rho, adjustedRSquared } = summary;
  const dropped = diagnostics.droppedRows > 0 ? ` (${diagnostics.droppedRows} more dropped for missing values)` : "";
  const coefficients = summary.parametric.map(({ name, estimate, se, statistic, p, aliased }) =>
    aliased ? [name, "aliased"] : [name, figure(estimate), figure(se), figure(statistic), probability(p)],
  );
  const random = terms.filter(({ covariance }) => covariance);
  const isCox = family === "cox";
  const overall = [
    `edf ${edf.toFixed(2)}`,
    isCox ? `log partial likelihood ${fineFigure(summary.logLik)}` : `scale ${figure(scale)}`,
    ...(theta === undefined ? [] : [`theta ${figure(theta)}`]),
    ...(rho === undefined ? [] : [`rho ${figure(rho)}`]),
    isCox
      ? `likelihood ratio ${figure(summary.nullDeviance - summary.deviance)}`
      : `deviance explained ${(100 * summary.devianceExplained).toFixed(1)}%`,
    ...(adjustedRSquared === undefined ? [] : [`adjusted R² ${adjustedRSquared.toFixed(3)}`]),
  ];
  const showsAic = criterion.name !== "aic" && Number.isFinite(aic);
  const heading = ["", "k", "edf", "lambda"];
  return page(
    [
      `${response}: ${isCox ? "Cox model, log hazard ratios" : `${family} family, ${link} link`}, n = ${n}${dropped}`,
      "",
      ...table(["", "estimate", "se", scaleIsKnown ? "z" : "t", "p"], coefficients),
      ...table(
        [...heading, "ref df", scaleIsKnown ? "χ²" : "F", "p"],
        terms.filter((term) => !isRandom(term)).map(smoothCells),
      ),
      ...table(
        [...heading, "sd", random.some(({ correlation }) => correlation) ? "correlation" : ""],
        random.map(randomCells),
      ),
      ...table([...heading, "variance"], terms.flatMap(subjectRows)),
      overall.join(", "),
      `${criterion.name.toUpperCase()} ${fineFigure(criterion.value)}${showsAic ? `, AIC ${fineFigure(aic)}` : ""}`,
    ],
    diagnostics.warnings,
  );
}
