// What the user can take away.
import { toCsv } from "../src/files/csv.ts";
import { fitFigure } from "../src/plot/figure.ts";
import type { Analysis } from "./analysis.ts";
import { asFit, bandNote, contentOf, heatMaps } from "./charts.ts";

/** With several curves, the first columns say which one a row belongs to. */
export function asCsv({ panels, shapes }: Analysis): string {
  const hasSurface = panels.some(({ second }) => second);
  const isOne = shapes.flat().length === 1 && !hasSurface;
  const cell = (value?: number, dates?: boolean) =>
    dates ? new Date(Math.round((value as number) * 86_400_000)) : value;
  const rows = panels.flatMap(({ curves, yName, dates, second: axis }, p) =>
    curves.flatMap(({ level, x, second }, c) =>
      Array.from(shapes[p][c].band, ({ estimate, se, lower, upper }, i) => {
        const at = [cell(x[i], dates), ...(hasSurface ? [cell(second?.values[i], axis?.dates)] : [])];
        return [...(isOne ? [] : [yName, level]), ...at, estimate, se, lower, upper];
      }),
    ),
  );
  const names = isOne ? [panels[0].xName] : ["curve", "level", "at", ...(hasSurface ? ["at2"] : [])];
  return toCsv([...names, "estimate", "se", "lower", "upper"], rows);
}

export function asSvg(analysis: Analysis): string {
  const { title, profiles, panels } = analysis;
  const figure = fitFigure(document, {
    fit: asFit(analysis),
    title,
    notes: [bandNote(analysis)].filter(Boolean),
    panels: panels.flatMap(({ second }, p) => (second ? [] : [contentOf(analysis, p)])),
    surfaces: panels.flatMap((_, p) => heatMaps(analysis, p)),
    sweeps: profiles as never,
  });
  return new XMLSerializer().serializeToString(figure);
}
