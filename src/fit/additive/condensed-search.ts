// With a curve for each subject, nearly all of a solve goes into the subjects. So the search for λ condenses them onto the
// border, after which the border's own λs cost next to nothing, and the whole arrow only confirms and finishes the answer.
import { type DiagonalPenalties, PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { devianceOf, gramLength } from "../../kernels/row-pass.ts";
import { arrowRightSide, multiplyArrow } from "../../math/arrow.ts";
import { type Condensed, condense, findPatterns } from "../../math/condensed-arrow.ts";
import { differencedHessian, type Probe } from "../../math/newton.ts";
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

/** One expansion's quadratic, moved to where the levels are 0, so that their right-hand sides do not depend on λ. */
class CondensedQuadratic {
  private readonly patterns;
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

  score(
    judge: Judge,
    criterion: Scored,
    x: Float64Array,
    withGradient: boolean,
  ): { value: number; gradient: Float64Array } {
    const { border, levels, block } = this.space.shape;
    const gradient = new Float64Array(x.length);
    const shares = this.onLevels.map(({ j, diagonal }) => diagonal.map((entry) => entry * Math.exp(x[j])));
    const added = new Float64Array(block).map((_, b) => sum(shares.map((share) => share[b])));
    const condensed = this.condensed(added, withGradient ? shares : [], this.onLevels.map(({ j }) => x[j]).join());
    const solver = condensed && this.solveBorder(condensed, x);
    if (!solver) return { value: Infinity, gradient };
    const scores = scoresOf(criterion, solver);
    scores.logRatio += condensed.logRatio;
    scores.restrictedRatio += condensed.logRatio;
    const value = judge.value(criterion, scores);
    if (!withGradient) return { value, gradient };
    const { dimensions, roughness } = solver.balance(criterion === "ml");
    const inverse = solver.inverted(criterion === "ml");
    // A level's coefficients are −M⁻¹E times this.
    const stepped = Float64Array.of(...solver.step, -1);
    condensed.slopes.forEach(({ form, trace }, s) => {
      const { j } = this.onLevels[s];
      const prior = levels * sum(shares[s].map((share, b) => share / added[b]));
      dimensions[j] += prior - trace - dotAt(inverse, 0, form, 0, border * (border + 1));
      roughness[j] += dot(
        stepped,
        stepped.map((_, a) => dotAt(form, a * (border + 1), stepped, 0, border + 1)),
      );
    });
    const { perDeviance } = judge.slopes(criterion, scores);
    gradient.set(roughness.map((own, j) => perDeviance * own - dimensions[j] / 2));
    return { value, gradient };
  }
}

const quadratics = new WeakMap<Expansion, CondensedQuadratic>();

/** REML or ML of the quadratic that one expansion gives. Undefined unless subjects' curves are eliminated. */
export function condensedCriterion(
  { space, run, at, first }: Setup,
  judge: Judge,
  criterion: Scored,
  expansion: Expansion,
): QuickCriterion | undefined {
  const hasSubjects = at(first).layout.parts.some(({ spec, inBorder }) => !inBorder && subjectCurveOf(spec));
  if (!hasSubjects || needsEdf(criterion)) return undefined;
  const score = (x: Float64Array, withGradient: boolean): ReturnType<CondensedQuadratic["score"]> => {
    const quadratic = quadratics.get(expansion) ?? new CondensedQuadratic(space, expansion);
    quadratics.set(expansion, quadratic);
    return quadratic.score(judge, criterion, x, withGradient);
  };
  async function probe(x: Float64Array): Promise<Probe> {
    await run.breathe();
    const { value, gradient } = score(x, true);
    return {
      x,
      value,
      gradient: async () => gradient,
      hessian: (free) => differencedHessian(probe, x, free, NUDGE, gradient),
    };
  }
  return {
    reason: "curves for subjects are searched on their condensed form, which has no kernel",
    value: (x) => score(x, false).value,
    probe,
    isTrusted: () => true,
  };
}
