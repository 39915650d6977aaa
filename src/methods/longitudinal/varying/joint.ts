// Every curve at once, each with its own roughness penalty (Hoover, Rice, Wu and Yang 1998).
import { hasFixedSize } from "../../../basis/options.ts";
import type { Run } from "../../../engine/run.ts";
import { clamp } from "../../../math/minimize.ts";
import { crossValidator, type Scored } from "../sums/cross-validation.ts";
import { anchorSystem } from "../sums/system.ts";
import type { Sample } from "./data.ts";
import { type Choice, type Estimate, finishSquares, lowest, type Squares, TIE, type Tuning } from "./estimate.ts";
import { roughnessOf, termWith } from "./roughness.ts";
import { type Setting, settingOf, undetermined } from "./setting.ts";

/** After a λ common to all, each round tries these moves in decades on one curve at a time. */
const ROUNDS = [
  [Infinity, 2, 1, -1, -2],
  [1, 0.5, -0.5, -1],
  [0.25, -0.25],
];
/** More curves than this start on a smaller basis and get one round, since the cost grows as the cube of their number. */
const FEW_CURVES = 8;
/** A basis is too small if holding every curve to about this share of it raises the cross-validated error beyond chance. */
const ROOMY = 0.6;
const MOST_GROWN = { k: 48, coefficients: 300 };

/**
 * Cross-validation is so flat towards small λ that chance can put its minimum at a curve that is far too rough. So what it
 * adds to the fit's own error counts this many times, as the edf do in the GCV of Kim and Gu (2004).
 */
const OPTIMISM_WEIGHT = 1.4;

const scoreOf = ({ cv, rss }: Scored): number => (cv < Infinity ? rss + OPTIMISM_WEIGHT * (cv - rss) : Infinity);

interface Tuned {
  squares: Squares;
  choice: Choice;
  isCrowded(): Promise<boolean>;
}

async function tune(run: Run, setting: Setting, { lambda: given, folds }: Tuning): Promise<Tuned> {
  const { low, high, lambdaAt, ridgeAt, powerKeeping } = roughnessOf(setting);
  const { edges } = setting;
  const lambdaOf = (powers: number[]): number[] => given.map((own, curve) => own ?? lambdaAt(powers[curve], curve));
  const thresholds = new Float64Array(edges.length - 1);
  const penaltyAt = (lambda: ArrayLike<number>) => ({ ridge: ridgeAt(lambda), thresholds });
  const light = ridgeAt(given.map((_, curve) => lambdaAt(low + 2, curve)));
  const system = anchorSystem(setting.design, { edges, gains: thresholds }, light);
  if (typeof system === "number") throw undetermined(setting, system);
  const validate = crossValidator(system, folds);
  const margin = TIE * system.noise;

  let best = { powers: given.map(() => high), cv: Infinity, score: Infinity };
  async function attempt(candidates: number[][]): Promise<number[]> {
    const scored = await run.part(0.2, () =>
      validate(
        run,
        candidates.map((powers) => penaltyAt(lambdaOf(powers))),
      ),
    );
    const scores = scored.map(scoreOf);
    const winner = lowest([best.score, ...scores], margin) - 1;
    if (winner >= 0) best = { powers: candidates[winner], cv: scored[winner].cv, score: scores[winner] };
    return scores;
  }

  const open = [...given.keys()].filter((curve) => given[curve] === null);
  await attempt(Array.from({ length: open.length > 0 ? high - low + 1 : 1 }, (_, i) => given.map(() => high - i)));
  for (const moves of open.length === 0 ? [] : given.length > FEW_CURVES ? [[Infinity, 1, -1]] : ROUNDS) {
    const { powers, score } = best;
    const moved = (curve: number, move: number): number => clamp(powers[curve] + move, low, high);
    const scores = await attempt(
      open.flatMap((curve) => moves.map((move) => powers.map((own, c) => (c === curve ? moved(c, move) : own)))),
    );
    // The curves hardly interact, so their best moves are tried together.
    const together = powers.slice();
    open.forEach((curve, i) => {
      const own = scores.slice(i * moves.length, (i + 1) * moves.length);
      together[curve] = moved(curve, [0, ...moves][lowest([score, ...own], margin)]);
    });
    await attempt([together]);
  }
  const atBoundary = best.powers.map((power, curve) => given[curve] === null && (power === low || power === high));
  return {
    squares: { setting, system, penaltyAt },
    choice: { lambda: lambdaOf(best.powers), cv: best.cv, atBoundary },
    async isCrowded() {
      const held = best.powers.map((power) => Math.max(power, powerKeeping(ROOMY)));
      const [{ cv }] = await run.part(0.02, () => validate(run, [penaltyAt(lambdaOf(held))]));
      return cv - best.cv > system.noise * Math.log(setting.sample.places.length);
    },
  };
}

/** Doubles k while the curves crowd it. Every λ is free, so that one that is passed back gives the same fit. */
async function tuneGrowing(run: Run, sample: Sample, tuning: Tuning): Promise<Tuned> {
  const { curves, times } = sample;
  const free = { ...tuning, lambda: tuning.lambda.map(() => null) };
  for (let k = curves > FEW_CURVES ? 8 : 12; ; k *= 2) {
    const setting = settingOf(sample, termWith(sample, k));
    const tuned = await run.part(0.6, () => tune(run, setting, free));
    const canGrow = times.length > k && 2 * k <= MOST_GROWN.k && 2 * k * curves <= MOST_GROWN.coefficients;
    if (canGrow && (await tuned.isCrowded())) continue;
    return tuning.lambda.every((own) => own === null) ? tuned : tune(run, setting, tuning);
  }
}

export async function fitJointly(run: Run, sample: Sample, tuning: Tuning): Promise<Estimate> {
  const { term } = sample.plan;
  const { squares, choice } = await run.part(0.8, () =>
    hasFixedSize(term) ? tune(run, settingOf(sample, term), tuning) : tuneGrowing(run, sample, tuning),
  );
  return finishSquares(run, squares, choice);
}
