// Plots as files. This is imported only when one is asked for, since its libraries are slow to load.
import { parseHTML } from "linkedom";
import { cellsOf, readNumbers } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import type { Band, Chains, Fit, Sweep } from "../index.ts";
import { createBand } from "../inference/band.ts";
import type { SizerMap } from "../inference/sizer-map.ts";
import { gather } from "../math/vector.ts";
import { type CurveContent, curvePanels } from "../plot/curve-panel.ts";
import { type FigureContent, fitFigure } from "../plot/figure.ts";
import { bandLabel, count, shortText } from "../plot/labels.ts";
import { drawSheet, type Section } from "../plot/layout.ts";
import type { Panel } from "../plot/panel.ts";
import { sizerPanel } from "../plot/sizer-panel.ts";
import { surfacePanel } from "../plot/surface-panel.ts";
import { gridOfView } from "../plot/surface-views.ts";
import { tracePanels } from "../plot/trace-panels.ts";
import { type Marks, NO_ROWS } from "../plot/views.ts";
import type { Columns } from "./fitters/fitter.ts";
import { BAND_COLUMNS } from "./output/sheets.ts";
import { type Curves, everyView } from "./views.ts";

const MOST_CURVES = 24;
const NAME_LENGTH = 36;
const TRACE_HEIGHT = 200;

function asFile(draw: (document: Document) => Element): string {
  return `${draw(parseHTML("<!doctype html><html><body></body></html>").document).outerHTML}\n`;
}

const sheetFile = (title: string, notes: string[], ...sections: Section[]): string =>
  asFile((document) => drawSheet(document, { title, caption: notes.join(" · "), sections }));

const titleOf = ({ xName, yName }: CurveContent): string =>
  [yName, xName].map((name) => shortText(name, NAME_LENGTH)).join(" against ");

/** A model with no formula is one curve, or one surface. */
const modelTitle = ({ formula, terms }: Curves, [curve]: CurveContent[]): string =>
  formula ?? (curve ? titleOf(curve) : terms[0].yName);

function contentsOf({ mean, terms }: Curves): CurveContent[] {
  return (mean ? [mean] : terms.filter(({ second }) => !second)).map(({ curves, ...axes }) => ({
    ...axes,
    series: curves.map(({ level, band, marks }) => ({ name: level, band, ...marks() })),
  }));
}

/** A heat map shows the estimate, and no band. */
function surfacePanels({ terms }: Curves, owner?: string): Panel[] {
  return terms.flatMap((view) =>
    (view.second ? view.curves : []).map((curve) => {
      const label = owner ? `${owner}: ${curve.label}` : curve.label;
      return surfacePanel(gridOfView(view, { ...curve, label }, curve.band.estimate, curve.marks()));
    }),
  );
}

function figureOf(fit: Fit, curves: Curves): Required<Omit<FigureContent, "fit" | "sweeps">> {
  const { band, source, mean } = curves;
  const panels = contentsOf(curves);
  const { family, link } = fit.summary();
  const coxScale = mean ? "Cox model" : "Cox model, log hazard ratios";
  const scale = family === "cox" ? coxScale : `${family}, ${link} ${mean ? "link" : "scale"}`;
  const notes = [
    ...(family === "gaussian" && link === "identity" ? [] : [scale]),
    ...(panels.length > 0 ? [`${bandLabel(band)} band${source ? ` from ${source}` : ""}`] : []),
    ...(!mean && panels.some(({ series }) => series[0].y) ? ["partial residuals"] : []),
  ];
  return { title: modelTitle(curves, panels), notes, panels, surfaces: surfacePanels(curves) };
}

export function fitSvg(fit: Fit, curves: Curves, sweeps: Sweep[] = []): string {
  if (sweeps.length === 0) everyView(curves);
  return asFile((document) => fitFigure(document, { fit, ...figureOf(fit, curves), sweeps }));
}

export function chainsSvg(fit: Fit, curves: Curves, chains: Chains): string {
  const { title, notes, panels, surfaces } = figureOf(fit, curves);
  const heading = `Traces: worst R-hat ${chains.rhat.toFixed(3)}${chains.converged ? "" : ", not converged"}`;
  return sheetFile(
    title,
    [`${count(fit.n)} rows`, ...notes],
    { panels: [...panels.flatMap(curvePanels), ...surfaces] },
    { heading, panels: tracePanels(fit, chains), height: TRACE_HEIGHT },
  );
}

export function sizerSvg(fit: Fit, curves: Curves, map: SizerMap, note: string): string {
  const { title, panels } = figureOf(fit, curves);
  const [{ x, ...curve }] = panels.flatMap(curvePanels);
  const below = sizerPanel(map);
  const shared = { ...x, range: below.x.range, insets: below.x.insets };
  return sheetFile(
    title,
    [note],
    { panels: [{ ...curve, x: shared }], height: TRACE_HEIGHT },
    { panels: [below], height: 320 },
  );
}

export interface Member {
  name: string;
  curves: Curves;
  /** For a fit that holds no rows. */
  marks?: Marks;
}

/** Groups share their axes. Columns may be in any units, so each has a panel. */
export function manySvg(members: Member[], by: string[] | undefined, note: string): string {
  const panels = new Map<string, CurveContent>();
  for (const { name, curves, marks } of members) {
    everyView(curves);
    for (const content of contentsOf(curves)) {
      const yName = by ? content.yName : name;
      const panel = panels.get(yName) ?? { ...content, yName, series: [] };
      const label = (level?: string): string | undefined => (by && level ? `${name}, ${level}` : by ? name : level);
      panel.series.push(...content.series.map((series) => ({ ...series, ...marks, name: label(series.name) })));
      panels.set(yName, panel);
    }
  }
  const all = [...panels.values()];
  const { band } = members[0].curves;
  const title = by
    ? `${modelTitle(members[0].curves, all)}, by ${by.join(" and ")}`
    : `Each column against ${everyView(members[0].curves)[0].xName}`;
  const surfaces = members.flatMap(({ name, curves }) => surfacePanels(curves, name));
  return sheetFile(title, [note, ...(all.length > 0 ? [`${bandLabel(band)} bands`] : [])], {
    panels: [...all.flatMap(curvePanels), ...surfaces],
  });
}

function bandsFile(content: CurveContent): string {
  const notes = [`${bandLabel(content.series[0].band)} band`];
  return sheetFile(titleOf(content), notes, { panels: curvePanels(content) });
}

function checkCurveCount(curves: number): void {
  if (curves > MOST_CURVES)
    throw new InputError(`these points make more than ${MOST_CURVES} curves; for a plot, use a smaller --grid`);
}

/** A curve along x for each combination of the `others` that vary. */
export function pointsSvg(
  band: Band,
  columns: Columns,
  { xName, yName, others }: { xName: string; yName: string; others: string[] },
): string {
  const { values: x, dates } = readNumbers(xName, columns[xName]);
  const varying = others
    .map((name) => ({ name, cells: Array.from(cellsOf(name, columns[name]), (cell) => String(cell)) }))
    .filter(({ cells }) => cells.some((cell) => cell !== cells[0]));
  const members = new Map<string, number[]>();
  for (let row = 0; row < x.length; row++) {
    if (Number.isNaN(band.estimate[row] + x[row])) continue;
    const label = varying.map(({ name, cells }) => `${name} ${cells[row]}`).join(", ");
    if (!members.get(label)?.push(row)) checkCurveCount(members.set(label, [row]).size);
  }
  if (members.size === 0) throw new InputError("every point lacks a value, so there is no curve to draw");
  const series = Array.from(members, ([label, rows]) => {
    const own = Object.fromEntries(BAND_COLUMNS.map((column) => [column, gather(band[column], rows)]));
    return {
      name: label || undefined,
      band: createBand({ ...band, ...own, at: gather(x, rows) }, { dates }),
      ...NO_ROWS,
    };
  });
  return bandsFile({ xName, yName, dates, series });
}

export function survivalSvg(bands: Band[], dates: boolean): string {
  checkCurveCount(bands.length);
  const series = bands.map((band, row) => ({ name: `row ${row + 1}`, band, ...NO_ROWS }));
  return bandsFile({ xName: "time", yName: "survival", dates, series, step: true });
}
