// One smoothing spline for each coefficient (Chiang, Rice and Wu 2001), from the sums of a design whose only curve is
// the intercept and whose constants are each covariate times the response.

import shader from "../../../../shaders/component-solve.wgsl";
import cholesky from "../../../../shaders/lib/dense-root.wgsl";
import randomLibrary from "../../../../shaders/lib/random.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { ArrowFactor } from "../../../math/arrow.ts";
import { RandomStream, Stream } from "../../../math/random.ts";
import { addAt } from "../../../math/runs.ts";

export interface ComponentViews {
  gram: Float64Array;
  drawn: Float64Array;
  /** Subject by subject, with the intercept's 1 first. */
  covariates: Float64Array;
  /** Set by set of λ, and curve by curve. The results are laid out alike. */
  ridges: Float64Array;
  /** In a REPLICATE, the standard deviation of what is added to each right-hand side. */
  spread: Float64Array;
  coefficients: Float64Array;
  /** Of each curve of a REPLICATE. */
  edf: Float64Array;
}

export interface ComponentShape {
  REPLICATE: number;
  k: number;
  curves: number;
  subjects: number;
  sets: number;
  /** 0 if the data are so clean that rounding the coefficients would show. */
  suits_float32: number;
}

/** The parts of an estimate that every λ shares. */
export class PseudoResponses {
  /** The root of E, the mean of xx' over the subjects. */
  readonly moments: ArrowFactor;
  /** B'WZ, curve by curve, where Z = E⁻¹x·y. */
  readonly sides: Float64Array;
  private readonly matrix: Float64Array;

  constructor(private readonly shape: Pick<ComponentShape, "k" | "curves">) {
    this.moments = new ArrowFactor({ border: shape.curves, levels: 0, block: 0 });
    this.sides = new Float64Array(shape.curves * shape.k);
    this.matrix = new Float64Array(shape.k * (shape.k + 1));
  }

  /** False if E is singular. */
  update({ gram, drawn, covariates }: Pick<ComponentViews, "gram" | "drawn" | "covariates">): boolean {
    const { k, curves } = this.shape;
    const stride = k + curves + 1;
    const products = new Float64Array(curves * (curves + 1));
    for (let i = 0, at = 0; i < drawn.length; i++, at += curves)
      for (let a = 0; a < curves; a++)
        addAt(products, a * (curves + 1), drawn[i] * covariates[at + a], covariates, at, curves);
    if (
      !this.moments.factorize(
        products.map((value) => value / products[0]),
        new Float64Array(curves),
        1e-10,
      )
    )
      return false;
    for (let c = 0; c < k; c++) {
      this.matrix.set(gram.subarray(c * stride, c * stride + k), c * (k + 1));
      const mixed = this.moments.solve(gram.slice(c * stride + k, c * stride + k + curves));
      for (let a = 0; a < curves; a++) this.sides[a * k + c] = mixed[a];
    }
    return true;
  }

  /** B'WB plus a ridge. */
  factorize(factor: ArrowFactor, ridge: Float64Array): boolean {
    return factor.factorize(this.matrix, ridge, 1e-11);
  }
}

export function freedomsOf(factor: ArrowFactor, ridge: Float64Array): Float64Array {
  const inverse = factor.invert();
  return ridge.map((own, c) => 1 - own * inverse[c * (ridge.length + 2)]);
}

export const componentSolve: Kernel<ComponentViews, ComponentShape> = {
  name: "component-solve",
  shader: [randomLibrary, cholesky, shader].join("\n"),
  workspace: ({ k, curves, sets }) => ({
    root: { kind: "scratch", length: curves * (curves + 1) + sets * curves * k * (k + 1) },
    work: { kind: "scratch", length: (sets + 1) * curves * k },
  }),
  passes: ({ curves, sets }) => [
    { entry: "sum_products", lanes: curves * curves },
    { entry: "mix_sides", lanes: 1 },
    { entry: "smooth_curve", lanes: sets * curves },
  ],
  twin(views, shape, seed) {
    const { REPLICATE, k, curves, sets } = shape;
    const pseudo = new PseudoResponses(shape);
    const factor = new ArrowFactor({ border: k, levels: 0, block: 0 });
    const random = new RandomStream();
    return (item) => {
      if (!pseudo.update(views)) return Status.tooFewPoints;
      random.select(seed, item, Stream.penaltyNoise);
      for (let spline = 0, at = 0; spline < sets * curves; spline++, at += k) {
        const ridge = views.ridges.subarray(at, at + k);
        if (!pseudo.factorize(factor, ridge)) return Status.tooFewPoints;
        const own = views.coefficients.subarray(at, at + k);
        for (let c = 0; c < k; c++)
          own[c] =
            pseudo.sides[(spline % curves) * k + c] + (REPLICATE && views.spread[at + c] * random.normal(at + c));
        factor.solve(own);
        if (REPLICATE) views.edf[spline] = freedomsOf(factor, ridge).reduce((total, share) => total + share);
      }
      return Status.fitted;
    };
  },
};
