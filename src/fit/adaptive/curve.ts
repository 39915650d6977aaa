// One Gaussian adaptive curve, from its rows to its solution. Once its λ are settled, it is an ordinary curve whose
// one penalty weighs each difference by its own λ.
import { varianceWeights, withLocalLambda } from "../../basis/adaptive.ts";
import { buildBasis } from "../../basis/kinds.ts";
import { hasFixedSize, spanFor } from "../../basis/options.ts";
import { placeKnots, type SmoothTerm, sizedTerm } from "../../basis/smooth-basis.ts";
import { InputError } from "../../data/errors.ts";
import { countDistinct } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import { leastRss, rightSide, rootOf } from "../../kernels/system.ts";
import { dot } from "../../math/vector.ts";
import { penaltiesOf } from "../../model/penalties.ts";
import {
  type CurveFit,
  type CurveTask,
  checkedUnits,
  checkMagnitudes,
  reduceTask,
  residualsAtRows,
} from "../curve-fit.ts";
import { likelihoodOf } from "../curve-record.ts";
import {
  bunchingWarnings,
  DISTINCT_ENOUGH,
  isOpen,
  nextSize,
  openChoice,
  sizeWarnings,
  wantsLargerBasis,
} from "../growth.ts";
import { toLogLambdas } from "../lambda-range.ts";
import type { Choice } from "../options.ts";
import type { Reduction } from "../reduction.ts";
import { isCrowdedSomewhere } from "./crowding.ts";
import type { AdaptivePoint } from "./point.ts";
import { solveAdaptive } from "./search.ts";

/** `choice` has a λ for each variance, and `reduction` has the weighted penalty. */
export interface AdaptiveFit extends CurveFit {
  /** The same rows with the ordinary penalty. */
  even: Reduction;
  point: AdaptivePoint;
  converged: boolean;
}

export function givenLogLambdas({ penalties, units }: Reduction, { lambda }: Choice): (number | null)[] {
  return lambda.map((given) => (given === null ? null : toLogLambdas(penalties, units, 0, Float64Array.of(given))[0]));
}

export async function solveAdaptiveTask(run: Run, task: CurveTask, even: Reduction): Promise<AdaptiveFit> {
  const { choice } = task;
  const { penalties, system, units } = even;
  checkMagnitudes(penalties.basis, units, choice);
  const { point, converged } = await solveAdaptive(
    {
      penalties,
      system,
      weights: varianceWeights(penalties.basis, choice.lambda.length),
      knownScale: choice.scale && choice.scale / likelihoodOf(even, choice).squareUnit,
    },
    { given: givenLogLambdas(even, choice), breathe: () => run.breathe() },
  );
  const weighted = withLocalLambda(penalties.basis, point.local);
  const z = rightSide(rootOf(system, penalties.shape));
  const solution = {
    logLambda: [Math.log(weighted.penalties[0].unit), 0],
    scores: point.scores,
    coefficients: point.coefficients,
    totalSquares: leastRss(system) + dot(z, z),
  };
  const reduction = { ...even, penalties: penaltiesOf(weighted) };
  return { ...task, reduction, solution, warnings: [], even, point, converged };
}

export async function fitAdaptiveCurve(run: Run, task: CurveTask, term: SmoothTerm): Promise<AdaptiveFit> {
  const { data, names, choice } = task;
  const { name } = names.covariate;
  const units = checkedUnits(task);
  const distinct = countDistinct(data.x, data.weights, DISTINCT_ENOUGH);
  if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
  spanFor(term.plain, name, data.range, data.input.x.values);
  const reduceWith = (k?: number): Reduction =>
    reduceTask(task, buildBasis(placeKnots(sizedTerm(term, distinct, k), name, data.x, data.range)), units);
  if (hasFixedSize(term.plain)) return solveAdaptiveTask(run, task, reduceWith());

  const search = (k?: number): Promise<AdaptiveFit> =>
    run.part(0.3, () => solveAdaptiveTask(run, { ...task, choice: openChoice(choice) }, reduceWith(k)));
  const asksForMore = (fit: AdaptiveFit): boolean => {
    const { basis } = fit.even.penalties;
    if (nextSize(basis.size, distinct) === basis.size) return false;
    if (isCrowdedSomewhere(fit.point.balance.used)) return true;
    return wantsLargerBasis(basis, fit.solution.scores.edf, () => residualsAtRows(fit));
  };
  let fit = await search();
  while (asksForMore(fit)) fit = await search(nextSize(fit.even.penalties.basis.size, distinct));
  if (!isOpen(choice)) fit = await solveAdaptiveTask(run, task, fit.even);
  const { basis } = fit.even.penalties;
  const warnings = [
    ...sizeWarnings(names.covariate, basis.size, distinct, fit.solution.scores.edf),
    ...bunchingWarnings(names.covariate, basis, fit.even.centring.columnMeans),
  ];
  return { ...fit, warnings };
}
