// From observations to a finished loop, on bases that grow until the data ask for no more.
import { firstAdaptiveSize, withVariances } from "../../basis/adaptive.ts";
import type { Basis } from "../../basis/basis.ts";
import { buildBasis } from "../../basis/kinds.ts";
import { hasFixedSize, spanFor, specFor, startingTerm, type Term } from "../../basis/options.ts";
import { InputError } from "../../data/errors.ts";
import { countDistinct, type Observations } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import { isCrowdedSomewhere } from "../../fit/adaptive/crowding.ts";
import { AdaptivePoint } from "../../fit/adaptive/point.ts";
import { checkedUnits, checkMagnitudes, checkPenaltyUnits, reduceTask } from "../../fit/curve-fit.ts";
import type { CurveNames } from "../../fit/curve-record.ts";
import {
  bunchingWarningsAt,
  DISTINCT_ENOUGH,
  isCrowded,
  isOpen,
  nextSize,
  openChoice,
  outgrows,
  sizeWarnings,
  wantsLargerBasis,
} from "../../fit/growth.ts";
import type { Choice } from "../../fit/options.ts";
import { labelOf } from "../../model/curve-model.ts";
import { describeRobust } from "./describe.ts";
import { type LoopFit, type LoopTask, runLoop, type Spline } from "./loop.ts";
import { squaresOf } from "./mean-steps.ts";
import { type Series, seriesOf } from "./series.ts";
import { AdaptiveSmoothness, EvenSmoothness, type Smoothness } from "./smoothness.ts";
import { SplineRows } from "./spline-rows.ts";
import { earnedWeight } from "./student.ts";

export interface RobustRequest {
  names: CurveNames;
  data: Observations;
  choice: Choice;
  /** Infinity for normal errors. Absent if it is estimated. */
  df?: number;
  /** Present if σ varies. */
  varianceChoice?: Choice;
}

export interface RobustCurve extends RobustRequest {
  task: LoopTask;
  loop: LoopFit;
  /** Of the bases. */
  warnings: string[];
}

export interface Terms {
  mean: Term;
  /** The number of λ in an adaptive penalty. */
  variances?: number;
  variance?: Term;
}

export function smoothnessFor({ basis, penalties }: SplineRows, units: Series["units"], choice: Choice): Smoothness {
  return new (basis.spec.variances ? AdaptiveSmoothness : EvenSmoothness)(penalties, units, choice);
}

export function readSeries(request: RobustRequest): Series {
  checkedUnits(request);
  return seriesOf(request.data, request.df !== Infinity);
}

export async function solveOn(
  run: Run,
  request: RobustRequest,
  series: Series,
  basis: Basis,
  varianceBasis: Basis | undefined,
): Promise<RobustCurve> {
  const { choice, varianceChoice, df, names } = request;
  const { units } = series;
  const splineOn = (own: Basis, meanWeight: number, settling: Choice): Spline => {
    const rows = new SplineRows(own, series.x);
    rows.weights.set(series.weights);
    // This throws, and says why.
    if (!rows.determines(rows.reduce())) reduceTask(request, own);
    return { rows, smoothness: smoothnessFor(rows, { ...units, meanWeight }, settling) };
  };
  checkPenaltyUnits(basis, names.covariate.name);
  checkMagnitudes(basis, units, choice);
  const curves: RobustCurve[] = [];
  for (const start of series.starts) {
    const mean = splineOn(basis, units.meanWeight, choice);
    const variance = varianceBasis && varianceChoice && splineOn(varianceBasis, 1, varianceChoice);
    const task = { series, mean, variance, df };
    curves.push({ ...request, task, loop: await runLoop(run, task, start), warnings: [] });
  }
  const criterion = (curve: RobustCurve): number => describeRobust(curve).record.criterion.value;
  return curves.reduce((best, curve) => (criterion(best) <= criterion(curve) ? best : curve));
}

/** The weight that each row of the series had in the last pass, over the weight that its scale alone would give it. */
function earnedWeights({ task, loop: { noisy, mean } }: RobustCurve): Float64Array {
  return squaresOf(noisy, task.mean.rows.curve(mean.coefficients)).map((square) => earnedWeight(square, noisy.df));
}

function meanWantsMore(curve: RobustCurve): boolean {
  const { rows } = curve.task.mean;
  const { noisy, mean, isExact } = curve.loop;
  if (isExact && !curve.task.variance) return false;
  if (mean.scored instanceof AdaptivePoint && isCrowdedSomewhere(mean.scored.balance.used)) return true;
  return wantsLargerBasis(rows.basis, mean.scored.scores.edf, () => ({
    ...rows.places,
    residuals: rows.curve(mean.coefficients).map((value, i) => noisy.y[i] - value),
    weights: earnedWeights(curve).map((own, i) => own * Math.sqrt(noisy.precision[i])),
  }));
}

export async function fitRobustCurve(run: Run, request: RobustRequest, terms: Terms): Promise<RobustCurve> {
  const { data, names, choice, varianceChoice } = request;
  const { name } = names.covariate;
  const series = readSeries(request);
  const distinct = countDistinct(data.x, data.weights, DISTINCT_ENOUGH);
  if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
  const range = spanFor(terms.mean, name, data.range, data.input.x.values);
  const { variances } = terms;
  const growsMean = !hasFixedSize(terms.mean);
  const growsVariance = !!terms.variance && !hasFixedSize(terms.variance);
  let mean =
    variances && growsMean
      ? { ...terms.mean, k: firstAdaptiveSize(terms.mean, variances, distinct) }
      : startingTerm(terms.mean, distinct);
  let variance = terms.variance && startingTerm({ range, ...terms.variance }, distinct);
  const solve = (own: RobustRequest): Promise<RobustCurve> => {
    const spec = specFor(mean, name, data.x, data.range);
    const basis = buildBasis(variances ? withVariances(spec, variances) : spec);
    const varianceBasis = variance && buildBasis(specFor(variance, name, data.x, data.range));
    return run.part(0.3, () => solveOn(run, own, series, basis, varianceBasis));
  };
  if (!growsMean && !growsVariance) return solve(request);

  const searching = { ...request, choice: growsMean ? openChoice(choice) : choice };
  const larger = (term: Term, wantsMore: (k: number) => boolean): Term => {
    const k = term.k as number;
    return nextSize(k, distinct) > k && wantsMore(k) ? { ...term, k: nextSize(k, distinct) } : term;
  };
  let curve = await solve(searching);
  for (;;) {
    const edf = curve.loop.variance?.scored.scores.edf ?? 0;
    const next = growsMean ? larger(mean, (k) => outgrows(k, choice.edf) || meanWantsMore(curve)) : mean;
    // What the curve misses passes for variance, so the curve grows first.
    if (next !== mean) mean = next;
    else if (variance && growsVariance && !curve.loop.isExact) {
      const wider: Term = larger(variance, (k) => outgrows(k, varianceChoice?.edf) || isCrowded(k, edf));
      if (wider === variance) break;
      variance = wider;
    } else break;
    curve = await solve(searching);
  }
  if (!growsMean) return curve;
  if (!isOpen(choice)) curve = await solve(request);
  const { basis } = curve.task.mean.rows;
  const warnings = [
    ...sizeWarnings(names.covariate, basis.size, distinct, curve.loop.mean.scored.scores.edf),
    ...bunchingWarningsAt(labelOf(names.covariate), name, basis, series.x),
  ];
  return { ...curve, warnings };
}
