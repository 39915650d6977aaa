// A fitted additive model. Its coefficients are the raw ones, on which rows are sparse.
import { InputError } from "../../data/errors.ts";
import { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import type { Concurvity, Covariance, Model } from "../model.ts";
import type { SmoothForm } from "../smooth-form.ts";
import { concurvityOf } from "./concurvity.ts";
import { ArrowCovariance } from "./covariance.ts";
import { LayoutModel, type LayoutParts } from "./layout-model.ts";
import { saveAdditive } from "./save.ts";
import { additiveForms } from "./smooth-forms.ts";
import type { Space } from "./space.ts";

export interface AdditiveParts extends LayoutParts {
  space: Space;
  /** In working coordinates: the coefficients, and the gram with Fisher's weights. */
  beta: Float64Array;
  gram: Float64Array;
  logLambda: Float64Array;
  scale: number;
}

export class AdditiveModel extends LayoutModel implements Model {
  /** H + S at the fit, factorized. */
  readonly solver: PenalizedSolver;
  readonly covariance: Covariance;

  /** `solved` has factorized the same gram at the same λ. With many levels a second factor would be large. */
  constructor(
    override readonly parts: AdditiveParts,
    solved?: PenalizedSolver,
  ) {
    const { space, beta, gram, logLambda, scale } = parts;
    const transform = space.transform.plainly();
    super(parts, transform.expand(beta));
    this.solver = solved ?? new PenalizedSolver(space).setLambda(logLambda);
    if (!solved && !this.solver.factorize(gram))
      throw new InputError("the model's coefficients are not determined at this λ; use a larger λ or a smaller k");
    this.covariance = new ArrowCovariance(transform, this.solver, gram, scale);
  }

  smoothForms(): SmoothForm[] {
    return additiveForms(this);
  }

  shiftedEdf(shift: number): number {
    const { space, gram, logLambda } = this.parts;
    const solver = new PenalizedSolver(space).setLambda(logLambda.map((value) => value + shift));
    return solver.factorize(gram) ? solver.edf : this.solver.edf;
  }

  concurvity(): Concurvity[] {
    return concurvityOf(this);
  }

  save(): { kind: string } {
    return saveAdditive(this.parts);
  }
}
