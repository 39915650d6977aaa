// One model's rows, solved at any λ, loss and weights by whichever method is quicker.
import { PenalizedSolver } from "../../../kernels/penalized-solver.ts";
import { rowWidth } from "../../../kernels/row-products.ts";
import { diagonalAt } from "../../../math/arrow.ts";
import { MOST_ROWS } from "../basis/formula.ts";
import { interiorPoint, type Solution } from "./interior.ts";
import { bestConstant, type RowLosses, typicalCurvature } from "./losses.ts";
import { kernelMatrix, movePairs } from "./pairs.ts";
import { factorizeSteadily, type Products } from "./products.ts";

/** Of the duality gap, and of the pairs' residuals. A rough solution will do to score a fold or to stand as a replicate. */
const TOLERANCES = { fine: { gap: 1e-14, pairs: 1e-8 }, rough: { gap: 1e-6, pairs: 1e-3 } };
const RIDGE = 1e-12;

export interface SolveOptions {
  precision: keyof typeof TOLERANCES;
  /** The slopes of a paired solution under the same weights. */
  start?: Float64Array;
  /** How many times each eliminated level counts. */
  multiplicity?: Float64Array;
}

export class LossSolver {
  private kernel?: { stiffness: Float64Array; matrix: Float64Array };
  private readonly origin: Float64Array;
  /** Of each unpenalized column, the weighted sum of its squares times the loss's typical curvature. */
  private readonly sizes: Float64Array;
  private readonly hasPairs: boolean;

  /** `gram` is X'WX under the user's weights, and `intercept` the working column of that, or −1. `knownProducts` is ZZ', if that is quick to find. */
  constructor(
    readonly products: Products,
    readonly losses: RowLosses,
    gram: Float64Array,
    private readonly intercept: number,
    private readonly knownProducts: () => Float64Array | undefined,
  ) {
    const { all, space } = products;
    const { shape, penalized } = space;
    const curvature = typicalCurvature(losses);
    this.sizes = this.stiffnessAt([]).map((_, j) =>
      j >= penalized && j < shape.border ? curvature * gram[diagonalAt(shape, j)] : 0,
    );
    this.origin = this.sizes.map((_, j) => (j === intercept ? bestConstant(losses) : 0));
    const isPlain = shape.levels === 0 && intercept === penalized && shape.border === penalized + 1;
    this.hasPairs = isPlain && all.count <= MOST_ROWS && rowWidth(all) ** 2 >= all.count;
  }

  private stiffnessAt(logLambda: ArrayLike<number>, multiplicity?: Float64Array): Float64Array {
    return Object.assign(new PenalizedSolver(this.products.space), { multiplicity }).setLambda(logLambda).stiffness;
  }

  /** A multiple of every λ only scales the kernel, so one matrix serves a whole path. */
  private *byPairs(stiffness: Float64Array, losses: RowLosses, { precision, start }: SolveOptions) {
    const { products, intercept } = this;
    const isMultiple = (of: Float64Array): boolean =>
      of.every((value, j) => j === intercept || Math.abs((value * stiffness[0]) / (of[0] * stiffness[j]) - 1) < 1e-12);
    if (!this.kernel || !isMultiple(this.kernel.stiffness)) {
      const known = this.knownProducts()?.map((product) => product / (2 * stiffness[0]));
      this.kernel = { stiffness, matrix: known ?? (yield* kernelMatrix(products, stiffness)) };
    }
    const { matrix, stiffness: made } = this.kernel;
    const slopes = start?.slice() ?? new Float64Array(losses.target.length);
    // As many moves as cost what the interior-point method would.
    const limits = { tolerance: TOLERANCES[precision].pairs, moves: 3 * rowWidth(products.all) ** 2 };
    const constant = yield* movePairs(matrix, made[0] / stiffness[0], losses, slopes, limits);
    if (constant === undefined) return undefined;
    const { weights, low, high, epsilon } = losses;
    const isFree = (slope: number, i: number): boolean =>
      slope > weights[i] * low[i] && slope < weights[i] * high[i] && (slope !== 0 || epsilon === 0);
    const beta = products.sums(slopes).map((value, j) => (j === intercept ? constant : value / (2 * stiffness[j])));
    return {
      beta,
      slopes,
      free: Uint8Array.from(slopes, (slope, i) => +isFree(slope, i)),
      converged: true,
      isPaired: true,
    };
  }

  *solve(logLambda: ArrayLike<number>, weights: Float64Array, options: SolveOptions): Generator<void, Solution> {
    const { products, origin, sizes } = this;
    const losses = { ...this.losses, weights };
    const stiffness = this.stiffnessAt(logLambda, options.multiplicity);
    const paired = this.hasPairs ? yield* this.byPairs(stiffness, losses, options) : undefined;
    if (paired) return paired;
    const penalty = { stiffness, origin, ridge: sizes.map((size) => RIDGE * size) };
    return yield* interiorPoint(products, losses, penalty, TOLERANCES[options.precision].gap);
  }

  /**
   * The smoother whose edf is Σ ∂ŷ/∂y. Only the free rows pass on a change of y, and one on a kink passes on all of it:
   * so with kinks the edf is the rank of those rows.
   */
  sensitivity(logLambda: ArrayLike<number>, weights: Float64Array, { free }: Solution): PenalizedSolver {
    const { products, losses, sizes } = this;
    const curvature = (losses.softness > 0 ? 1 : 1e7) * typicalCurvature(losses);
    const gram = products.gram(weights.map((weight, i) => (free[i] * weight * curvature) / 2));
    const solver = new PenalizedSolver(products.space).setLambda(logLambda);
    const ridge = (losses.softness > 0 ? 1e-9 : 1e-3) / weights.length;
    solver.stiffness.set(solver.stiffness.map((value, j) => value + ridge * sizes[j]));
    factorizeSteadily(solver.factor, gram, solver.stiffness);
    return solver;
  }

  /** Of each coefficient, as `sensitivity` has them. Only their sum in a term is right if the rows were counted. */
  freedoms(
    logLambda: ArrayLike<number>,
    weights: Float64Array,
    solution: Solution,
  ): Pick<PenalizedSolver, "edf" | "freedoms" | "balance"> {
    const { intercept, origin } = this;
    const solve = (): PenalizedSolver => this.sensitivity(logLambda, weights, solution);
    if (!solution.isPaired || this.losses.softness > 0 || logLambda.length > 1 || !solution.free.includes(1))
      return solve();
    const edf = this.edf(logLambda, weights, solution);
    return {
      edf,
      freedoms: () => origin.map((_, j) => (j === intercept ? 1 : (edf - 1) / intercept)),
      balance: () => solve().balance(),
    };
  }

  /** That of `sensitivity`. Under a kernel of high rank, distinct rows are independent, and need only be counted. */
  edf(logLambda: ArrayLike<number>, weights: Float64Array, solution: Solution): number {
    if (!this.hasPairs || this.losses.softness > 0) return this.sensitivity(logLambda, weights, solution).edf;
    const fingerprints = this.products.times(this.origin.map((_, j) => Math.sin(j + 1)));
    return Math.min(new Set(fingerprints.filter((_, i) => solution.free[i])).size, this.origin.length);
  }
}
