// An analysis as text, JSON and CSV.
import { textCell } from "../files/csv.ts";
import { formatDates } from "../files/dates.ts";
import type { Band, BandRow, Sweep } from "../index.ts";
import { bandLabel, count, figure, penaltyNames, plainText } from "../plot/labels.ts";
import type { Analysis, BandedView } from "./analysis.ts";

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

function describeSweep({ lambda, shape, length, best, criterion }: Sweep, penalty: number, name: string): string {
  const [low, high] = [0, length - 1].map((i) => figure(lambda[i * shape.length + penalty]));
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
    ...sweeps.map((sweep, penalty) => describeSweep(sweep, penalty, penaltyNames(fit)[penalty])),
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

function tidyRows(views: BandedView[]) {
  return views.flatMap(({ xName, curves }) =>
    curves.flatMap(({ label, level, band }) =>
      curveRows(band).map((row) => ({ term: label, covariate: xName, level, ...row })),
    ),
  );
}

/** JSON leaves some of the characters that drive a terminal as they are. */
export function toJson(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(value, null, 2).replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, escaped)}\n`;
}

export function jsonReport(analysis: Analysis, notes: string[]): string {
  const { fit, formula, band, mean, terms, sweeps, resampling } = analysis;
  return toJson({
    formula,
    ...fit.summary(),
    notes,
    sweeps: sweeps.map(({ length, criterion, best, diagnostics }) => ({ length, criterion, best, diagnostics })),
    bootstrap: resampling && {
      method: resampling.method,
      replicates: resampling.draws.length,
      failed: resampling.draws.failed,
      diagnostics: { ...resampling.draws.diagnostics, warnings: resampling.warnings },
    },
    band,
    curve: mean && curveRows(mean.curves[0].band),
    termCurves: formula === undefined ? undefined : tidyRows(terms),
  });
}

const CURVE_COLUMNS = ["estimate", "se", "lower", "upper"] as const;

const numberCells = (band: Band): string[] =>
  curveRows(band).map((row) => [row.at, ...CURVE_COLUMNS.map((column) => row[column])].join(","));

function oneCurveLines({ xName, curves }: BandedView): string[] {
  const name = CURVE_COLUMNS.some((column) => column === xName.toLowerCase()) ? `x.${xName}` : xName;
  return [[textCell(name), ...CURVE_COLUMNS].join(","), ...numberCells(curves[0].band)];
}

function tidyLines(views: BandedView[]): string[] {
  const rows = views.flatMap(({ xName, curves }) =>
    curves.flatMap(({ label, level = "", band }) => {
      const names = [label, xName, level].map(textCell).join(",");
      return numberCells(band).map((cells) => `${names},${cells}`);
    }),
  );
  return [["term", "covariate", "level", "at", ...CURVE_COLUMNS].join(","), ...rows];
}

export function curvesCsv({ formula, mean, terms }: Analysis): string {
  const lines = mean && formula === undefined ? oneCurveLines(mean) : tidyLines(mean ? [...terms, mean] : terms);
  return `${lines.join("\n")}\n`;
}
