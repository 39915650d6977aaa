// What the user can take away.
import { toCsv } from "../src/files/csv.ts";
import { fitFigure } from "../src/plot/figure.ts";
import type { Analysis } from "./analysis.ts";
import { asFit, bandNote, contentOf } from "./charts.ts";

/** With several curves, the first columns say which one a row belongs to. */
export function asCsv({ panels, shapes }: Analysis): string {
  const isOne = shapes.flat().length === 1;
  const rows = panels.flatMap(({ curves, yName, dates }, p) =>
    curves.flatMap(({ level, x }, c) =>
      Array.from(shapes[p][c].band, ({ estimate, se, lower, upper }, i) => {
        const at = dates ? new Date(Math.round(x[i] * 86_400_000)) : x[i];
        return [...(isOne ? [] : [yName, level]), at, estimate, se, lower, upper];
      }),
    ),
  );
  return toCsv([...(isOne ? [panels[0].xName] : ["curve", "level", "at"]), "estimate", "se", "lower", "upper"], rows);
}

export function asSvg(analysis: Analysis): string {
  const { title, profiles, panels } = analysis;
  const figure = fitFigure(document, {
    fit: asFit(analysis),
    title,
    notes: [bandNote(analysis)].filter(Boolean),
    panels: panels.map((_, p) => contentOf(analysis, p)),
    sweeps: profiles as never,
  });
  return new XMLSerializer().serializeToString(figure);
}
