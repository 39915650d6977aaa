// One additive model, from its terms to its record. Where k is left open it doubles until the data ask for no more.
import { locate, type Places, rangeOf } from "../../basis/basis.ts";
import { isCyclic, wrap } from "../../basis/smooth-basis.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveScores } from "../../kernels/penalized-solver.ts";
import { BLOCK_ROWS, predictBlock } from "../../kernels/row-pass.ts";
import { gather, sum } from "../../math/vector.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";
import { Layout, type ModelTerm } from "../../model/additive/layout.ts";
import type { SmoothSpec, SurfaceSpec } from "../../model/additive/parts.ts";
import { type Family, isPlainGaussian } from "../../model/families.ts";
import { isCrowdedSomewhere } from "../adaptive/crowding.ts";
import { fitWarnings } from "../curve-record.ts";
import {
  bunchingWarningsAt,
  isCrowded,
  isOpen,
  nextSize,
  openChoice,
  outgrows,
  type Residuals,
  residualPattern,
  wantsLargerBasis,
} from "../growth.ts";
import { residualDf } from "../likelihood.ts";
import type { FitRecord } from "../record.ts";
import { loneTensorPenalties } from "./banded-search.ts";
import type { AdditiveData } from "./data.ts";
import { type Stage, scoresOf } from "./gradient.ts";
import { fisherStage } from "./objective.ts";
import { type OptimizerName, settle } from "./optimizers.ts";
import { confoundingWarnings, describeTerms, redundancyWarnings, termOfCoefficient, userLambdas } from "./record.ts";
import type { Rows } from "./rows.ts";
import { findSeparation } from "./separation.ts";
import { type AdditiveTask, type Instance, prepare, type Setup } from "./setup.ts";
import { largerMargins, surfacePatterns } from "./surface-growth.ts";
import { type BoundTerm, type Resolved, resolveTerms, type Sizes, withCentredSlopes } from "./terms.ts";

export interface AdditiveFit {
  record: FitRecord;
  model: AdditiveModel;
  setup: Setup;
  instance: Instance;
  x: Float64Array;
  /** The fit with Fisher's weights. */
  stage: Stage;
  reporting: Reporting;
}

export interface Reporting extends Pick<AdditiveData, "offsets" | "ranges" | "warnings"> {
  response: string;
  family: Family;
  droppedRows: number;
  /** The warning, if the likelihood is known to have no finite maximum. */
  unbounded?: string;
  nullDeviance(theta?: number): number;
}

/** Each row's Fisher weight, and its score, which is that weight times its working residual. */
export function workingRows(rows: Rows, beta: Float64Array): { weights: Float64Array; scores: Float64Array } {
  const [weights, scores] = [0, 1].map(() => new Float64Array(rows.chosen.length));
  const eta = new Float64Array(BLOCK_ROWS);
  rows.eachNow((block, first) => {
    const values = { eta: predictBlock(block, beta, eta), response: block.response, weights: block.weights };
    rows.family.weigh(values, block.count, "fisher", weights.subarray(first), scores.subarray(first));
  });
  return { weights, scores };
}

function pearsonStatistic({ rows }: Instance, beta: Float64Array, { deviance }: AdditiveScores): number {
  if (!rows || rows.family.distribution.code === 0) return deviance;
  const { weights, scores } = workingRows(rows, beta);
  return scores.reduce((sum, score, i) => (weights[i] > 0 ? sum + (score * score) / weights[i] : sum), 0);
}

export async function solveSetup(setup: Setup, optimizer: OptimizerName, reporting: Reporting): Promise<AdditiveFit> {
  const { run, space, choice, knownScale, leastDeviance } = setup;
  const { response, family, offsets, ranges, droppedRows } = reporting;
  const { x, solved, converged } = await settle(setup, optimizer);
  const instance = setup.at(x);
  const { layout, judge, theta, rho } = instance;
  const stage = await fisherStage(setup, solved, x);
  const scores = { ...scoresOf("all", solved.solver, stage.solver), deviance: Math.max(solved.solver.deviance, 0) };
  const { edf, deviance } = scores;
  const { n } = judge.likelihood;
  const { beta } = solved.solver;
  const scale =
    knownScale ??
    Math.max(pearsonStatistic(instance, space.transform.expand(beta), scores), leastDeviance) / residualDf(n, edf);
  const nullDeviance = reporting.nullDeviance(theta);
  const separation = reporting.unbounded
    ? { isUnbounded: true, warning: reporting.unbounded }
    : findSeparation(setup, stage, x, nullDeviance, response);
  const isBounded = !separation?.isUnbounded;
  const warnings = [
    ...reporting.warnings,
    ...redundancyWarnings(setup, layout),
    ...confoundingWarnings(setup, layout, n),
    ...(separation ? [separation.warning] : []),
    ...fitWarnings({ n, edf }, { ...choice, scale: knownScale }),
  ];
  if (isBounded && !solved.converged) {
    warnings.push(
      `the coefficients did not converge, perhaps because the best fit lies at the edge of what link "${family.link}" allows; do not trust this fit`,
    );
  } else if (isBounded && !converged)
    warnings.push("the search for λ did not converge; the fit is at the best λ that it found");
  const name = choice.criterion;
  const { backend, reason, warnings: ofRun } = run.diagnostics();
  const record: FitRecord = {
    response,
    family: family.name,
    link: family.link,
    n,
    lambda: userLambdas(setup, x),
    edf,
    scale,
    scaleIsKnown: knownScale !== undefined,
    deviance,
    nullDeviance,
    logLik: family.saturated ? judge.logLik(scores) : Number.NaN,
    aic: family.saturated ? judge.report("aic", scores) : Number.NaN,
    criterion: { name, value: name === "cv" ? await instance.crossValidate(stage, x) : judge.report(name, scores) },
    ...(theta !== undefined && { theta }),
    ...(rho !== undefined && { rho }),
    terms: describeTerms(setup, layout, x, stage.solver, scale),
    diagnostics: {
      backend,
      reason,
      converged: converged && solved.converged && isBounded,
      droppedRows,
      warnings: [...warnings, ...ofRun],
    },
  };
  const logLambda = x.slice(0, space.owners.length);
  const model = new AdditiveModel(
    {
      layout,
      space,
      offsets,
      ranges,
      link: family.link,
      isGaussian: isPlainGaussian(family),
      beta,
      gram: stage.expansion.gram,
      logLambda,
      scale,
    },
    layout.shape.levels > 0 ? stage.solver : undefined,
  );
  return { record, model, setup, instance, x, stage, reporting };
}

export interface AdditiveRequest extends Omit<AdditiveTask, "layout"> {
  response: string;
  optimizer: OptimizerName;
}

export async function fitLayout(
  run: Run,
  request: AdditiveRequest,
  layout: Layout,
  warnings: string[] = [],
): Promise<AdditiveFit> {
  const { data, response, family, optimizer } = request;
  const setup = await prepare(run, { ...request, layout });
  const droppedRows = data.inputRows - data.y.length + sum(data.absent ?? []);
  const reporting = {
    ...data,
    response,
    family,
    droppedRows,
    warnings: [...new Set([...data.warnings, ...warnings])],
    nullDeviance: setup.nullDeviance,
  };
  return solveSetup(setup, optimizer, reporting);
}

/** The working residuals as a smooth sees them, for the check of its k. A numeric `by` turns them with its sign. */
function residualsFor(
  rows: Rows,
  spec: SmoothSpec | SurfaceSpec,
  { weights, scores, isSkewed }: WorkingRows,
  scale: number,
  level?: number,
): Omit<Residuals, keyof Places> {
  const by = spec.by === undefined ? undefined : gather(rows.data.frame[spec.by], rows.chosen);
  const share = (i: number): number => (!by ? 1 : level === undefined ? by[i] : +(by[i] === level));
  const own = weights.map((weight, i) => weight * share(i) ** 2);
  const typical = own.reduce((sum, weight) => sum + weight, 0) / own.length;
  return {
    isSkewed: isSkewed ?? rows.family.distribution.code !== 0,
    weights: own.map((weight) => weight / typical),
    residuals: scores.map((score, i) => (own[i] > 0 ? ((score * share(i)) / own[i]) * Math.sqrt(typical / scale) : 0)),
  };
}

function residualsAlong(working: WorkingRows, spec: SmoothSpec, scale: number, level?: number): Residuals {
  const { rows } = working;
  const x = gather(rows.data.frame[spec.variable], rows.chosen);
  const places = locate(
    spec.basis.breaks,
    isCyclic(spec.form) ? x.map((value) => wrap(value, rangeOf(spec.basis))) : x,
  );
  return { ...places, ...residualsFor(rows, spec, working, scale, level) };
}

/** For each covariate of a term, how far the residuals of neighbours agree. None for a term that is not smooth. */
export function patternsOf(
  working: WorkingRows,
  { part: { spec, smooth }, level }: ModelTerm,
  scale: number,
): number[] {
  if (spec.kind === "smooth")
    return [residualPattern(spec.basis.breaks.length - 1, residualsAlong(working, spec, scale, level))];
  if (spec.kind !== "surface" || !smooth) return [];
  return surfacePatterns(working.rows, spec, smooth, residualsFor(working.rows, spec, working, scale, level));
}

/** A dense border much wider than this is too slow to be a default. */
const WIDEST_DEFAULT_BORDER = 400;

export type WorkingRows = ReturnType<typeof workingRows> & { rows: Rows; isSkewed?: boolean };

/** The edf of each difference of an adaptive term, whose first working coefficients they are. */
function usedByDifferences({ setup: { space }, stage }: AdditiveFit, term: number, count: number): Float64Array {
  return stage.solver
    .freedoms()
    .filter((_, a) => termOfCoefficient(space, a) === term)
    .subarray(0, count);
}

/** The new k of each part that asks for more. */
function partsToGrow(
  fit: AdditiveFit,
  findWorking: () => WorkingRows,
  distinct: Map<number, number>,
  wantedEdf: number,
): [part: number, k: number][] {
  const { record } = fit;
  const { layout } = fit.instance;
  let working: WorkingRows | undefined;
  let room = WIDEST_DEFAULT_BORDER - layout.shape.border;
  return [...distinct].flatMap(([index, count]): [number, number][] => {
    const part = layout.parts[index];
    const { basis, spec } = part;
    if (!basis || spec.kind !== "smooth" || nextSize(basis.size, count) === basis.size || part.size > room) return [];
    const asks = layout.terms.some(({ part: own, label, level }, term) => {
      if (own !== part) return false;
      const { variances, orders } = spec.basis;
      if (variances && isCrowdedSomewhere(usedByDifferences(fit, term, basis.size - orders[0]))) return true;
      const edf = 1 + (record.terms.find((term) => term.label === label)?.edf ?? 0);
      const residuals = (): Residuals => {
        working ??= findWorking();
        return residualsAlong(working, spec, record.scale, level);
      };
      return outgrows(basis.size, wantedEdf) || wantsLargerBasis(basis.plain, edf, residuals);
    });
    if (asks) room -= part.size;
    return asks ? [[index, nextSize(basis.size, count)]] : [];
  });
}

/** A surface may take the border to this, which leaves 20 × 20 room beside other terms; and further if it is banded. */
const WIDEST_WITH_SURFACE = { dense: 480, banded: 1000 };

/** The first surface that asks for more, and its new margins. */
function surfaceToGrow(
  { instance: { layout }, record, setup }: AdditiveFit,
  findWorking: () => WorkingRows,
  open: Resolved["margins"],
): [part: number, sizes: number[]] | undefined {
  if (open.size === 0) return undefined;
  const working = findWorking();
  const spare = WIDEST_WITH_SURFACE[loneTensorPenalties(setup) ? "banded" : "dense"] - layout.shape.border;
  for (const [index, margins] of open) {
    const part = layout.parts[index];
    const terms = layout.terms.filter((term) => term.part === part);
    const each = terms.map((term) => patternsOf(working, term, record.scale));
    const along = each[0].map((_, m) => Math.max(...each.map((own) => own[m])));
    const patterns = margins.length === 1 ? [Math.max(...along)] : along;
    const crowds = record.terms.some(
      ({ label, k, edf }) => terms.some((term) => term.label === label) && isCrowded(k, 1 + edf),
    );
    const sizes = largerMargins(margins, patterns, crowds, 1 + spare / part.size);
    if (sizes) return [index, sizes];
  }
  return undefined;
}

/** Of the smooths whose k is open. A cyclic one has its range from its period, and not from a far point. */
function bunchingWarnings({ frame, variables }: AdditiveData, { parts }: Layout, open: Iterable<number>): string[] {
  return [...open].flatMap((index) => {
    const { basis, spec } = parts[index];
    if (!basis || spec.kind !== "smooth" || isCyclic(spec.form)) return [];
    return bunchingWarningsAt(spec.label, variables[spec.variable].label, basis.plain, frame[spec.variable]);
  });
}

/** What the search for k needs of a kind of model. */
export interface Fitter<Request, Result> {
  resolve(sizes: Sizes): Resolved;
  fit(run: Run, request: Request, layout: Layout, warnings: string[]): Promise<Result>;
  working(fit: Result): WorkingRows;
}

export function fitAdditive(
  run: Run,
  request: AdditiveRequest,
  terms: BoundTerm[],
  formula: string | undefined,
): Promise<AdditiveFit> {
  return fitGrowing(run, request, {
    resolve: (sizes) => withCentredSlopes(resolveTerms(terms, request.data, formula, sizes), request.data),
    fit: fitLayout,
    working({ instance, model }) {
      const rows = instance.rows as Rows;
      return { rows, ...workingRows(rows, model.coefficients) };
    },
  });
}

export async function fitGrowing<Request extends AdditiveRequest, Result extends AdditiveFit>(
  run: Run,
  request: Request,
  fitter: Fitter<Request, Result>,
): Promise<Result> {
  const sizes: Sizes = new Map();
  for (;;) {
    const { spec, distinct, margins, warnings } = fitter.resolve(sizes);
    const layout = new Layout(spec);
    if (distinct.size + margins.size === 0) return fitter.fit(run, request, layout, warnings);
    warnings.push(...bunchingWarnings(request.data, layout, distinct.keys()));
    let choice: ReturnType<AdditiveTask["choose"]> | undefined;
    const choose: AdditiveTask["choose"] = (...given) => {
      choice = request.choose(...given);
      return openChoice(choice);
    };
    const fit = await run.part(0.4, () =>
      fitter.fit(run, { ...request, choose, optimizer: "newton" }, layout, warnings),
    );
    const growing = partsToGrow(fit, () => fitter.working(fit), distinct, distinct.size === 1 ? (choice?.edf ?? 0) : 0);
    // Curves go first, since what they miss would show in a surface's residuals too.
    const surface = growing.length > 0 ? undefined : surfaceToGrow(fit, () => fitter.working(fit), margins);
    if (surface) sizes.set(...surface);
    else if (growing.length === 0)
      return choice && isOpen(choice) && request.optimizer === "newton"
        ? fit
        : fitter.fit(run, request, layout, warnings);
    for (const [index, k] of growing) sizes.set(index, [k]);
  }
}
