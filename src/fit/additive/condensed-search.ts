// With a curve for each subject, nearly all of a solve goes into the subjects. So the search for λ condenses them onto the
// border, after which the border's own λs cost next to nothing, and the whole arrow only confirms and finishes the answer.
import { type DiagonalPenalties, PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { devianceOf, gramLength } from "../../kernels/row-pass.ts";
import { arrowRightSide, multiplyArrow } from "../../math/arrow.ts";
import { afterStep, type Condensed, condense, findPatterns, type Patterns } from "../../math/condensed-arrow.ts";
import { differencedHessian, type Probe } from "../../math/newton.ts";
import { quadraticForm } from "../../math/product.ts";
import { addAt, dotAt } from "../../math/runs.ts";
import { concatenate, dot, sum } from "../../math/vector.ts";
import { subjectCurveOf } from "../../model/additive/parts.ts";
import type { QuickCriterion } from "./banded-search.ts";
import { scoresOf } from "./gradient.ts";
import type { Expansion } from "./irls.ts";
import { type Judge, needsEdf, type Scored } from "./judge.ts";
import type { Setup } from "./setup.ts";

/** Enough for a point, its neighbours in a Hessian, and the point before. */
const MOST_REMEMBERED = 12;
const NUDGE = 1e-4;
/** From here on plain random effects of a linear model repay condensing too. */
const MANY_LEVELS = 5000;
/** Levels that differ, for each column of the border, from which on it may be held. */
const MANY_TO_A_COLUMN = 40;
/** How far holding the border may put a criterion out, for each of its columns. */
const DOUBT_A_COLUMN = 20;

interface Score {
  value: number;
  gradient: Float64Array;
  /** Of an exact score. `stepped` is the border's step and then −1: a level's coefficients are −M⁻¹E times it. */
  fit?: Condensed & { stepped: Float64Array };
}

/** One expansion's quadratic, moved to where the levels are 0, so that their right-hand sides do not depend on λ. */
class CondensedQuadratic {
  private readonly patterns: Patterns;
  private held?: { fit: Condensed; patterns: Patterns };
  private readonly dense: DiagonalPenalties;
  /** For each penalty that reaches the levels: its number, and its diagonal on one of them. */
  private readonly onLevels: { j: number; diagonal: Float64Array }[];
  private readonly side: Float64Array;
  private readonly deviance: number;
  private readonly remembered = new Map<string, Condensed | undefined>();

  constructor(
    private readonly space: DiagonalPenalties,
    private readonly expansion: Expansion,
  ) {
    const { shape, penalized, diagonals } = space;
    const { border, block } = shape;
    const { gram, origin } = expansion;
    const moved = origin.slice().fill(0, 0, border);
    const score = arrowRightSide(shape, gram);
    const side = multiplyArrow(shape, gram, moved).map((value, a) => value + score[a]);
    this.deviance = devianceOf(gram) + dot(moved, score) + dot(moved, side);
    this.side = side.slice(0, border);
    this.patterns = findPatterns(shape, gram, side.subarray(border));
    const each = Array.from({ length: diagonals.length / (border + block) }, (_, j) =>
      diagonals.subarray(j * (border + block), (j + 1) * (border + block)),
    );
    this.onLevels = each
      .map((own, j) => ({ j, diagonal: own.subarray(border) }))
      .filter(({ diagonal }) => sum(diagonal) > 0);
    this.dense = {
      shape: { border, levels: 0, block: 0 },
      penalized,
      diagonals: concatenate(each.map((own) => own.subarray(0, border))),
    };
  }

  private condensed(added: Float64Array, shares: Float64Array[], key: string): Condensed | undefined {
    const { remembered } = this;
    const known = remembered.get(key);
    if (known && known.slopes.length >= shares.length) return known;
    const found = condense(this.space.shape, this.expansion.gram, this.patterns, added, shares);
    if (remembered.size === MOST_REMEMBERED) remembered.delete(remembered.keys().next().value as string);
    remembered.set(key, found);
    return found;
  }

  /** The border's own problem, once the levels have taken their part. */
  private solveBorder({ taken }: Condensed, x: Float64Array): PenalizedSolver | undefined {
    const { border } = this.dense.shape;
    const gram = new Float64Array(gramLength(this.dense.shape));
    const length = border * (border + 1);
    gram.set(this.expansion.gram.subarray(0, length));
    for (let a = 0; a < border; a++) gram[a * (border + 1) + border] = this.side[a];
    addAt(gram, 0, -1, taken, 0, length);
    gram[length] = this.deviance - taken[taken.length - 1];
    const solver = new PenalizedSolver(this.dense).setLambda(x);
    return solver.factorize(gram) ? solver.solve(gram, this.expansion.origin.subarray(0, border)) : undefined;
  }

  private levelPenalties(x: Float64Array): { shares: Float64Array[]; added: Float64Array } {
    const shares = this.onLevels.map(({ j, diagonal }) => diagonal.map((entry) => entry * Math.exp(x[j])));
    return { shares, added: shares[0].map((_, b) => sum(shares.map((share) => share[b]))) };
  }

  private keyOf(x: Float64Array): string {
    return this.onLevels.map(({ j }) => x[j]).join();
  }

  score(judge: Judge, criterion: Scored, x: Float64Array, withGradient: boolean): Score {
    const { shares, added } = this.levelPenalties(x);
    return this.scoreWith(
      this.condensed(added, withGradient ? shares : [], this.keyOf(x)),
      judge,
      criterion,
      x,
      withGradient,
    );
  }

  /**
   * Many subjects leave the border so well determined that it hardly answers to their variances. Held where it is in
   * `near`, it need not be condensed again, which leaves a small part of the work. Exact if the levels' λs are the same.
   */
  estimate(near: Score, judge: Judge, criterion: Scored, x: Float64Array, withGradient: boolean): Score {
    const { shape } = this.space;
    const { gram } = this.expansion;
    const { fit } = near;
    const isFew = this.patterns.levels.length < MANY_TO_A_COLUMN * shape.border;
    if (!fit || isFew || this.remembered.has(this.keyOf(x))) return this.score(judge, criterion, x, withGradient);
    if (this.held?.fit !== fit) this.held = { fit, patterns: afterStep(shape, gram, this.patterns, fit.stepped) };
    const { shares, added } = this.levelPenalties(x);
    const own = condense(shape, gram, this.held.patterns, added, withGradient ? shares : [], 0);
    const agreeing = (form: Float64Array, [value]: Float64Array): Float64Array =>
      form.with(-1, form[form.length - 1] + value - quadraticForm(form, fit.stepped));
    const condensed = own && {
      logRatio: own.logRatio,
      taken: agreeing(fit.taken, own.taken),
      slopes: own.slopes.map(({ form, trace }, s) => ({ trace, form: agreeing(fit.slopes[s].form, form) })),
    };
    return { ...this.scoreWith(condensed, judge, criterion, x, withGradient), fit: undefined };
  }

  private scoreWith(
    condensed: Condensed | undefined,
    judge: Judge,
    criterion: Scored,
    x: Float64Array,
    withGradient: boolean,
  ): Score {
    const { border, levels } = this.space.shape;
    const gradient = new Float64Array(x.length);
    const solver = condensed && this.solveBorder(condensed, x);
    if (!solver) return { value: Infinity, gradient };
    const fit = { ...condensed, stepped: Float64Array.of(...solver.step, -1) };
    const scores = scoresOf(criterion, solver);
    scores.logRatio += condensed.logRatio;
    scores.restrictedRatio += condensed.logRatio;
    const value = judge.value(criterion, scores);
    if (!withGradient) return { value, gradient, fit };
    const { dimensions, roughness } = solver.balance(criterion === "ml");
    const inverse = solver.inverted(criterion === "ml");
    const { shares, added } = this.levelPenalties(x);
    condensed.slopes.forEach(({ form, trace }, s) => {
      const { j } = this.onLevels[s];
      const prior = levels * sum(shares[s].map((share, b) => share / added[b]));
      dimensions[j] += prior - trace - dotAt(inverse, 0, form, 0, border * (border + 1));
      roughness[j] += quadraticForm(form, fit.stepped);
    });
    const { perDeviance } = judge.slopes(criterion, scores);
    gradient.set(roughness.map((own, j) => perDeviance * own - dimensions[j] / 2));
    return { value, gradient, fit };
  }
}

const quadratics = new WeakMap<Expansion, CondensedQuadratic>();

/** REML or ML of the quadratic that one expansion gives. Undefined unless subjects' curves, or many levels, are eliminated. */
export function condensedCriterion(
  { space, run, at, first }: Setup,
  judge: Judge,
  criterion: Scored,
  expansion: Expansion,
): QuickCriterion | undefined {
  const hasSubjects = at(first).layout.parts.some(({ spec, inBorder }) => !inBorder && subjectCurveOf(spec));
  const isLarge =
    space.shape.levels >= MANY_LEVELS && first.length === space.owners.length && expansion.source.family.isLinear;
  if (!(hasSubjects || isLarge) || needsEdf(criterion)) return undefined;
  const quadratic = quadratics.get(expansion) ?? new CondensedQuadratic(space, expansion);
  quadratics.set(expansion, quadratic);

  async function probe(x: Float64Array, near?: Score): Promise<Probe> {
    await run.breathe();
    const here = near
      ? quadratic.estimate(near, judge, criterion, x, true)
      : quadratic.score(judge, criterion, x, true);
    return {
      x,
      value: here.value,
      gradient: async () => here.gradient,
      hessian: (free, exact) =>
        differencedHessian((moved) => probe(moved, exact ? undefined : here), x, free, NUDGE, here.gradient),
    };
  }

  let lowest: Score | undefined;
  /** Only a point that may rival the lowest so far is worth an exact value. */
  function value(x: Float64Array): number {
    const estimate = lowest && quadratic.estimate(lowest, judge, criterion, x, false).value;
    if (lowest && estimate && estimate > lowest.value + DOUBT_A_COLUMN * space.shape.border) return estimate;
    const here = quadratic.score(judge, criterion, x, false);
    if (!lowest || here.value < lowest.value) lowest = here;
    return here.value;
  }
  return {
    reason: "the subjects are searched on their condensed form, which has no kernel",
    value,
    probe: (x) => probe(x),
    isTrusted: () => true,
  };
}
