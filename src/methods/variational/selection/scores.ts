// Score statistics of candidates at the current fit, none of which is fitted (Ormerod 2008, §3.3).
// With C the model's columns, P = W − WC(C'WC + S)⁻¹C'W takes from a candidate all that the model could do in its place.
import { ArrowFactor, arrowRightSide, multiplyArrow } from "../../../math/arrow.ts";
import { multiplyDense } from "../../../math/product.ts";
import { addAt } from "../../../math/runs.ts";
import { dot } from "../../../math/vector.ts";
import type { Candidate } from "./candidates.ts";
import { WorkingModel } from "./cross-products.ts";
import type { PqlFit } from "./pql.ts";

export interface Score {
  /** Of the unpenalized columns. `df` counts those that the model does not span already. */
  line: { chiSquare: number; df: number };
  /** Of the variance of what a curve adds to its line. */
  bend?: {
    z: number;
    /** How far −2ℓ of the working model would fall with every other λ held, and at which log λ. */
    gain: number;
    logLambda: number;
  };
}

/** A direction is spanned if the model leaves less than this share of its square. */
const SPANNED = 1e-9;
/** The grid of `likeliestBend` in log λ: from above the trace of M to below its least diagonal entry. */
const GRID = { above: 2, below: 5, step: 1.25, longest: 50 };

const squareShape = (border: number) => ({ border, levels: 0, block: 0 });

/** A candidate's directions D, less what has been taken from them. */
interface Remainder {
  /** D'PD with D'Pz as its right-hand side, for the working response z. */
  system: Float64Array;
  /** For each direction, L⁻¹C'WD, where LL' = C'WC + S. */
  overlaps: Float64Array[];
  /** The diagonal of D'WD. */
  squares: number[];
}

/** Takes direction j from all later ones, and returns its χ². Undefined if nothing is left of it. */
function eliminate({ system, overlaps, squares }: Remainder, j: number): number | undefined {
  const stride = squares.length + 1;
  const pivot = system[j * stride + j];
  if (!(pivot > SPANNED * squares[j])) return undefined;
  for (let i = j + 1; i < squares.length; i++) {
    const amount = -system[i * stride + j] / pivot;
    addAt(system, i * stride, amount, system, j * stride, stride);
    addAt(overlaps[i], 0, amount, overlaps[j], 0, overlaps[j].length);
  }
  return system[(j + 1) * stride - 1] ** 2 / pivot;
}

/** The score looks only at λ = ∞, and so mostly at the smoothest bend. This sees a curve with many turns as well. */
function likeliestBend(
  system: Float64Array,
  size: number,
  trace: number,
  scale: number,
): Omit<NonNullable<Score["bend"]>, "z"> {
  const factor = new ArrowFactor(squareShape(size));
  const [ridge, work] = [new Float64Array(size), new Float64Array(size)];
  let best = { gain: -Infinity, logLambda: 0 };
  const least = Math.min(...ridge.map((_, a) => Math.abs(system[a * (size + 2)])));
  const end = Math.max(Math.log(least / trace) - GRID.below, -GRID.longest);
  for (let shift = GRID.above; shift >= end; shift -= GRID.step) {
    const lambda = trace * Math.exp(shift);
    if (!factor.factorize(system, ridge.fill(lambda))) break;
    factor.forward(arrowRightSide(factor.shape, system, work));
    let gain = dot(work, work) / scale;
    for (let a = 0; a < size; a++) gain -= Math.log(factor.pivot(a) ** 2 / lambda);
    if (gain > best.gain) best = { gain, logLambda: Math.log(lambda) };
  }
  return best;
}

export class Scorer {
  private readonly working: WorkingModel;
  /** The diagonal of λⱼSⱼ, for each variance of the border that was estimated. */
  private readonly shares: Float64Array[];
  /** Twice the information about the logs of those variances, factorized. */
  private readonly information: ArrowFactor;

  constructor(private readonly fit: PqlFit) {
    const { rows, setup, expansion, solver } = fit;
    const { transform, shape, penalized } = setup.space;
    this.working = new WorkingModel(rows, transform.expand(expansion.origin));
    const { stiffness } = solver;
    this.shares = Array.from(solver.lambda, (_, j) => solver.share(j).slice(0, penalized)).filter(
      (share, j) => setup.low[j] < setup.high[j] && share.some((value) => value > 0),
    );
    const count = this.shares.length;
    const inverse = solver.inverted();
    const matrix = new Float64Array(count * (count + 1));
    const row = new Float64Array(penalized);
    for (let a = 0; a < penalized; a++) {
      for (let b = 0; b < penalized; b++)
        row[b] = (+(a === b) / stiffness[a] - inverse[a * (shape.border + 1) + b]) ** 2;
      this.shares.forEach((left, i) => {
        for (let j = 0; j < count && left[a] > 0; j++)
          matrix[i * (count + 1) + j] += left[a] * dot(this.shares[j], row);
      });
    }
    this.information = new ArrowFactor(squareShape(count));
    // The ridge is for a λ that has run off to ∞, of which the data say nothing.
    this.information.factorize(matrix, new Float64Array(count).fill(1e-10));
  }

  private remainderOf(candidate: Candidate): Remainder {
    const { solver, setup } = this.fit;
    const { directions, layout } = candidate.probe;
    const { gram, cross } = this.working.productsWith(candidate);
    const [count, size] = [directions.length, layout.shape.border];
    const rawSize = cross.length / size;
    const byColumn = new Float64Array(size * count);
    for (let d = 0; d < count; d++) for (let a = 0; a < size; a++) byColumn[a * count + d] = directions[d][a];
    const turned = new Float64Array(rawSize * count);
    multiplyDense(cross, byColumn, size, turned);

    const sums = arrowRightSide(layout.shape, gram);
    const system = new Float64Array(count * (count + 1));
    const overlaps: Float64Array[] = [];
    const raw = new Float64Array(rawSize);
    const squares = directions.map((direction, d) => {
      for (let a = 0; a < rawSize; a++) raw[a] = turned[a * count + d];
      const overlap = setup.space.transform.project(raw);
      // The rows were weighed one Newton step short of the fit.
      system[d * (count + 1) + count] = dot(direction, sums) - dot(overlap, solver.step);
      overlaps.push(solver.factor.forward(overlap));
      const weighed = multiplyArrow(layout.shape, gram, direction);
      for (let e = 0; e <= d; e++) {
        const entry = dot(weighed, directions[e]) - dot(overlap, overlaps[e]);
        system[d * (count + 1) + e] = entry;
        system[e * (count + 1) + d] = entry;
      }
      return dot(weighed, direction);
    });
    return { system, overlaps, squares };
  }

  private scoreBend({ system, overlaps }: Remainder, first: number): Score["bend"] {
    const { solver, scale } = this.fit;
    const stride = overlaps.length + 1;
    const size = overlaps.length - first;
    const own = new Float64Array(size * (size + 1));
    const shared = new Float64Array(this.shares.length);
    const reach = new Float64Array(this.fit.setup.space.penalized);
    let [trace, squares, frobenius] = [0, 0, 0];
    for (let d = 0; d < size; d++) {
      const row = system.subarray((first + d) * stride + first, (first + d + 1) * stride);
      own.set(row, d * (size + 1));
      trace += row[d];
      squares += row[size] ** 2;
      for (let e = 0; e < size; e++) frobenius += row[e] ** 2;
      const response = solver.factor.back(overlaps[first + d]);
      for (let a = 0; a < reach.length; a++) reach[a] += response[a] ** 2;
    }
    for (let j = 0; j < shared.length; j++) shared[j] = dot(this.shares[j], reach);
    const information = frobenius - dot(this.information.forward(shared), shared);
    if (!(trace > 0 && information > SPANNED * frobenius)) return undefined;
    return { z: (squares / scale - trace) / Math.sqrt(2 * information), ...likeliestBend(own, size, trace, scale) };
  }

  score(candidate: Candidate): Score {
    const { lines, directions } = candidate.probe;
    const remainder = this.remainderOf(candidate);
    // The intercept spans the constant, unless the candidate is missing somewhere. Then those rows say nothing about it.
    eliminate(remainder, 0);
    const line = { chiSquare: 0, df: 0 };
    for (let j = 1; j <= lines; j++) {
      const gain = eliminate(remainder, j);
      if (gain === undefined) continue;
      line.chiSquare += gain / this.fit.scale;
      line.df++;
    }
    return { line, bend: directions.length > 1 + lines ? this.scoreBend(remainder, 1 + lines) : undefined };
  }
}
