// Whether a fit has run off to infinity. The rows are only read once the coefficients give cause for suspicion.
import { quote } from "../../data/errors.ts";
import { diagonalAt } from "../../math/arrow.ts";
import { INTERCEPT } from "../../model/model.ts";
import type { Stage } from "./gradient.ts";
import { solveAt } from "./irls.ts";
import { listed, termOfCoefficient } from "./record.ts";
import type { Rows } from "./rows.ts";
import type { Setup } from "./setup.ts";

/** A coefficient whose variance has grown this many times since the start is on its way to infinity. */
const RUNAWAY = 1e8;
/** On the scale of η. A term that takes a mean to 1e-7 has a coefficient above this, under any link. */
const STEEP = 4;

export interface Separation {
  /** If not, the warning is of a stretch where only the penalty keeps the fit finite. */
  isUnbounded: boolean;
  warning: string;
}

/** The weights of the rows that are fitted perfectly vanish, so some unpenalized direction loses its curvature. */
function runawayTerms({ space, start }: Setup, { solver }: Stage, x: Float64Array): number[] {
  const { shape, penalized, columns } = space;
  const variances = solver.inverted();
  const before = solveAt(space, start, x)?.inverted();
  return columns.slice(penalized, shape.border).flatMap(({ term }, i) => {
    const at = diagonalAt(shape, penalized + i);
    return variances[at] > RUNAWAY * (before?.[at] ?? 1 / start.gram[at]) ? [term] : [];
  });
}

function steepTerms({ space }: Setup, { solver: { beta } }: Stage): number[] {
  const terms = new Set<number>();
  beta.forEach((value, a) => {
    if (Math.abs(value) > STEEP) terms.add(termOfCoefficient(space, a));
  });
  return [...terms];
}

/** For each row whose response no mean can reach, how far its mean is from it; and Infinity for the others. */
function gapsToEdge(rows: Rows, beta: Float64Array): Float64Array {
  const { family, data, chosen } = rows;
  return rows.predictor(beta).map((eta, i) => {
    const y = data.y[chosen[i]];
    const [mean] = family.meanAt(eta);
    return y <= 0 ? mean : family.variance(y) === 0 ? y - mean : Infinity;
  });
}

export function findSeparation(
  setup: Setup,
  stage: Stage,
  x: Float64Array,
  nullDeviance: number,
  response: string,
): Separation | undefined {
  const { rows, layout } = setup.at(x);
  if (!rows || rows.family.isLinear) return undefined;
  const { family, data, chosen } = rows;
  const only = data.y[chosen[0]];
  if (family.variance(only) === 0 && chosen.every((row) => data.y[row] === only)) {
    const warning = `separation: ${quote(response)} is ${only} in every row, so the best fit lies at the edge of what the family allows, and the estimates and their standard errors mean nothing`;
    return { isUnbounded: true, warning };
  }
  const labelsOf = (terms: number[]): string[] => terms.map((term) => layout.terms[term].label);
  const runaway = labelsOf(runawayTerms(setup, stage, x));
  const steep = steepTerms(setup, stage);
  const steepSmooths = labelsOf(steep.filter((term) => layout.terms[term].part.smooth));
  const isNearlyPerfect = stage.solver.deviance < 0.1 * nullDeviance;
  const isShare = family.variance(1) === 0;
  if (runaway.length + steepSmooths.length === 0 && !(isShare && isNearlyPerfect)) return undefined;

  const gaps = gapsToEdge(rows, setup.space.transform.expand(stage.solver.beta));
  const isComplete = isShare && isNearlyPerfect && gaps.every((gap) => gap < 0.5);
  if (isComplete || (runaway.length > 0 && gaps.some((gap) => gap < 1e-4))) {
    const suspects = runaway.some((label) => label !== INTERCEPT) ? runaway : labelsOf(steep);
    const causes = suspects.filter((label) => label !== INTERCEPT);
    const warning = `separation: ${listed(causes) || "the model"} predicts ${isComplete ? "every value" : "some values"} of ${quote(response)} perfectly, so the likelihood has no finite maximum, and those estimates and their standard errors mean nothing. Drop or merge what separates them, or hold it with a penalty: re() for a factor, a given lambda for a smooth`;
    return { isUnbounded: true, warning };
  }
  const count = gaps.reduce((sum, gap) => sum + +(gap < 1e-7), 0);
  if (steepSmooths.length === 0 || count === 0 || family.variance(0) > 0) return undefined;
  const warning = `near separation: ${listed(steepSmooths)} takes the fitted mean of ${count} of the rows to within 1e-7 of ${isShare ? "0 or 1" : "0"}. The data say little about the curve there, so do not read its height or its band on the link scale`;
  return { isUnbounded: false, warning };
}
