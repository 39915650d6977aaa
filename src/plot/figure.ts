// The command's figure: panels of curves, and below them the criterion against each λ.
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { criterionPanel } from "./criterion-panel.ts";
import { type CurveContent, curvePanels } from "./curve-panel.ts";
import { count, criterionName } from "./labels.ts";
import { drawSheet } from "./layout.ts";
import type { Panel } from "./panel.ts";

export interface FigureContent {
  fit: Fit;
  title: string;
  /** For the caption, after the rows and the edf. */
  notes: string[];
  panels: CurveContent[];
  /** Heat maps, after the curves. */
  surfaces?: Panel[];
  /** Each along one λ, or over two. */
  sweeps: Sweep[];
}

const CRITERION_HEIGHT = 180;

export function fitFigure(
  document: Document,
  { fit, title, notes, panels, surfaces = [], sweeps }: FigureContent,
): Element {
  const criteria = sweeps.map((sweep) => criterionPanel(fit, sweep));
  const scope = sweeps.length > 1 ? "each λ, the rest held" : "λ";
  return drawSheet(document, {
    title,
    caption: [`${count(fit.n)} rows`, `edf ${fit.edf.toFixed(1)}`, ...notes].join(" · "),
    sections: [
      { panels: [...panels.flatMap(curvePanels), ...surfaces] },
      {
        heading: sweeps[0] && `${criterionName(sweeps[0].criterion)} at ${count(sweeps[0].length)} values of ${scope}`,
        panels: criteria,
        height: criteria.every(({ y }) => y.kind !== "power") ? CRITERION_HEIGHT : undefined,
      },
    ],
  });
}
