// One quantile or expectile curve, from its rows to a fit. Where k is left open it doubles as it does for `smooth`.
import type { Basis } from "../../../basis/basis.ts";
import { buildBasis } from "../../../basis/kinds.ts";
import { hasFixedSize, spanFor, specFor, startingTerm, type Term } from "../../../basis/options.ts";
import { checkChoice } from "../../../data/checks.ts";
import { InputError } from "../../../data/errors.ts";
import { sortAsNeighbours } from "../../../data/neighbours.ts";
import { countDistinct } from "../../../data/observations.ts";
import type { Run } from "../../../engine/run.ts";
import { type CurveTask, checkedUnits, checkMagnitudes, reduceTask } from "../../../fit/curve-fit.ts";
import {
  bunchingWarnings,
  DISTINCT_ENOUGH,
  isOpen,
  nextSize,
  openChoice,
  outgrows,
  sizeWarnings,
  wantsLargerBasis,
} from "../../../fit/growth.ts";
import { type Choice, isGiven } from "../../../fit/options.ts";
import { type Units, weightedRows } from "../../../fit/rows.ts";
import type { Fitted } from "../../../inference/problem.ts";
import { expandFit, finishLevel, type LevelFit, signsOfMisfit } from "./finish.ts";
import { type Loss, levelRows, resistantUnits } from "./loss.ts";
import { firstGuess, LEVEL_CRITERIA, settle } from "./search.ts";

export interface LevelTask extends CurveTask {
  loss: Loss;
  /** The same loss with a quadratic penalty, which alone can search for λ, and so for k. */
  searchable: Loss;
}

export function checkLevelChoice({ loss, searchable }: Pick<LevelTask, "loss" | "searchable">, choice: Choice): void {
  checkChoice("criterion", choice.criterion, LEVEL_CRITERIA);
  if (choice.scale !== undefined) throw new InputError(`scale is not available for ${loss.name} curves`);
  if (loss !== searchable && !isGiven(choice)) throw new InputError('penalty "l1" needs a given lambda');
}

interface Prepared {
  units: Units;
  inOrder: Uint32Array;
}

function prepare(task: LevelTask): Prepared {
  const units = checkedUnits(task);
  const inOrder = sortAsNeighbours(task.data, weightedRows(task.data));
  return { units: resistantUnits(task.data, inOrder, units), inOrder };
}

async function solveOn(run: Run, task: LevelTask, { units, inOrder }: Prepared, basis: Basis): Promise<LevelFit> {
  const { loss, data, choice } = task;
  const reduction = reduceTask(task, basis, units);
  checkMagnitudes(basis, { ...units, meanWeight: loss.lambdaUnit(units) }, choice);
  const rows = levelRows(basis, data, units, inOrder);
  const solution = await settle(run, loss, rows, choice, loss.lambdaUnit(units), firstGuess(loss, rows));
  return { ...task, reduction, rows, solution, warnings: [] };
}

async function solveSized(run: Run, task: LevelTask, term: Term): Promise<LevelFit> {
  const { data, names, choice, loss, searchable } = task;
  const { name } = names.covariate;
  const prepared = prepare(task);
  const distinct = countDistinct(data.x, data.weights, DISTINCT_ENOUGH);
  if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
  spanFor(term, name, data.range, data.input.x.values);
  const basisOf = (sized: Term): Basis => buildBasis(specFor(sized, name, data.x, data.range));
  if (hasFixedSize(term)) return solveOn(run, task, prepared, basisOf(term));

  const searching = { ...task, loss: searchable, choice: openChoice(choice) };
  const first = startingTerm(term, distinct);
  for (let k = first.k as number; ; k = nextSize(k, distinct)) {
    const basis = basisOf({ ...first, k });
    const fit = await run.part(0.4, () => solveOn(run, searching, prepared, basis));
    const { edf } = expandFit(fit).scores;
    const asksForMore = (): boolean => wantsLargerBasis(basis, edf, () => signsOfMisfit(fit));
    if (nextSize(k, distinct) > k && (outgrows(k, choice.edf) || asksForMore())) continue;
    const warnings = [
      ...sizeWarnings(names.covariate, k, distinct, edf),
      ...bunchingWarnings(names.covariate, basis, fit.reduction.centring.columnMeans),
    ];
    return { ...(isOpen(choice) && loss === searchable ? fit : await solveOn(run, task, prepared, basis)), warnings };
  }
}

function finish(run: Run, task: LevelTask, fit: LevelFit): Fitted {
  return finishLevel(run, fit, async (later, data, choice) => {
    checkLevelChoice(task, choice);
    const revised = { ...task, data, choice };
    const solved = await solveOn(later, revised, prepare(revised), fit.reduction.penalties.basis);
    return finish(later, revised, data === task.data ? { ...solved, warnings: fit.warnings } : solved);
  });
}

export async function fitLevel(run: Run, task: LevelTask, term: Term): Promise<Fitted> {
  return finish(run, task, await solveSized(run, task, term));
}
