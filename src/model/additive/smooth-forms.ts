// Each smooth of an additive model as its test sees it. None of this needs the rows.
import { ArrowFactor, rowStart } from "../../math/arrow.ts";
import type { Band } from "../../math/band.ts";
import { dot, gather } from "../../math/vector.ts";
import type { SmoothForm } from "../smooth-form.ts";
import type { AdditiveModel } from "./additive-model.ts";

/** The working columns of each smooth. */
export function smoothColumns({ parts: { layout, space } }: AdditiveModel): { label: string; own: number[] }[] {
  return layout.terms.flatMap(({ label, part }, index) =>
    part.smooth ? [{ label, own: space.columns.flatMap(({ term }, a) => (term === index ? [a] : [])) }] : [],
  );
}

/** The root of a gram's last `size` border columns, once the levels and the columns before them are projected out. */
export function trailingRoot(factor: ArrowFactor, gram: Float64Array, size: number): Band {
  const { border } = factor.shape;
  factor.factorize(gram, new Float64Array(factor.size), 1e-11, true);
  return { size, width: size, stride: border + 2, values: factor.values.subarray((border - size) * (border + 2)) };
}

/** As `trailingRoot`, of the columns `own` of a model, with `before` projected out. */
export function rootAmong({ parts: { space, gram } }: AdditiveModel, own: number[], before: number[] = []): Band {
  const order = [...before, ...own];
  const picked = new Float64Array(order.length * (order.length + 1));
  order.forEach((a, i) => {
    picked.set(gather(gram.subarray(rowStart(space.shape, a)), order), i * (order.length + 1));
  });
  return trailingRoot(new ArrowFactor({ border: order.length, levels: 0, block: 0 }), picked, own.length);
}

export function additiveForms(model: AdditiveModel): SmoothForm[] {
  const { space, beta, scale } = model.parts;
  const { stiffness } = model.solver;
  const smooths = smoothColumns(model);
  if (smooths.length === 0) return [];
  const inverse = model.solver.inverted();
  return smooths.map(({ label, own }) => {
    const covariance = own.map((a) => gather(inverse.subarray(rowStart(space.shape, a)), own));
    // 2F − F² = I − (VS)², and S is diagonal.
    let referenceDf = own.length;
    for (let b = 0; b < stiffness.length; b++) {
      const row = rowStart(space.shape, b);
      for (const a of own) referenceDf -= stiffness[a] * inverse[row + a] * (stiffness[b] * inverse[row + a]);
    }
    return {
      label,
      coefficients: gather(beta, own),
      root: rootAmong(model, own),
      covary: (v) => Float64Array.from(covariance, (row) => scale * dot(row, v)),
      referenceDf,
    };
  });
}
