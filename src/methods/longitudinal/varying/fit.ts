import { Fit, insideOf } from "../../../api/fit.ts";
import { suggestion } from "../../../data/checks.ts";
import { InputError, named, quote } from "../../../data/errors.ts";
import type { Band } from "../../../inference/band.ts";
import type { BandOptions } from "../../../inference/covariance-band.ts";
import type { Fitted } from "../../../inference/problem.ts";
import type { ModelTerm } from "../../../model/additive/layout.ts";
import { columnsOf } from "../../../model/additive/variables.ts";
import { type At, INTERCEPT } from "../../../model/model.ts";
import type { SelectionPath, VaryingModel } from "../../../model/varying-model.ts";

const partsOf = (fit: Fit): VaryingModel["parts"] => (insideOf(fit).model as VaryingModel).parts;

/** A fitted varying-coefficient model. */
export class VaryingFit extends Fit {
  readonly subjects: number;
  /** The covariates that were kept, in the order given: those with curves, and then the constant ones. */
  readonly selected: string[];
  /** Present if selection chose its own λ. */
  readonly path?: SelectionPath;

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    const { subjects, selected, path } = partsOf(this);
    this.subjects = subjects;
    this.selected = [...selected];
    this.path = structuredClone(path);
  }

  /**
   * One coefficient over time, with its band: by default at 200 even times.
   * @param name "(Intercept)", a covariate, or a factor's level as in "sex:male"
   */
  coefficient(name: string, times?: At, options: Omit<BandOptions, "include" | "exclude"> = {}): Band {
    return named("coefficient", () => {
      const { terms, spec } = partsOf(this).layout;
      const nameOf = ({ part, level }: ModelTerm): string => {
        const by = spec.variables[part.variables[1]];
        return by ? columnsOf(by)[0] + (level === undefined ? "" : `:${by.levels?.[level]}`) : INTERCEPT;
      };
      const curves = terms.filter(({ part }) => part.basis);
      const names = curves.map(nameOf);
      const levels = curves.filter((_, i) => names[i].startsWith(`${name}:`));
      const term = curves[names.indexOf(name)] ?? (levels.length === 1 ? levels[0] : undefined);
      if (term) return this.band(times, { ...options, include: term.label });
      throw new InputError(`${quote(name)} has no coefficient curve${suggestion(String(name), names)}`);
    });
  }
}
