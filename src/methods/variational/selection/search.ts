// The steps of a selection: score every candidate, fit the few best, and take the one that lowers the criterion most.
import { chooser } from "../../../api/fit-model.ts";
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import type { AdditiveData } from "../../../fit/additive/data.ts";
import { singular } from "../../../fit/additive/search.ts";
import type { AdditiveTask } from "../../../fit/additive/setup.ts";
import { Layout } from "../../../model/additive/layout.ts";
import type { Part } from "../../../model/additive/parts.ts";
import type { Candidate, Contest } from "./candidates.ts";
import { type Prices, RULES, type Settings } from "./options.ts";
import { fitPql, type PqlFit } from "./pql.ts";
import { type Score, Scorer } from "./scores.ts";

/** A term that could enter next. */
export interface Move {
  candidate: Candidate;
  isCurve: boolean;
  /** Whether its predictor is not yet in the model. */
  isNew: boolean;
  /** As the path reports it. */
  score: number;
  /** The fall in the criterion that the scores predict. */
  promise: number;
  logLambda?: number;
}

/** The starting model has no move. */
export interface Step {
  move?: Move;
  criterion: number;
  edf: number;
  n: number;
}

/** The model with a move made. It is compared with the one before on the rows that both can use. */
interface Trial {
  fit: PqlFit;
  /** How far the misfit fell, and how many parameters that took. */
  fall: number;
  parameters: number;
}

export interface Search {
  steps: Step[];
  best: number;
  /** Whether it ran out of steps. */
  wasCut: boolean;
  /** Candidates whose scores promised a gain, but with which the model could not be fitted. */
  unfitted: Set<Candidate>;
}

/** Past this share of the null deviance, what is left is rounding. */
const PERFECT = 1e-18;

/** Short lists to try in one step, if no move of those before could be fitted. */
const MOST_ROUNDS = 5;

function movesOf(candidate: Candidate, { line, bend }: Score, isNew: boolean, prices: Prices): Move[] {
  if (isNew && line.df === 0) return [];
  const promise = isNew ? line.chiSquare - prices.pick - prices.parameter * line.df : 0;
  const straight = { candidate, isNew, isCurve: false, score: Math.sqrt(line.chiSquare), promise };
  const moves: Move[] = isNew ? [straight] : [];
  if (!bend || !(bend.gain > 0)) return moves;
  const { z, gain, logLambda } = bend;
  return [...moves, { ...straight, isCurve: true, score: z, promise: promise + gain - prices.parameter, logLambda }];
}

/** The best line and the best curve by their scores, and the curve that promises most if that is another. */
function shortList(moves: Move[]): Move[] {
  const top = (isCurve: boolean, by: "score" | "promise"): Move[] =>
    moves
      .filter((move) => move.isCurve === isCurve)
      .sort((a, b) => b[by] - a[by])
      .slice(0, 1);
  return [...new Set([...top(false, "promise"), ...top(true, "score"), ...top(true, "promise")])];
}

function withoutRows(data: AdditiveData, missing: Uint8Array): AdditiveData {
  return { ...data, weights: data.y.map((_, row) => (missing[row] ? 0 : (data.weights?.[row] ?? 1))) };
}

export class Stepper {
  private readonly task: Omit<AdditiveTask, "data" | "layout">;

  constructor(
    private readonly run: Run,
    private readonly contest: Contest,
    private readonly settings: Settings,
  ) {
    const { family } = settings;
    const terms = contest.kept;
    // A candidate has no λ of its own.
    const choose: AdditiveTask["choose"] = (owners, layout) =>
      chooser(
        {},
        layout.parts.map((_, i) => terms[i] ?? terms[0]),
        family,
        "sop",
      )(owners, layout);
    this.task = { family, select: false, choose };
  }

  async start(): Promise<PqlFit> {
    const { data, start: layout } = this.contest;
    if (layout.spec.parts.some((spec) => spec.kind === "random" && spec.shear.length > 0))
      throw new InputError("selection does not estimate correlations of random effects; in keep write (1 + x || g)");
    const fit = await fitPql(this.run, { ...this.task, data, layout });
    if (!fit) throw singular();
    return fit;
  }

  async attempt(current: PqlFit, move: Move): Promise<Trial | undefined> {
    const { run, task } = this;
    const { line, bend, missing } = move.candidate;
    const { layout: before, chosen } = current.rows;
    const losesRows = missing && chosen.some((row) => missing[row] === 1);
    const data = losesRows ? withoutRows(current.rows.data, missing) : current.rows.data;
    const added: Part[] = [...(move.isNew ? [line] : []), ...(move.isCurve && bend ? [bend.part] : [])];
    const rows = losesRows ? chosen.filter((row) => !missing[row]).length : chosen.length;
    // With fewer than two rows for each degree of freedom, the likelihood rewards mere interpolation.
    if (2 * (current.solver.edf + (move.isNew ? line.size : 1)) > rows) return undefined;
    const parts = [...before.parts, ...added];
    const spec = { ...before.spec, variables: data.variables, parts: parts.map((part) => part.spec) };
    const baseline = losesRows ? await fitPql(run, { ...task, data, layout: before }, current) : current;
    const fit =
      baseline && (await fitPql(run, { ...task, data, layout: new Layout(spec, { parts }) }, baseline, move.logLambda));
    if (!fit || !Number.isFinite(fit.misfit) || 2 * fit.solver.edf > rows) return undefined;
    // Lost rows may leave a term of the model with nothing to estimate.
    const isEmpty = (_: unknown, term: number): boolean => !fit.setup.space.columns.some((own) => own.term === term);
    if (losesRows && fit.rows.layout.terms.some(isEmpty)) return undefined;
    return { fit, fall: baseline.misfit - fit.misfit, parameters: fit.parameters - baseline.parameters };
  }

  async search(): Promise<Search> {
    const { run, contest, settings } = this;
    let current = await this.start();
    const prices = RULES[settings.rule](current.rows.chosen.length, contest.candidates.length);
    const stepTo = ({ solver, rows }: PqlFit, criterion: number, move?: Move): Step => ({
      move,
      criterion,
      edf: solver.edf,
      n: rows.chosen.length,
    });
    const counted = current.parameters + +(current.setup.knownScale === undefined);
    const steps = [stepTo(current, current.misfit + prices.parameter * counted)];
    const entered = new Set<Candidate>();
    const unfitted = new Set<Candidate>();
    let open = contest.candidates;
    let best = 0;

    const advance = async (): Promise<boolean> => {
      const scorer = new Scorer(current);
      const moves: Move[] = [];
      await run.loop(open.length, (j) => {
        moves.push(...movesOf(open[j], scorer.score(open[j]), !entered.has(open[j]), prices));
      });
      let winner: { move: Move; fit: PqlFit; gain: number } | undefined;
      for (let left = moves, round = 0; !winner && left.length > 0 && round < MOST_ROUNDS; round++) {
        const tried = shortList(left);
        left = left.filter((move) => !tried.includes(move) && move.promise > 0);
        for (const move of tried) {
          const trial = await this.attempt(current, move);
          if (!trial && move.isNew && move.promise > 0) unfitted.add(move.candidate);
          if (!trial) continue;
          const price = prices.parameter * trial.parameters + (move.isNew ? prices.pick : 0);
          if (!winner || trial.fall - price > winner.gain) winner = { move, fit: trial.fit, gain: trial.fall - price };
        }
      }
      if (!winner) return false;
      const { move, gain } = winner;
      current = winner.fit;
      entered.add(move.candidate);
      unfitted.delete(move.candidate);
      if (move.isCurve || !move.candidate.bend) open = open.filter((candidate) => candidate !== move.candidate);
      steps.push(stepTo(current, steps[steps.length - 1].criterion - gain, move));
      if (steps[steps.length - 1].criterion < steps[best].criterion) best = steps.length - 1;
      return true;
    };

    while (steps.length - 1 - best <= settings.patience && open.length > 0) {
      if (current.solver.deviance <= PERFECT * current.nullDeviance + current.setup.leastDeviance) break;
      if (steps.length > settings.maxSteps) return { steps, best, unfitted, wasCut: best === settings.maxSteps };
      if (!(await run.part(0.12, advance))) break;
    }
    return { steps, best, unfitted, wasCut: false };
  }
}
