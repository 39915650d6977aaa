// Many penalties as one batch, each scored by its errors on subjects that it has not seen.
import { checkLimit } from "../../../data/limits.ts";
import { input, type Job, output, Status, shared, step } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import type { Folds } from "../../../fit/folds.ts";
import { firstIndices, sum } from "../../../math/vector.ts";
import { type SubjectDesign, sizeOf, subjectCount } from "./design.ts";
import type { Penalty } from "./group-solver.ts";
import { rootLength, SLACK, subjectHeldOut } from "./held-out-kernel.ts";
import worker from "./sums.worker.ts";
import { gramMaker } from "./sums-kernel.ts";
import { addedSquares, type Solving, type System, solving } from "./system.ts";

/** The fit to every subject under one penalty. If it is not determined, `cv` is Infinity and the rest NaN. */
export interface Scored {
  /** The sums of weighted squared errors: of the subjects left out, and of the fit. */
  cv: number;
  rss: number;
  edf: number;
  departure: Float64Array;
  norms: Float64Array;
}

export type Scorer = (run: Run, penalties: Penalty[]) => Promise<Scored[]>;

/** With more rows to a subject, its own solve costs more than a refit. */
export const MOST_VISITS = 100;

export const mostVisits = ({ starts }: Pick<SubjectDesign, "starts">): number =>
  starts.reduce((most, start, i) => Math.max(most, i && start - starts[i - 1]), 0);

function scoredFrom({ rss, gram }: System, { departure, norms, edf }: Solving, status: number): Scored {
  const copy = (view: Float64Array): Float64Array =>
    view.map((value) => (status === Status.fitted ? value : Number.NaN));
  const own = copy(departure.view);
  return {
    cv: Infinity,
    rss: rss + addedSquares(gram, own),
    edf: copy(edf.view)[0],
    departure: own,
    norms: copy(norms.view),
  };
}

function penaltyInputs({ anchor, gains }: System) {
  const blocks = { ridge: input(anchor.length), thresholds: input(gains.length) };
  const load = ({ ridge, thresholds }: Penalty): number => {
    blocks.ridge.view.set(ridge);
    blocks.thresholds.view.set(thresholds);
    return Status.fitted;
  };
  return { blocks, load };
}

function bySubject(system: System): Scorer {
  const { k, curves, constants, starts, values, response, pieces, interval, position } = system.design;
  const subjects = subjectCount(system.design);
  const shape = { k, curves, constants, subjects, visits: mostVisits(system.design), parts: Math.min(subjects, 64) };
  const inputs = penaltyInputs(system);
  const solved = solving(system, { gram: shared(system.gram), ...inputs.blocks }, { rootLength: rootLength(shape) });
  const { departure, kept, root } = solved;
  const excess = output(shape.parts);
  const rows = { starts: shared(starts), values: shared(values), response: shared(response), pieces: shared(pieces) };
  const places = { interval: shared(interval), position: shared(position) };
  const heldOut = step(subjectHeldOut, { ...rows, ...places, departure, kept, root, excess }, shape);
  return async (run, penalties) => {
    const scored: Scored[] = [];
    await run.execute({
      items: penalties.length,
      steps: [solved.step, heldOut],
      cost: solved.cost + (response.length * sizeOf(shape) * (sizeOf(shape) + shape.visits)) / 2,
      worker,
      load: (item) => inputs.load(penalties[item]),
      store(item, status) {
        scored[item] = scoredFrom(system, solved, status);
        if (status === Status.fitted) scored[item].cv = system.rss + sum(excess.view);
      },
      compare(onGpu) {
        const exact = sum(excess.view);
        return Math.max(
          solved.gap(onGpu),
          Math.abs(sum(onGpu(excess)) - exact) / (5e-4 * (system.rss + exact) + system.noise),
        );
      },
    });
    return scored;
  };
}

/** An item is a penalty with one fold left out, or none. Each selects anew. */
function byFold(system: System, { group, count }: Exclude<Folds, string>): Scorer {
  const { gram: whole, anchor } = system;
  checkLimit("numbers in one result", count * whole.length);
  const gramUnder = gramMaker(system.design);
  const grams: Float64Array[] = [];
  const inputs = penaltyInputs(system);
  const gram = input(whole.length);
  const countsEdf = input(1);
  const solved = solving(system, { gram, ...inputs.blocks, counts_edf: countsEdf });
  return async (run, penalties) => {
    while (grams.length < count) {
      grams.push(gramUnder((subject) => +(group[subject] === grams.length)));
      await run.breathe();
    }
    const scored: Scored[] = [];
    const errors = penalties.map(() => new Float64Array(count));
    const placeOf = (item: number): number[] => [Math.floor(item / (count + 1)), item % (count + 1)];
    const job: Job = {
      items: penalties.length * (count + 1),
      steps: [solved.step],
      cost: solved.cost,
      worker,
      load(item) {
        const [penalty, fold] = placeOf(item);
        gram.view.set(whole);
        countsEdf.view[0] = +(fold === count);
        if (fold < count) {
          for (let at = 0; at < whole.length; at++) gram.view[at] -= grams[fold][at];
          for (let at = 0; at < whole.length; at += anchor.length + 2) gram.view[at] += SLACK * whole[at];
        }
        return inputs.load(penalties[penalty]);
      },
      store(item, status) {
        const [penalty, fold] = placeOf(item);
        if (fold === count) scored[penalty] = scoredFrom(system, solved, status);
        else
          errors[penalty][fold] =
            status === Status.fitted ? addedSquares(grams[fold], solved.departure.view) : Infinity;
      },
      compare: solved.gap,
    };
    await run.execute(job);
    return scored.map((own, i) => (Number.isNaN(own.edf) ? own : { ...own, cv: system.rss + sum(errors[i]) }));
  };
}

/** `folds` has a fold for each subject. */
export function crossValidator(system: System, folds: Folds): Scorer {
  if (folds !== "leave-one-out") return byFold(system, folds);
  if (mostVisits(system.design) <= MOST_VISITS) return bySubject(system);
  const count = subjectCount(system.design);
  return byFold(system, { group: firstIndices(count), count });
}
