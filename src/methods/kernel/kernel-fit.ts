import { Fit, insideOf, parametricOf, problemOf } from "../../api/fit.ts";
import type { SavedFit } from "../../api/saved.ts";
import type { Summary } from "../../api/summary.ts";
import { figure, fineFigure, page, summaryText } from "../../api/summary-text.ts";
import { checkOptionNames } from "../../data/checks.ts";
import { InputError, named } from "../../data/errors.ts";
import type { Fitted } from "../../inference/problem.ts";
import type { AdditiveModel } from "../../model/additive/additive-model.ts";
import { type At, evaluate, PREDICT_OPTIONS, type PredictOptions } from "../../model/model.ts";
import { expansionOf } from "./basis/expansion.ts";
import { featuresOf } from "./basis/features.ts";
import type { Kernel } from "./basis/functions.ts";
import type { Loss } from "./loss/losses.ts";
import type { Label } from "./options.ts";
import { saveMachine } from "./save.ts";
import type { Selector } from "./selectors.ts";
import { once } from "./steps.ts";

/** What a kernel machine has beside an additive model. */
export interface Facts {
  /** Absent under squared error or a family. */
  loss?: Loss;
  classes?: Label[];
  selector?: Selector;
}

export interface Machine extends Fitted {
  facts: Facts;
  dual?(): Float64Array;
}

export type KernelSummary = Kernel & { label: string };

const spelt = (fields: object): string[] =>
  Object.entries(fields).map(([name, value]) => `${name} ${[value].flat().map(figure).join(", ")}`);

function describeLoss({ name, ...width }: Loss, classes?: Label[]): string {
  const sides = classes ? [`${classes[1]} above 0 and ${classes[0]} below`] : [];
  return [`${name === "epsilon" ? "ε-insensitive" : name} loss`, ...spelt(width), ...sides].join(", ");
}

/** Under a loss other than squared error, `deviance` is the total loss, and a classifier predicts a score about ±1. */
export class KernelFit extends Fit {
  /** With its width, whether given or found. Absent under squared error or a family. */
  readonly loss?: Loss;
  /** Of a classifier: the class below 0, and the one above. */
  readonly classes?: Label[];
  readonly selector?: Selector;
  /** One for each kernel() term, with its gamma in the user's units. */
  readonly kernels: KernelSummary[];

  /** @internal */
  constructor(inside: Fitted) {
    const isDeferred = Object.getOwnPropertyDescriptor(inside.model, "covariance")?.get !== undefined;
    super(inside, isDeferred ? [] : undefined);
    // Its standard errors would ask for the covariance.
    if (isDeferred) Object.defineProperty(this, "parametric", { get: once(() => parametricOf(inside.model)) });
    const { loss, classes, selector } = structuredClone((inside as Machine).facts);
    this.loss = loss;
    this.classes = classes;
    this.selector = selector;
    this.kernels = (inside.model as AdditiveModel).parts.layout.spec.parts.flatMap((part) => {
      const features = featuresOf(part);
      return features ? [{ label: part.label, ...structuredClone(features.kernel) }] : [];
    });
  }

  /** @internal */
  override predict(at?: At, options: PredictOptions = {}): Float64Array {
    const expansion = expansionOf(insideOf(this).model as AdditiveModel);
    if (!expansion) return super.predict(at, options);
    return named("predict", () => {
      checkOptionNames(options, PREDICT_OPTIONS);
      return evaluate(expansion.design(at, options), expansion.coefficients);
    });
  }

  /** The class at each point, or null where a value is missing. */
  classify(at?: At, options: Pick<PredictOptions, "exclude"> = {}): (Label | null)[] {
    return named("classify", () => {
      const { classes } = this;
      if (!classes) throw new InputError('only a fit under loss "hinge" has classes; use predict');
      return Array.from(this.predict(at, options), (score) => (Number.isNaN(score) ? null : classes[+(score > 0)]));
    });
  }

  /**
   * The a of each row, in line with `fitted()`. A kernel term is Σ aᵢ·k(x, xᵢ)/λ, less its mean, and the support vectors
   * are the rows where a is not 0.
   */
  dual(): Float64Array {
    return named("dual", () => {
      problemOf(this);
      const { dual } = insideOf(this) as Machine;
      if (!dual) throw new InputError("under squared error the dual coefficients are the weighted residuals");
      return dual();
    });
  }

  override summary(): Summary {
    const summary = { ...super.summary() };
    const { loss, classes, selector } = this;
    const { response, n, edf, deviance, criterion, diagnostics } = summary;
    const lines = summaryText({ ...summary, diagnostics: { ...diagnostics, warnings: [] } }).split("\n");
    if (loss) {
      const cv = Number.isNaN(criterion.value) ? "" : `, held-out mean ${figure(criterion.value)}`;
      lines[0] = `${response}: ${describeLoss(loss, classes)}, ${lines[0].slice(lines[0].lastIndexOf(`n = ${n}`))}`;
      lines.splice(-2, 2, `edf ${edf.toFixed(2)}, total loss ${fineFigure(deviance)}${cv}`);
    }
    const kernels = this.kernels.map(({ label, type, ...shape }) => `${label}: ${[type, ...spelt(shape)].join("; ")}`);
    const text = page(
      [...lines, ...kernels, ...(selector ? [`λ by ${selector.toUpperCase()}`] : [])],
      diagnostics.warnings,
    );
    return Object.defineProperty(summary, "toString", { value: () => text });
  }

  /** What this entry's `load` takes. It holds no responses, but a kernel's sites are rows of its covariates. */
  override toJSON(): SavedFit {
    return saveMachine(insideOf(this) as Machine);
  }
}
