// One Gaussian curve, from its rows to its solution.
import { type Basis, locate } from "../basis/basis.ts";
import { buildBasis } from "../basis/kinds.ts";
import { hasFixedSize, spanFor, specFor, startingTerm, type Term } from "../basis/options.ts";
import { InputError } from "../data/errors.ts";
import { countDistinct, type Observations } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import { determinedTest } from "../kernels/choose.ts";
import { inFours } from "../model/penalties.ts";
import type { Centring } from "./centring.ts";
import { crossValidation } from "./cross-validation.ts";
import type { CurveNames, Solution } from "./curve-record.ts";
import type { Folds } from "./folds.ts";
import {
  bunchingWarnings,
  DISTINCT_ENOUGH,
  isOpen,
  nextSize,
  openChoice,
  outgrows,
  type Residuals,
  sizeWarnings,
  wantsLargerBasis,
} from "./growth.ts";
import type { Choice } from "./options.ts";
import { type Reduction, reduceCurve } from "./reduction.ts";
import { residualsOf, type Units, unitsOf } from "./rows.ts";
import { solveCurve } from "./search.ts";

export interface CurveTask {
  names: CurveNames;
  data: Observations;
  choice: Choice;
  /** Present when the criterion is "cv". */
  folds?: Folds;
}

export interface CurveFit extends CurveTask {
  reduction: Reduction;
  solution: Solution;
  warnings: string[];
}

export function checkedUnits({ data, names }: Pick<CurveTask, "data" | "names">): Units {
  const units = unitsOf(data);
  if (units.n === 0) throw new InputError("every weight is 0; some must be above it");
  if (!Number.isFinite(units.offset + units.unit + units.meanWeight)) {
    throw new InputError(`${names.response} or the weights are too large to add up; rescale them`);
  }
  return units;
}

export function checkPenaltyUnits({ penalties }: Basis, name: string): void {
  if (penalties.every(({ unit }) => unit > 1e-250 && unit < 1e250)) return;
  throw new InputError(`the range of ${name} is too wide or too narrow for λ to be a finite number; rescale it`);
}

/** Refuses units in which λ, or a known scale beside the response, would leave the range of a float. */
export function checkMagnitudes({ penalties }: Basis, { meanWeight, unit }: Units, { scale }: Choice): void {
  const isUsable = (ratio: number): boolean => ratio > 1e-260 && ratio < 1e260;
  if (!penalties.every((penalty) => isUsable(meanWeight / penalty.unit))) {
    throw new InputError(`the weights average ${meanWeight}, at which λ would not be a finite number; rescale them`);
  }
  if (scale !== undefined && !isUsable(scale / meanWeight / unit / unit)) {
    throw new InputError(`scale is ${scale}, which is out of all proportion to a response that varies by ${unit}`);
  }
}

export function reduceTask(
  task: CurveTask,
  basis: Basis,
  units: Units = checkedUnits(task),
  centring?: Centring,
): Reduction {
  const { name } = task.names.covariate;
  checkPenaltyUnits(basis, name);
  const reduction = reduceCurve(basis, task.data, units, centring);
  const { shape, nullSpace } = reduction.penalties;
  if (determinedTest(shape)(reduction.system, inFours(nullSpace))) return reduction;
  const distinct = countDistinct(task.data.x, task.data.weights, DISTINCT_ENOUGH);
  throw new InputError(
    `this smooth needs at least ${shape.M + 1} rows, spread over ${shape.M} distinct values of ${name}; there are ${units.n}, at ${distinct}`,
  );
}

export async function solveTask(run: Run, task: CurveTask, reduction: Reduction): Promise<CurveFit> {
  checkMagnitudes(reduction.penalties.basis, reduction.units, task.choice);
  await run.breathe();
  const cv = task.folds && crossValidation(reduction, task.data, task.folds);
  return { ...task, reduction, solution: await solveCurve(run, reduction, task.choice, cv), warnings: [] };
}

export function residualsAtRows({ data, reduction, solution }: CurveFit): Residuals {
  const { basis } = reduction.penalties;
  const { offset, unit, meanWeight } = reduction.units;
  const places = locate(basis.spec.breaks, data.x);
  const response = data.y.map((value) => (value - offset) / unit);
  const residuals = residualsOf(basis, solution.coefficients, { ...places, response });
  return { ...places, residuals, weights: data.weights?.map((weight) => weight / meanWeight) };
}

/** `layout` holds the x that place the knots. */
export async function fitCurve(
  run: Run,
  task: CurveTask,
  term: Term,
  layout: Pick<Observations, "x" | "range"> = task.data,
): Promise<CurveFit> {
  const { data, names, choice } = task;
  const { name } = names.covariate;
  const units = checkedUnits(task);
  const distinct = countDistinct(data.x, data.weights, DISTINCT_ENOUGH);
  if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
  spanFor(term, name, data.range, data.input.x.values);
  const reduceWith = (sized: Term): Reduction =>
    reduceTask(task, buildBasis(specFor(sized, name, layout.x, layout.range)), units);
  if (hasFixedSize(term)) return solveTask(run, task, reduceWith(term));

  const searching = { names, data, choice: openChoice(choice) };
  const first = startingTerm(term, distinct);
  let k = first.k as number;
  let fit = await run.part(0.3, () => solveTask(run, searching, reduceWith(first)));
  const asksForMore = (): boolean =>
    wantsLargerBasis(fit.reduction.penalties.basis, fit.solution.scores.edf, () => residualsAtRows(fit));
  while (nextSize(k, distinct) > k && (outgrows(k, choice.edf) || asksForMore())) {
    k = nextSize(k, distinct);
    fit = await run.part(0.3, () => solveTask(run, searching, reduceWith({ ...first, k })));
  }
  if (!isOpen(choice)) fit = await solveTask(run, task, fit.reduction);
  const warnings = [
    ...sizeWarnings(names.covariate, k, distinct, fit.solution.scores.edf),
    ...bunchingWarnings(names.covariate, fit.reduction.penalties.basis, fit.reduction.centring.columnMeans),
  ];
  return { ...fit, warnings };
}
