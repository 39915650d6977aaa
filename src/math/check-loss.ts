// Minimizes a sum of kinked losses of banded rows plus a quadratic penalty. With many rows, those far from the curve are
// pooled first (Portnoy and Koenker 1997), which changes the time and not the answer.
import { type Band, backSolve, forwardSolve, multiply, multiplyTransposed } from "./band.ts";
import { type BandedRows, countRows, multiplyBanded, sumBanded, weightedRoot } from "./banded-rows.ts";
import { type CheckSolution, interiorPoint, type KinkedDesign, type Kinks, residualsAt } from "./interior-point.ts";
import { selectRank } from "./quantile.ts";

export interface CheckLoss extends BandedRows, Kinks {
  penalty?: Band;
}

function bandedDesign(problem: CheckLoss): KinkedDesign {
  const { penalty } = problem;
  return {
    multiply: (beta, out) => multiplyBanded(problem, beta, out),
    sum: (v) => sumBanded(problem, v),
    penalty: penalty && { multiply: (beta) => multiply(penalty, beta), sum: (v) => multiplyTransposed(penalty, v) },
    factorize(weights) {
      const root = weightedRoot(problem, weights, penalty && [penalty]);
      return (v) => {
        forwardSolve(root, v);
        backSolve(root, v);
      };
    },
  };
}

/**
 * The problem with each group's rows of side 1 added up into one row, and likewise those of side −1. Its loss is nowhere
 * higher, and is the same wherever those rows stay on their sides. `places` says where each other row went.
 */
function pooled(problem: CheckLoss, sides: Int8Array): CheckLoss & { places: Uint32Array } {
  const { size, width } = problem;
  let room = 2 * size;
  for (let i = 0; i < sides.length; i++) if (sides[i] === 0) room++;
  const [response, above, below] = [0, 1, 2].map(() => new Float64Array(room));
  const values = new Float64Array(room * width);
  const starts = new Uint32Array(size + 1);
  const places = new Uint32Array(sides.length);
  let count = 0;
  for (let j = 0; j < size; j++) {
    const pools = [-1, -1, -1];
    for (let i = problem.starts[j]; i < problem.starts[j + 1]; i++) {
      const side = sides[i];
      if (side === 0 || pools[side + 1] < 0) pools[side + 1] = count++;
      const to = pools[side + 1];
      // A pooled row has cost 1 on its own side, and on the other no more than any of its rows has.
      const factor = side === 0 ? 1 : side > 0 ? problem.above[i] : problem.below[i];
      above[to] = Math.min(above[to] || Infinity, problem.above[i] / factor);
      below[to] = Math.min(below[to] || Infinity, problem.below[i] / factor);
      response[to] += factor * problem.response[i];
      for (let l = 0; l < width; l++) values[to * width + l] += factor * problem.values[i * width + l];
      places[i] = to;
    }
    starts[j + 1] = count;
  }
  return { ...problem, starts, values, response, above, below, places };
}

/** In each group of N rows the nearest reach·√N stay as they are. The others get the side of the curve that they lie on. */
function sidesOf({ size, starts }: CheckLoss, residuals: Float64Array, reach: number, sides: Int8Array): Int8Array {
  for (let j = 0; j < size; j++) {
    const count = starts[j + 1] - starts[j];
    const kept = Math.ceil(reach * Math.sqrt(count));
    const distances = residuals.subarray(starts[j], starts[j + 1]).map(Math.abs);
    const limit = kept < count ? selectRank(distances, kept) + 1e-12 : Infinity;
    for (let i = starts[j]; i < starts[j + 1]; i++) {
      if (sides[i] !== 0) sides[i] = Math.abs(residuals[i]) > limit ? Math.sign(residuals[i]) : 0;
    }
  }
  return sides;
}

/** With fewer rows for each column, pooling saves too little. */
const ROWS_WORTH_POOLING = 100;
const FIRST_REACH = 4;

/** Any `start` gives the same minimum, and one near it is quicker. The rows and the penalty must determine β. */
export function minimizeCheckLoss(problem: CheckLoss, start: Float64Array): CheckSolution {
  const n = countRows(problem);
  const design = bandedDesign(problem);
  if (n < ROWS_WORTH_POOLING * problem.size) return interiorPoint(problem, design, start);
  let reach = FIRST_REACH;
  let guess = start;
  let sides = sidesOf(problem, residualsAt(problem, design, start), reach, new Int8Array(n).fill(1));
  for (;;) {
    const smaller = pooled(problem, sides);
    const solved = interiorPoint(smaller, bandedDesign(smaller), guess);
    const residuals = residualsAt(problem, design, solved.coefficients);
    const slopes = new Float64Array(n);
    let strays = 0;
    for (let i = 0; i < n; i++) {
      slopes[i] =
        sides[i] === 0 ? solved.slopes[smaller.places[i]] : sides[i] > 0 ? problem.above[i] : -problem.below[i];
      if (sides[i] === 0 || sides[i] * residuals[i] > 0) continue;
      sides[i] = 0;
      strays++;
    }
    if (strays === 0) return { ...solved, slopes };
    guess = solved.coefficients;
    if (strays < countRows(smaller) / 10) continue;
    // The guess was far off, so start over from this one. The reach grows, so that this ends.
    reach *= 1.5;
    sides = sidesOf(problem, residuals, reach, sides.fill(1));
  }
}
