// How the subjects' curves depart from the rest of the model.
import * as Plot from "@observablehq/plot";
import { rangeOf } from "../basis/basis.ts";
import { multiplyRows } from "../math/sparse-rows.ts";
import { evenlySpaced } from "../math/vector.ts";
import type { ModelTerm } from "../model/additive/layout.ts";
import { type SubjectCurve, subjectCurveOf } from "../model/additive/parts.ts";
import { rowsAt } from "../model/additive/points.ts";
import type { Frame } from "../model/additive/variables.ts";
import type { Anatomy, Term } from "./anatomy.ts";
import { faintCurves } from "./curve-panel.ts";
import { evenChoice } from "./grids.ts";
import { type Panel, rangeOver, tinted } from "./panel.ts";

const MOST_SUBJECTS = 100;
const POINTS = 100;

export const hasSubjectCurves = ({ members: [{ inLayout }] }: Term): boolean =>
  inLayout !== undefined && subjectCurveOf(inLayout.part.spec) !== undefined;

export function subjectPanel({ variables, inside }: Anatomy, term: Term): Panel {
  const member = term.members[0].inLayout as ModelTerm;
  const { variable, basis } = subjectCurveOf(member.part.spec) as SubjectCurve;
  const [group] = term.variables;
  const subjects = member.size / member.part.span;
  const { label, dates } = variables[variable];
  const x = evenlySpaced(...rangeOf(basis), POINTS);
  const curves = evenChoice(subjects, MOST_SUBJECTS).map((subject) => {
    const frame: Frame = [];
    frame[variable] = x;
    frame[group] = new Float64Array(POINTS).fill(subject);
    return multiplyRows(rowsAt({ count: POINTS, frame, terms: [member] }), inside.model.coefficients);
  });
  return {
    x: { name: label, kind: dates ? "date" : "number", range: rangeOver(x) },
    y: {
      name: term.label + (curves.length < subjects ? `, ${curves.length} of ${subjects}` : ""),
      range: rangeOver(Float64Array.of(0), ...curves),
    },
    marks: [Plot.ruleY([0], { strokeDasharray: "3 3", ...tinted("muted") }), faintCurves(x, curves, dates, "curve")],
  };
}
