// The path of a forward selection: how far each step lowered the criterion.
import * as Plot from "@observablehq/plot";
import type { SelectionStep } from "../model/steps.ts";
import { shortText } from "./labels.ts";
import { type Panel, rangeOver, tinted } from "./panel.ts";

export interface WithSteps {
  path: readonly SelectionStep[];
}

export const hasSteps = (fit: { path?: unknown }): fit is WithSteps => Array.isArray(fit?.path);

/** More names than this would run into each other. Each dot has its own as a tooltip. */
const MOST_NAMED = 14;

export function stepPanels({ path }: WithSteps): Panel[] {
  const points = path.map((step, index) => ({ ...step, index }));
  const kept = points.filter((point) => point.kept);
  const past = points.slice(kept.length);
  const place = { x: "index", y: "criterion" };
  const title = ({ term }: SelectionStep): string => shortText(term, 80);
  const stride = Math.ceil(points.length / MOST_NAMED);
  const names = (own: typeof points, role: "curve" | "muted"): Plot.Markish =>
    Plot.text(
      own.filter(({ index }) => index > 0 && index % stride === 0),
      {
        ...place,
        text: ({ term }) => shortText(term, 14),
        textAnchor: "start",
        dx: 6,
        dy: -8,
        rotate: -25,
        ...tinted(role),
      },
    );
  const ticks = points
    .filter(({ index }) => index % stride === 0)
    .map(({ index }) => ({ value: index, text: `${index}` }));
  return [
    {
      x: { name: "step", range: [0, Math.max(1, points.length - 1)], ticks, insets: [12, 72] },
      y: {
        name: "criterion",
        range: rangeOver(Float64Array.from(path, ({ criterion }) => criterion)),
        insets: [12, 44],
      },
      marks: [
        Plot.line(points.slice(kept.length - 1), { ...place, strokeDasharray: "3 3", ...tinted("muted") }),
        Plot.line(kept, { ...place, strokeWidth: 2, ...tinted("curve") }),
        Plot.dot(past, { ...place, r: 3, title, ...tinted("muted") }),
        Plot.dot(kept, { ...place, r: 3.5, fill: "currentColor", title, ...tinted("curve") }),
        Plot.dot(kept.slice(-1), { ...place, r: 7, strokeWidth: 1.75, ...tinted("accent") }),
        names(kept, "curve"),
        names(past, "muted"),
      ],
    },
  ];
}
