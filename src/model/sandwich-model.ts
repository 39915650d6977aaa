// A curve whose loss is not its likelihood, such as a quantile. With A the curvature of the penalized loss and J the
// variance of its gradient, the covariance is A⁻¹JA⁻¹ (Huber 1967). Adding scale·S to J counts the smoothing bias, and
// gives the usual scale·A⁻¹ when the loss is the likelihood.
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { absorbRow, type Band, backSolve, createBand, multiply, multiplyTransposed } from "../math/band.ts";
import { scaleBand, weightedRoot } from "../math/banded-rows.ts";
import { CurveModel, type CurveParts, type SavedCurve } from "./curve-model.ts";
import type { Covariance } from "./model.ts";
import { mergerFor, penaltiesOf } from "./penalties.ts";
import { RootCovariance } from "./root-covariance.ts";

/** The triangular root of A·M⁻¹·A, from those of A and M. It is dense. */
function precisionRoot(bread: Band, meat: Band): Band {
  const { size } = bread;
  checkLimit("dense coefficients", size);
  const root = createBand(size, size);
  for (let i = 0; i < size; i++) {
    const row = new Float64Array(size).fill(1, i, i + 1);
    backSolve(meat, row);
    absorbRow(root, 0, multiplyTransposed(bread, multiply(bread, row, row), row));
  }
  return root;
}

export class SandwichModel extends CurveModel {
  private sandwich?: Covariance;

  /** `meat` is the banded root of J, by rows of the basis's width. */
  constructor(
    parts: CurveParts,
    private readonly meat: Float64Array,
  ) {
    super(parts);
  }

  override get covariance(): Covariance {
    if (this.sandwich) return this.sandwich;
    const { basis, system, logLambda, scale } = this.parts;
    const { size, width } = basis;
    const { factor } = mergerFor(penaltiesOf(basis), system).merge(logLambda[0], logLambda[1]);
    const noise = { size, width, stride: width, values: this.meat };
    const bias = basis.penalties.map(({ root }, p) => scaleBand(root, Math.sqrt(scale * Math.exp(logLambda[p]))));
    const both = weightedRoot({ ...noise, starts: new Uint32Array(size + 1) }, new Float64Array(0), [noise, ...bias]);
    const around = (root: Band): RootCovariance => new RootCovariance(factor, root, 1, () => false);
    const [withBias, withoutBias] = [both, noise].map(around);
    const pick = (frequentist: boolean): RootCovariance => (frequentist ? withoutBias : withBias);
    this.sandwich = {
      variances: (rows, frequentist) => pick(frequentist).variances(rows, true),
      multiply: (v, frequentist) => pick(frequentist).multiply(v, true),
      colour: (draw, frequentist) => pick(frequentist).colour(draw, true),
      sampler: (departure) => new RootCovariance(precisionRoot(factor, both), noise, 1, () => false).sampler(departure),
    };
    return this.sandwich;
  }

  predictionLimits(): never {
    throw new InputError("this curve says nothing of how new observations scatter; fit a low and a high quantile");
  }

  override save(): SavedCurve & { meat: number[] } {
    return { ...super.save(), meat: Array.from(this.meat) };
  }
}
