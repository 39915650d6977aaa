// Which picture a term gets: curves along one number, a heat map over two, or an interval or a curve for each level.
import * as Plot from "@observablehq/plot";
import { checkLevel, suggestion } from "../data/checks.ts";
import { InputError, quote } from "../data/errors.ts";
import { addRows, multiplyRows, type SparseRows } from "../math/sparse-rows.ts";
import { criticalValue } from "../math/special.ts";
import type { ModelTerm } from "../model/additive/layout.ts";
import { rowsAt } from "../model/additive/points.ts";
import type { Frame } from "../model/additive/variables.ts";
import { standardErrors } from "../model/model.ts";
import type { Anatomy, Term } from "./anatomy.ts";
import { bandedView, type CurveOptions, curvePanels } from "./curve-panel.ts";
import { shortText } from "./labels.ts";
import { type Panel, rangeOver, thinned, tinted } from "./panel.ts";
import { hasSubjectCurves, subjectPanel } from "./subject-panel.ts";
import { surfacePanel } from "./surface-panel.ts";
import { gridOfView, sidesOf, surfaceView } from "./surface-views.ts";
import { termView } from "./views.ts";

export interface TermOptions extends CurveOptions {
  /** Points along each curve. @default 200, or 4k if that is more */
  points?: number;
}

const PANEL_POINTS = 64;
const MOST_NAMED = 16;
const MOST_INTERVALS = 200;

export function shapeOf(anatomy: Anatomy, term: Term): "curve" | "surface" | "levels" | "subjects" | undefined {
  const { variables } = anatomy;
  if (hasSubjectCurves(term)) return "subjects";
  const numbers = term.variables.filter((index) => !variables[index].levels).length;
  if (term.kind === "random" || (numbers === 0 && term.variables.length === 1)) return "levels";
  if (numbers < term.variables.length) return undefined;
  return numbers === 1 ? "curve" : sidesOf(anatomy, term) ? "surface" : undefined;
}

/** By default the penalized terms, or with none of those the linear ones. */
export function chooseTerms(anatomy: Anatomy, labels?: string | readonly string[]): Term[] {
  const drawable = anatomy.terms.filter((term) => shapeOf(anatomy, term));
  const penalized = drawable.filter(({ kind }) => kind !== "linear");
  const bare = (label: string): string => String(label).replace(/[\s`]/g, "");
  const known = anatomy.terms.flatMap(({ label, members }) => [label, ...members.map((own) => own.label)]);
  const named = (wanted: string): Term[] => {
    const find = (holds: (label: string) => boolean): Term[] =>
      anatomy.terms
        .map((term) =>
          holds(term.label) ? term : { ...term, members: term.members.filter(({ label }) => holds(label)) },
        )
        .filter(({ members }) => members.length > 0);
    const exact = find((label) => bare(label) === bare(wanted));
    const found =
      exact.length > 0 ? exact : find((label) => label.includes(")") && bare(label).startsWith(`${bare(wanted)}:`));
    if (found.length === 0) throw new InputError(`${quote(wanted)} is not a term${suggestion(String(wanted), known)}`);
    if (found.every((term) => shapeOf(anatomy, term))) return found;
    throw new InputError(
      `${quote(wanted)} has no panel of its own; draw the mean with plotFit, and its options by and at`,
    );
  };
  const chosen = labels === undefined ? (penalized.length > 0 ? penalized : drawable) : [labels].flat().flatMap(named);
  if (chosen.length === 0) throw new InputError("the model has no term to draw");
  return chosen;
}

/** A panel for each effect of a random term, in order of size, or one for a factor against its first level. */
function levelPanels({ variables, inside }: Anatomy, term: Term, options: TermOptions): Panel[] {
  const { model, record } = inside;
  const member = term.members[0].inLayout as ModelTerm;
  const { spec } = member.part;
  const [group] = term.variables;
  const names = variables[group].levels as string[];
  const count = names.length;
  const multiplier = criticalValue(checkLevel(options.level), record.scaleIsKnown ? Infinity : record.n - record.edf);

  function rowsWith(effect: number | null): SparseRows {
    const frame: Frame = [];
    for (const index of term.variables) frame[index] = new Float64Array(count).fill(+(index === effect));
    frame[group] = Float64Array.from(names.keys());
    return rowsAt({ count, frame, terms: [member] });
  }

  const effects = spec.kind === "random" ? spec.effects : [null];
  return effects.map((effect) => {
    const rows = effect === null ? rowsWith(null) : addRows(rowsWith(effect), rowsWith(null), -1);
    const estimates = multiplyRows(rows, model.coefficients);
    const errors = standardErrors({ rows, unit: 1 }, model.covariance, options.frequentist);
    const order = [...names.keys()];
    if (spec.kind === "random") order.sort((a, b) => estimates[a] - estimates[b]);
    else order.reverse();
    const all = order.map((code, i) => ({
      rank: i + 1,
      name: names[code],
      estimate: estimates[code],
      lower: estimates[code] - multiplier * errors[code],
      upper: estimates[code] + multiplier * errors[code],
    }));
    const shown = thinned(all, MOST_INTERVALS);
    const isNamed = count <= MOST_NAMED;
    const own = effect === null ? "intercept" : variables[effect].label;
    const xName = effects.length > 1 ? `${term.label}: ${own}` : spec.kind === "random" ? term.label : "effect";
    const colour = { y: "rank", ...tinted("curve") };
    return {
      x: {
        name: xName,
        range: rangeOver(Float64Array.from([0, ...shown.flatMap(({ lower, upper }) => [lower, upper])])),
      },
      y: {
        name: variables[group].label + (isNamed || spec.kind !== "random" ? "" : ", by rank"),
        range: [0.5, count + 0.5],
        ticks: isNamed ? all.map(({ rank, name }) => ({ value: rank, text: shortText(name, 14) })) : undefined,
      },
      marks: [
        Plot.ruleX([0], { strokeDasharray: "3 3", ...tinted("muted") }),
        Plot.ruleY(shown, { ...colour, x1: "lower", x2: "upper", strokeWidth: isNamed ? 2 : 1, strokeOpacity: 0.45 }),
        Plot.dot(shown, {
          ...colour,
          x: "estimate",
          r: isNamed ? 3.5 : 1.6,
          fill: "currentColor",
          title: (row) => shortText(row.name, 80),
        }),
      ],
    };
  });
}

export function termPanels(anatomy: Anatomy, term: Term, options: TermOptions): Panel[] {
  const shape = shapeOf(anatomy, term);
  if (shape === "subjects") return [subjectPanel(anatomy, term)];
  if (shape === "levels") return levelPanels(anatomy, term, options);
  if (shape === "curve") return curvePanels(bandedView(anatomy.fit, termView(anatomy, term, options.points), options));
  const view = surfaceView(anatomy, term, PANEL_POINTS);
  return view.curves.map((curve) => {
    const heights = anatomy.fit.predict(curve.at, curve.options);
    return surfacePanel(gridOfView(view, curve, heights, options.data === false ? undefined : curve.marks()));
  });
}
