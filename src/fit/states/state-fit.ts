// A model whose only curve has a knot at every point, from its rows to its record.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { clamp } from "../../math/minimize.ts";
import { gather, sum } from "../../math/vector.ts";
import { publicationOf } from "../../model/additive/published.ts";
import { type Family, gaussianSaturated, isPlainGaussian } from "../../model/families.ts";
import { DECADE } from "../../model/penalties.ts";
import { centre, valueAt } from "../../model/states/covariance.ts";
import { StateModel, type StateTerm } from "../../model/states/state-model.ts";
import type { AdditiveData } from "../additive/data.ts";
import { Judge } from "../additive/judge.ts";
import { countingRows } from "../additive/rows.ts";
import { fitNullModel, type NullModel } from "../additive/start.ts";
import { fitWarnings } from "../curve-record.ts";
import type { Folds } from "../folds.ts";
import { residualDf } from "../likelihood.ts";
import type { Choice } from "../options.ts";
import type { FitRecord } from "../record.ts";
import { freeCurves, logVolumeOf, Scorer, type StateScores } from "./criteria.ts";
import { type KnotRows, knotRows } from "./rows.ts";
import { findCrossing, findMinimum } from "./search.ts";
import { StateSolver } from "./solver.ts";

export interface StateTask {
  term: StateTerm;
  data: AdditiveData;
  family: Family;
  choice: Choice;
  response: string;
  folds?: Folds;
}

/** What every λ, and every resample, of a task has in common. */
export interface StateSetup extends StateTask {
  rows: KnotRows;
  shares: Float64Array;
  n: number;
  nullModel: NullModel;
  judge: Judge;
  /** Of log λ on the states. */
  range: [number, number];
}

export interface StateFit {
  setup: StateSetup;
  record: FitRecord;
  model: StateModel;
}

export const ON_THE_HOST = "a curve with a knot at every point is a long recursion, which runs on the host in float64";

function judgeOf({ term, data, family, choice }: StateTask, shares: Float64Array, n: number, least: number): Judge {
  const saturated = (family.saturated ?? gaussianSaturated)(data);
  const knownScale = choice.scale ?? (family.scale === "known" ? 1 : undefined);
  const atKnown = knownScale === undefined ? undefined : saturated(knownScale, family.theta ?? 1);
  const shift = family.saturated ? 0 : (n / 2) * Math.log(2 * Math.PI);
  const linear = term.layout.parts.flatMap(({ spec, size }) => (spec.kind === "linear" ? [{ ...spec, size }] : []));
  return new Judge({
    n,
    free: sum(linear.map(({ size }) => size)) + term.basis.size - 2,
    logFreeScale:
      sum(linear.map(({ size, spread }) => size * Math.log(spread))) - logVolumeOf(freeCurves(term.basis, shares)),
    extras: 0,
    knownScale,
    leastDeviance: least,
    isGaussianInScale: family.name !== "gamma",
    saturated: (scale) => (atKnown ?? saturated(scale, family.theta ?? 1)) + shift,
  });
}

function setUp(task: StateTask): StateSetup {
  const { term, data, family } = task;
  const { basis } = term;
  const rows = knotRows(term, data);
  const shares = new Float64Array(basis.count).map((_, j) => (rows.starts[j + 1] - rows.starts[j]) / rows.y.length);
  const n = rows.weights.reduce((count, weight) => count + +(weight > 0), 0);
  const own = family.rows();
  const nullModel = fitNullModel(data, own, family.link);
  const [mean, slope] = own.meanAt(nullModel.intercept + sum(data.offset ?? []) / data.y.length);
  const logWeight = Math.log((sum(rows.weights) / basis.count) * (slope ** 2 / own.variance(mean)));
  // Counts that are all but interpolated take many steps, and no criterion wants them.
  const range: StateSetup["range"] = [
    basis.reach[0] + logWeight + (own.isLinear ? 0 : 3 * DECADE),
    basis.reach[1] + logWeight,
  ];
  if (!range.every((u) => Math.abs(u) < 500 && Math.abs(u - Math.log(basis.unit)) < 690)) {
    throw new InputError(
      `in these units of ${term.label} and the weights, λ would not be a finite number; rescale them`,
    );
  }
  return { ...task, rows, shares, n, nullModel, judge: judgeOf(task, shares, n, nullModel.leastDeviance), range };
}

export function scorerOf({ term, rows, family, nullModel, shares, n, data, folds }: StateSetup): Scorer {
  const solver = new StateSolver(term.basis, rows, family.rows(), nullModel.intercept);
  if (typeof folds !== "object") return new Scorer(solver, shares, n);
  const byRow = new Float64Array(rows.y.length);
  countingRows(data).forEach((row, i) => {
    byRow[row] = folds.group[i];
  });
  return new Scorer(solver, shares, n, { count: folds.count, group: gather(byRow, rows.order) });
}

/** The λ on the states for a user's. This far past the ends of the search, it is as good as 0 or ∞. */
export function onStates({ term, range }: StateSetup, lambda: number): number {
  return clamp(lambda * term.basis.unit, Math.exp(range[0] - 8 * DECADE), Math.exp(range[1] + 8 * DECADE));
}

/** Past this many knots, the search looks less closely. */
const FEW_KNOTS = 2000;

/** The log λ on the states that the choice asks for. NaN if none will do. */
export async function chooseLambda(
  run: Run,
  setup: StateSetup,
  scorer: Scorer,
  range: [number, number] = setup.range,
): Promise<number> {
  const { choice, judge, n, term } = setup;
  const { criterion, edf } = choice;
  const scoresAt = async (u: number, inFull: boolean): Promise<StateScores> => {
    await run.breathe();
    return run.part(0.08, async () => scorer.at(Math.exp(u), inFull ? [] : [criterion], inFull));
  };
  if (edf !== undefined) {
    const excess = (value: number): number => Math.log(Math.max(value - judge.likelihood.free, 1e-12));
    return findCrossing(async (u) => excess((await scoresAt(u, true)).edf) - excess(edf), range);
  }
  const judged = (scores: StateScores): number =>
    criterion === "cv"
      ? (n / 2) * Math.log(scores.cv + judge.likelihood.leastDeviance / n)
      : judge.value(criterion, scores);
  const isShort = term.basis.count <= FEW_KNOTS;
  const best = await findMinimum(
    {
      async look(u) {
        const scores = await scoresAt(u, false);
        const value = judged(scores);
        return { u, scores, value: Number.isFinite(value) ? value : Infinity };
      },
      // Misfit rises with λ, and complexity falls.
      floor: ({ scores: { deviance, penalty } }, { scores }) =>
        judged({ ...scores, deviance, penalty, cv: deviance / n }),
    },
    range,
    isShort ? DECADE / 2 : 1.25 * DECADE,
    isShort ? 1e-6 : 1e-4,
  );
  return best.value < Infinity ? best.u : Number.NaN;
}

function checkDetermined({ term, n, judge, data }: StateSetup, solver: StateSolver): void {
  const { label, layout, basis, variable } = term;
  const column = solver.undetermined();
  const { free } = judge.likelihood;
  if (column === -1 || n <= free) {
    throw new InputError(
      `${label} needs at least ${free + 1} rows, spread over ${Math.max(2, basis.size - 1)} distinct values of ${data.variables[variable].label}; there are ${n}`,
    );
  }
  if (column === undefined) return;
  const names = layout.terms.slice(1, -1).flatMap((own) => publicationOf(own, layout).names);
  throw new InputError(
    `the model is rank deficient: the unpenalized part of ${label} and the other terms already span ${names[column]}; leave it out`,
  );
}

function scaleOf({ judge, n }: StateSetup, { curvatures, scores }: StateSolver, edf: number): number {
  const { knownScale, leastDeviance } = judge.likelihood;
  const pearson = scores.reduce(
    (all, score, i) => (curvatures[i] > 0 ? all + score * (score / curvatures[i]) : all),
    0,
  );
  return knownScale ?? Math.max(pearson, leastDeviance) / residualDf(n, edf);
}

/** Turns the solver's unknowns into the model's coefficients, in place. */
export function takeCoefficients(solver: StateSolver, shares: Float64Array, level: number): Float64Array {
  centre(solver.filter, shares, solver.coefficients)[0] += level;
  return solver.coefficients;
}

/** A working weight this far below its prior one belongs to a row whose mean has run to the edge of its range. */
const SEPARATED = 1e-12;

function troubles({ rows, family }: StateSetup, solver: StateSolver): string[] {
  if (!solver.converged)
    return ["the fit did not converge; some rows may be predicted perfectly (separation), or the link may not suit"];
  const isCount = family.distribution.code === 1 || family.distribution.code === 2;
  return isCount && solver.curvatures.some((weight, i) => weight < SEPARATED * rows.weights[i])
    ? ["separation: some rows are predicted perfectly, so the fit is extreme there and its standard errors mean little"]
    : [];
}

function describe(setup: StateSetup, solver: StateSolver, scores: StateScores, lambda: number): FitRecord {
  const { term, data, family, choice, judge, n, range } = setup;
  const { edf, deviance } = scores;
  const { knownScale, free } = judge.likelihood;
  const name = choice.criterion;
  const isExtreme = Math.log(onStates(setup, lambda)) < range[0] + DECADE || edf < free + 1e-4;
  return {
    response: setup.response,
    family: family.name,
    link: family.link,
    n,
    lambda: [lambda],
    edf,
    scale: scaleOf(setup, solver, edf),
    scaleIsKnown: knownScale !== undefined,
    deviance,
    nullDeviance: setup.nullModel.deviance,
    logLik: family.saturated ? judge.logLik(scores) : Number.NaN,
    aic: family.saturated ? judge.report("aic", scores) : Number.NaN,
    criterion: { name, value: name === "cv" ? scores.cv : judge.report(name, scores) },
    ...(family.theta !== undefined && { theta: family.theta }),
    terms: [
      {
        label: term.label,
        k: term.basis.count,
        edf: edf - 1 - setup.rows.linear,
        lambda: [lambda],
        atBoundary: choice.lambda[0] === null && isExtreme,
        knots: Array.from(term.basis.spec.knots),
      },
    ],
    diagnostics: {
      backend: "cpu",
      reason: ON_THE_HOST,
      converged: solver.converged,
      droppedRows: data.inputRows - data.y.length + sum(data.absent ?? []),
      warnings: [
        ...data.warnings,
        ...troubles(setup, solver),
        ...fitWarnings({ n, edf }, { ...choice, scale: knownScale }),
      ],
    },
  };
}

export async function fitStates(run: Run, task: StateTask): Promise<StateFit> {
  const setup = setUp(task);
  const { term, data, family, choice, n, shares } = setup;
  const scorer = scorerOf(setup);
  const { solver } = scorer;
  checkDetermined(setup, solver);
  run.reason = ON_THE_HOST;
  const chosen = choice.lambda[0] ?? Math.exp(await chooseLambda(run, setup, scorer)) / term.basis.unit;
  if (Number.isNaN(chosen))
    throw new InputError(
      `no λ gives a usable ${choice.criterion} with ${n} rows; use another criterion, or give lambda`,
    );
  await run.breathe();
  const lambda = onStates(setup, chosen);
  const record = describe(setup, solver, scorer.at(lambda, [choice.criterion], true), chosen);
  record.diagnostics.warnings.push(...run.warnings);
  const parts = {
    term,
    layout: term.layout,
    offsets: data.offsets,
    ranges: data.ranges,
    link: family.link,
    isGaussian: isPlainGaussian(family),
    coefficients: takeCoefficients(solver, shares, solver.intercept),
    sums: solver.sums,
    shares,
    lambda,
    scale: record.scale,
  };
  return { setup, record, model: new StateModel(parts, solver.filter) };
}

/** A solver that stands at the fit, with its weights and its factor. */
export function solverAtFit({ setup, model }: StateFit): StateSolver {
  const { solver } = scorerOf(setup);
  const { lambda, coefficients, sums } = model.parts;
  solver.coefficients.set(coefficients);
  for (let j = 0; j < setup.shares.length; j++)
    solver.unknowns[valueAt(solver.filter, j)] += coefficients[0] - solver.intercept;
  solver.predict();
  solver.weigh("fisher");
  solver.filter.factorize(sums, lambda);
  return solver;
}
