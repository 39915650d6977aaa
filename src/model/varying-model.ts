// A fitted varying-coefficient model: an additive layout, its coefficients, and a covariance that is given by its roots.

import { massRoot } from "../basis/mass.ts";
import { InputError } from "../data/errors.ts";
import { addAt } from "../math/runs.ts";
import { multiplyRows, type SparseRows } from "../math/sparse-rows.ts";
import { dot } from "../math/vector.ts";
import { LayoutModel, type LayoutParts } from "./additive/layout-model.ts";
import { print } from "./formula/syntax.ts";
import type { Covariance, Model } from "./model.ts";
import type { SmoothForm } from "./smooth-form.ts";

/** A covariance as the sum of the outer products of these vectors. */
type Root = Float64Array[];

/** How the selected terms change with λ, from the largest λ down. */
export interface SelectionPath {
  lambda: number[];
  /** The mean squared error on subjects left out. */
  cv: number[];
  /** The size of each term that could be dropped, as its penalty measures it. */
  terms: { name: string; norms: number[] }[];
}

export interface VaryingParts extends LayoutParts {
  coefficients: Float64Array;
  /** Of the sandwich covariance, and of that with the smoothing bias. */
  sandwich: Root;
  withBias: Root;
  /** Of each term of the layout. */
  edf: number[];
  subjects: number;
  selected: string[];
  path?: SelectionPath;
}

/** Σ weightᵢ · vectorᵢ, written to `out`. */
function combine(root: Root, weights: ArrayLike<number>, out: Float64Array): void {
  out.fill(0);
  for (let i = 0; i < root.length; i++) addAt(out, 0, weights[i], root[i], 0, out.length);
}

function covarianceOf({ sandwich, withBias }: VaryingParts): Covariance {
  const rootOf = (frequentist: boolean): Root => (frequentist ? sandwich : withBias);
  return {
    variances(rows: SparseRows, frequentist: boolean): Float64Array {
      const along = new Float64Array(rows.count);
      // A missing point's row is NaN, even where nothing varies.
      const total = along.map((_, i) => 0 * Math.abs(rows.values[i * rows.width]));
      for (const v of rootOf(frequentist)) {
        multiplyRows(rows, v, along);
        for (let i = 0; i < total.length; i++) total[i] += along[i] ** 2;
      }
      return total;
    },
    multiply: (v, frequentist) =>
      combine(
        rootOf(frequentist),
        rootOf(frequentist).map((own) => dot(own, v)),
        v,
      ),
    colour: (noise, frequentist) => combine(rootOf(frequentist), noise.slice(), noise),
  };
}

export class VaryingModel extends LayoutModel implements Model {
  readonly covariance: Covariance;

  constructor(override readonly parts: VaryingParts) {
    super(parts, parts.coefficients);
    this.covariance = covarianceOf(parts);
  }

  /** A curve that was dropped has no test. */
  smoothForms(): SmoothForm[] {
    const { layout, edf, withBias } = this.parts;
    return layout.terms.flatMap(({ label, part, first, size }, t) => {
      if (!part.basis || edf[t] === 0) return [];
      const own = withBias.map((v) => v.subarray(first, first + size));
      const covary = (v: Float64Array): Float64Array => {
        combine(
          own,
          own.map((vector) => dot(vector, v)),
          v,
        );
        return v;
      };
      const root = { size, width: size, stride: size + 2, values: massRoot(part.basis.plain).values };
      return [{ label, coefficients: this.coefficients.slice(first, first + size), root, covary, referenceDf: edf[t] }];
    });
  }

  shiftedEdf(): never {
    throw new InputError("a varying-coefficient fit has no edf at another λ; use refit or sweep");
  }

  concurvity(): never {
    throw new InputError("a varying-coefficient fit has no concurvity; fit the same terms with gam");
  }

  save(): { kind: string } {
    const { layout, coefficients, sandwich, withBias, ...plain } = this.parts;
    const rows = (root: Root): number[][] => root.map((v) => Array.from(v));
    const saved = {
      kind: "varying",
      ...plain,
      variables: layout.spec.variables.map((variable) => ({
        ...variable,
        expression: print(variable.expression, true),
      })),
      parts: layout.spec.parts,
      coefficients: Array.from(coefficients),
      sandwich: rows(sandwich),
      withBias: rows(withBias),
    };
    return saved;
  }
}
