// The range of each log λ. It is set by the data's own curvature, so it is free of the units of x, y and the weights.
import { arrowSize, diagonalAt } from "../../math/arrow.ts";
import { clamp } from "../../math/minimize.ts";
import type { Space } from "../../model/additive/space.ts";
import { DECADE } from "../../model/penalties.ts";

export interface LambdaRange {
  /** The penalty has no effect below this, and leaves only its null space above that. */
  bottom: number;
  top: number;
  /** Where it takes about half of the term's freedom. */
  middle: number;
}

export function lambdaRanges({ shape, diagonals, owners, columns }: Space, gram: Float64Array): LambdaRange[] {
  const { border, block } = shape;
  return owners.map((_, j) => {
    let count = 0;
    let curvature = 0;
    let logPenalty = 0;
    let stiffest = 0;
    for (let a = 0; a < arrowSize(shape); a++) {
      const penalty = diagonals[j * (border + block) + (a < border ? a : border + ((a - border) % block))];
      if (penalty === 0) continue;
      // Overlapping columns are those of an adaptive term, where a penalty's small entries lie under its neighbours'.
      const overlap = a < border ? columns[a].overlap : undefined;
      count++;
      curvature += gram[diagonalAt(shape, a)] / (overlap ?? 1);
      logPenalty += overlap ? 0 : Math.log(penalty);
      stiffest = Math.max(stiffest, gram[diagonalAt(shape, a)] / (overlap ? 1 : penalty));
    }
    if (!(curvature > 0)) return { bottom: 0, top: 0, middle: 0 };
    const typical = Math.log(curvature / count);
    return { bottom: typical - 7 * DECADE, top: Math.log(stiffest) + 9 * DECADE, middle: typical - logPenalty / count };
  });
}

/** Past these reaches, a given λ is as good as 0 or ∞. */
export function toLogLambda(lambda: number, unit: number, { bottom, top }: LambdaRange): number {
  return clamp(Math.log(lambda) + Math.log(unit), bottom - 5 * DECADE, top + 3 * DECADE);
}

export const isAtBoundary = (logLambda: number, { bottom, top }: LambdaRange): boolean =>
  logLambda < bottom + DECADE || logLambda > top - 4 * DECADE;
