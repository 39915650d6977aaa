// Chooses one λ at a time (Segal et al. 2018, §5.2): along a log-spaced path, and then more finely about the best of it.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import type { Groups } from "../../fit/folds.ts";
import { evenlySpaced, extent } from "../../math/vector.ts";
import { criteriaOf, type Path, type SparseCriterion } from "./path.ts";

export interface Searched {
  lambda: number[];
  /** The penalties whose λ ended at an end of its range. */
  atBoundary: number[];
  /** The criterion there, if there was a search. */
  value?: number;
}

/** NaN where there is no fit. `folds` are those of "cv". */
export async function scorePath(
  run: Run,
  path: Path,
  lambdas: number[][],
  criterion: SparseCriterion,
  folds?: Groups,
): Promise<Float64Array> {
  if (criterion === "cv")
    return (await path.heldOut(run, lambdas, folds as Groups)).map((loss) => loss / path.sample.n);
  const scores = new Float64Array(lambdas.length);
  await path.solveAll(run, lambdas, (item, solved) => {
    scores[item] = solved ? criteriaOf(path.sample, solved)[criterion] : Number.NaN;
  });
  return scores;
}

/** Of scores that differ by rounding alone, the first. */
function firstLowest(scores: Float64Array): number {
  const [lowest] = extent(scores);
  return lowest < Infinity ? scores.findIndex((score) => score <= lowest + 1e-9 * Math.abs(lowest)) : -1;
}

const NO_FIT = {
  cv: 'cross-validation found no λ that fits every fold, as when one fold holds all of a factor\'s level or there are very few rows; give other folds, criterion "gcv", or lambda',
  other: "no λ gives a usable criterion, as when there are very few rows; give lambda",
};

export async function searchLambda(
  run: Run,
  path: Path,
  given: (number | null)[],
  criterion: SparseCriterion,
  folds?: Groups,
): Promise<Searched> {
  const open = [...given.keys()].filter((penalty) => given[penalty] === null);
  const lambda = given.map((value) => value ?? 0);
  const atBoundary = new Set<number>();
  let value: number | undefined;
  // The first choices are made while the later terms are still unpenalized, so they are made again.
  const turns = open.length > 1 ? [...open, ...open] : open;
  for (const [turn, penalty] of turns.entries()) {
    const [low, high] = path.range(penalty, lambda).map(Math.log10);
    const best = async (powers: Float64Array, share: number): Promise<number> => {
      const lambdas = Array.from(powers, (power) => lambda.with(penalty, 10 ** power));
      const scores = await run.part(share / (turns.length - turn), () =>
        scorePath(run, path, lambdas, criterion, folds),
      );
      const index = firstLowest(scores);
      if (index < 0) throw new InputError(NO_FIT[criterion === "cv" ? "cv" : "other"]);
      value = scores[index];
      return powers[index];
    };
    const steps = Math.ceil(path.density * (high - low));
    const spacing = (high - low) / steps;
    const coarse = await best(evenlySpaced(high, low, steps + 1), 0.6);
    const near = evenlySpaced(0.75, -0.75, 7).map((offset) => coarse + offset * spacing);
    const power = await best(
      near.filter((own) => own >= low && own <= high),
      0.7,
    );
    lambda[penalty] = 10 ** power;
    atBoundary[power === low || power === high ? "add" : "delete"](penalty);
  }
  return { lambda, atBoundary: [...atBoundary], value };
}
