// A kernel machine under a loss other than squared error, from its terms to its solution.
import type { FoldOptions } from "../../../api/curve-problem.ts";
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import type { AdditiveFit, AdditiveRequest } from "../../../fit/additive/additive-fit.ts";
import { countingRows } from "../../../fit/additive/rows.ts";
import { prepare } from "../../../fit/additive/setup.ts";
import { resolveTerms } from "../../../fit/additive/terms.ts";
import { isGiven } from "../../../fit/options.ts";
import { gather } from "../../../math/vector.ts";
import { Layout } from "../../../model/additive/layout.ts";
import { DECADE } from "../../../model/penalties.ts";
import { featuresOf } from "../basis/features.ts";
import type { Terms } from "../basis/terms.ts";
import type { LossRequest } from "../options.ts";
import { chooseScales, fitSquares, fitSquaresOn, headStart, PILOT_RANK } from "../squares.ts";
import { inTurns } from "../steps.ts";
import { walkDown } from "../walk.ts";
import type { Solution } from "./interior.ts";
import { type Loss, spreadOf } from "./losses.ts";
import { fitPilot, lossAt, type Pilot } from "./pilot.ts";
import { crossValidation, type Stage, stageOf } from "./stage.ts";

export interface LossTask {
  /** Its `choose` gives the user's λ. */
  request: AdditiveRequest;
  wanted: LossRequest;
  edf?: number;
  folding: FoldOptions;
  /** Whether to cross-validate even at a given λ. */
  isScored: boolean;
}

/** The basis, which a refit keeps. `pilot` is the same with kernels of lower rank. */
export interface Bases {
  layout: Layout;
  pilot: Layout;
  warnings: string[];
}

export interface LossFit extends Stage {
  task: LossTask;
  bases: Bases;
  loss: Loss;
  lambda: number[];
  logLambda: Float64Array;
  solution: Solution;
  cv: number;
}

const byReml = (request: AdditiveRequest): AdditiveRequest => ({
  ...request,
  choose: (owners) => ({ criterion: "reml", lambda: owners.map(() => null) }),
});

/** With kinks the edf moves in jumps, and falls with λ only on the whole. This is the nearest that a bisection meets. */
async function factorForEdf(wanted: number, edfAt: (factor: number) => Promise<number>): Promise<number> {
  const nearest = { factor: 0, miss: Infinity };
  for (let factor = 0, step = 8 * DECADE; step > 1e-5 && nearest.miss > 1e-3; step /= 2) {
    const excess = (await edfAt(factor)) - wanted;
    if (Math.abs(excess) < nearest.miss) Object.assign(nearest, { factor, miss: Math.abs(excess) });
    factor += Math.sign(excess) * step;
  }
  return nearest.factor;
}

/** `pilot` is present if finding the bases took one. */
export async function solveLoss(run: Run, task: LossTask, bases: Bases, found?: Pilot): Promise<LossFit> {
  const { request, wanted, edf } = task;
  const { data } = request;
  const { layout } = bases;
  const setup = await prepare(run, { ...request, layout, earlier: await headStart(run, request, layout, "diagonal") });
  const { choice } = setup;
  if (edf !== undefined && isGiven(choice)) throw new InputError("edf settles λ, but no λ is open; give one of them");
  const hasWidth = { epsilon: wanted.epsilon, huber: wanted.delta, hinge: 0, quantile: 0 }[wanted.name] !== undefined;
  const onPilot = (own: AdditiveRequest): Promise<AdditiveFit> => fitSquaresOn(run, own, bases.pilot);
  const pilot =
    found ??
    (isGiven(choice) && hasWidth
      ? undefined
      : await run.part(0.2, () => fitPilot(run, byReml(request), wanted, onPilot)));
  const unit = pilot?.unit ?? (wanted.name === "hinge" ? 1 : spreadOf(gather(data.y, countingRows(data))));
  const loss = pilot?.loss ?? lossAt(wanted, unit);
  const stage = stageOf(setup, layout, data, loss, unit);
  const { solver, working } = stage;
  const { weights } = solver.losses;

  const lambdaAt = (factor: number): number[] =>
    choice.lambda.map((given, j) => given ?? (pilot as Pilot).lambda[j] * Math.exp(factor));
  const solveAt = (logLambda: Float64Array): Promise<Solution> =>
    inTurns(run, solver.solve(logLambda, weights, { precision: "fine" }));
  const isSearched = !isGiven(choice) && edf === undefined;
  const validate = isSearched || task.isScored ? crossValidation(stage, task.folding) : undefined;
  const scoreAt = async (factor: number): Promise<number> =>
    validate ? run.part(0.15, () => validate(run, working(lambdaAt(factor)))) : Number.NaN;
  const edfAt = async (factor: number): Promise<number> => {
    const logLambda = working(lambdaAt(factor));
    return solver.edf(logLambda, weights, await solveAt(logLambda));
  };
  let factor = 0;
  if (isSearched) factor = await walkDown(scoreAt, { step: DECADE / 2, low: -8, high: 8 });
  else if (edf !== undefined) factor = await factorForEdf(edf, edfAt);
  const lambda = lambdaAt(factor);
  const logLambda = working(lambda);
  const cv = await scoreAt(factor);
  run.reason = `loss "${loss.name}" is solved on the host`;
  return { ...stage, task, bases, loss, lambda, logLambda, solution: await solveAt(logLambda), cv };
}

export async function fitLoss(run: Run, task: LossTask, terms: Terms): Promise<LossFit> {
  const { request, wanted } = task;
  let scales = terms.open.map(() => 0);
  const resolve = (rank?: number) => resolveTerms(terms.at(scales, rank), request.data, terms.formula, new Map());
  const sketch = resolve(PILOT_RANK);
  const isSheared = sketch.spec.parts.some((part) => part.kind === "random" && part.shear.length > 0);
  const isOpen = terms.open.includes(true) || sketch.distinct.size + sketch.margins.size > 0 || isSheared;
  const search = async (own: AdditiveRequest): Promise<AdditiveFit> => {
    scales = await chooseScales(run, own, terms);
    return fitSquares(run, own, terms, scales, PILOT_RANK);
  };
  const found = isOpen ? await run.part(0.3, () => fitPilot(run, byReml(request), wanted, search)) : undefined;
  const pilot = found?.fit.instance.layout ?? new Layout(sketch.spec);
  const whole = scales.length > 0 ? resolve().spec.parts : [];
  const parts = pilot.spec.parts.map((part, j) => (featuresOf(part) ? whole[j] : part));
  const layout = new Layout({ ...pilot.spec, parts }, pilot);
  const warnings = found?.fit.reporting.warnings ?? [...request.data.warnings, ...sketch.warnings];
  return solveLoss(run, task, { layout, pilot, warnings }, found);
}
