// An analysis as text, JSON and CSV.
import Papa from "papaparse";
import type { Band, BandRow, Sweep } from "../index.ts";
import { bandLabel, count, figure, plainText } from "../plot/labels.ts";
import type { Analysis } from "./analysis.ts";
import { formatDates } from "./table/dates.ts";

/** The library words a forced back end for its own callers. */
const inFlags = (reason: string): string =>
  reason.replace(/the engine was created with backend "(\w+)"/, "--backend $1 was given");

function backEnds({ fit, sweeps, resampling }: Analysis): string[] {
  const steps = [
    { name: "fit", redone: 0, ...fit.diagnostics },
    ...sweeps.map((sweep) => ({ name: "sweep", ...sweep.diagnostics })),
    ...(resampling ? [{ name: "bootstrap", ...resampling.draws.diagnostics }] : []),
  ];
  const groups = new Map<string, { names: Set<string>; redone: number }>();
  for (const { name, backend, reason, redone } of steps) {
    const key = `${backend.toUpperCase()}, as ${inFlags(reason)}`;
    const group = groups.get(key) ?? { names: new Set(), redone: 0 };
    groups.set(key, { names: group.names.add(name), redone: group.redone + redone });
  }
  return [...groups].map(([key, { names, redone }]) => {
    const takenOver = redone > 0 ? `; the CPU took over ${count(redone)} items` : "";
    return `Back end (${[...names].join(", ")}): ${key}${takenOver}`;
  });
}

function describeSweep({ lambda, shape, length, best, criterion }: Sweep, penalty: number): string {
  const [low, high] = [0, length - 1].map((i) => figure(lambda[i * shape.length + penalty]));
  const name = shape.length > 1 ? `λ${penalty + 1}` : "λ";
  const lowest = best.index < 0 ? "" : `; the best by ${criterion.toUpperCase()} is ${figure(best.lambda[penalty])}`;
  return `Sweep: ${count(length)} values of ${name} from ${low} to ${high}${lowest}`;
}

export function bandSource({ resampling }: Analysis): string | undefined {
  return resampling && `${count(resampling.draws.length)} ${resampling.method} bootstrap replicates`;
}

function batchWarnings({ sweeps, resampling }: Analysis): string[] {
  return [...new Set([...sweeps.flatMap((sweep) => sweep.diagnostics.warnings), ...(resampling?.warnings ?? [])])];
}

export function textReport(analysis: Analysis, written: string[]): string {
  const { fit, band, sweeps } = analysis;
  const source = bandSource(analysis);
  const lines = [
    ...String(fit.summary()).split("\n"),
    ...batchWarnings(analysis).map((warning) => `Warning: ${warning}`),
    "",
    ...sweeps.map(describeSweep),
    ...(source ? [`Band: ${bandLabel(band)}, from ${source}`] : []),
    ...backEnds(analysis),
    ...written.map((path) => `Wrote ${path}`),
  ];
  return `${lines.map(plainText).join("\n")}\n`;
}

function curveRows(band: Band): (Omit<BandRow, "at"> & { at: number | string })[] {
  const rows = [...band];
  const dates = rows[0].at instanceof Date ? formatDates(rows.map((row) => row.at as Date)) : undefined;
  return rows.map((row, i) => ({ ...row, at: dates?.[i] ?? (row.at as number) }));
}

/** JSON leaves some of the characters that drive a terminal as they are. */
export function toJson(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(value, null, 2).replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, escaped)}\n`;
}

export function jsonReport(analysis: Analysis, notes: string[]): string {
  const { fit, band, sweeps, resampling } = analysis;
  return toJson({
    ...fit.summary(),
    notes,
    sweeps: sweeps.map(({ length, criterion, best, diagnostics }) => ({ length, criterion, best, diagnostics })),
    bootstrap: resampling && {
      method: resampling.method,
      replicates: resampling.draws.length,
      failed: resampling.draws.failed,
      diagnostics: { ...resampling.draws.diagnostics, warnings: resampling.warnings },
    },
    band: { kind: band.kind, level: band.level },
    curve: curveRows(band),
  });
}

const CURVE_COLUMNS = ["estimate", "se", "lower", "upper"] as const;

export function curveCsv(band: Band, xName: string): string {
  const name = CURVE_COLUMNS.some((column) => column === xName.toLowerCase()) ? `x.${xName}` : plainText(xName);
  // A spreadsheet would run a cell that starts like a formula, and some split cells at semicolons.
  const header = Papa.unparse([[name, ...CURVE_COLUMNS]], {
    escapeFormulae: /^\s*[=+\-@]/,
    quotes: [name.includes(";")],
  });
  const rows = curveRows(band).map((row) => [row.at, ...CURVE_COLUMNS.map((column) => row[column])].join(","));
  return `${[header, ...rows].join("\n")}\n`;
}
