// Lines that the summaries of several subcommands have.
import type { BatchDiagnostics } from "../../engine/run.ts";
import { bandLabel, count } from "../../plot/labels.ts";
import { reasonInFlags } from "../messages.ts";
import type { Curves } from "../views.ts";
import { alignedLines } from "./formats.ts";
import { curvesSheet } from "./sheets.ts";

type Ran = readonly [step: string, diagnostics: Pick<BatchDiagnostics, "backend" | "reason"> & { redone?: number }];

/** Steps that ran on the same side, for the same reason, share a line. */
export function backEndLines(...steps: Ran[]): string[] {
  const groups = new Map<string, { names: Set<string>; redone: number }>();
  for (const [name, { backend, reason, redone = 0 }] of steps) {
    const key = `${backend.toUpperCase()}, as ${reasonInFlags(reason)}`;
    const group = groups.get(key) ?? { names: new Set(), redone: 0 };
    groups.set(key, { names: group.names.add(name), redone: group.redone + redone });
  }
  return [...groups].map(([key, { names, redone }]) => {
    const takenOver = redone > 0 ? `; the CPU took over ${count(redone)} items` : "";
    return `Back end (${[...names].join(", ")}): ${key}${takenOver}`;
  });
}

export const warningLines = (warnings: string[]): string[] => [...new Set(warnings)].map((text) => `Warning: ${text}`);

export const bandLine = ({ band, source }: Curves): string => `Band: ${bandLabel(band)}, from ${source}`;

const GLIMPSED_POINTS = 7;

/** The band at a few points of each curve. */
export function glimpseLines(curves: Curves): string[] {
  const views = curves.mean ? [curves.mean] : curves.terms;
  if (views.length === 0) return [];
  const shown = views
    .flatMap((view) => view.curves)
    .flatMap(({ x: { length } }) => {
      const places = Array.from({ length: GLIMPSED_POINTS }, (_, i) =>
        Math.round((i * (length - 1)) / (GLIMPSED_POINTS - 1)),
      );
      return Array.from({ length }, (_, i) => places.includes(i));
    });
  const { names, rows } = curvesSheet(curves.mean ? { ...curves, formula: undefined, terms: [] } : curves);
  const few = [...rows()].filter((_, i) => shown[i]);
  return [bandLine(curves), ...alignedLines({ names, rows: () => few }), ""];
}
