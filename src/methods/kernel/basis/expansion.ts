// A model's kernel terms as plain sums of kernels. That form has no steady covariance, but predicts much sooner.
import { Layout } from "../../../model/additive/layout.ts";
import { LayoutModel } from "../../../model/additive/layout-model.ts";
import { basisOf } from "./features.ts";

/** Below this rank, a row of features costs little more than its kernels. */
const WORTHWHILE = 100;

class Expansion extends LayoutModel {}

function expand({ parts, coefficients }: LayoutModel): LayoutModel | undefined {
  const { layout, offsets, ranges, link, isGaussian } = parts;
  if (!layout.parts.some(({ spec }) => (basisOf(spec)?.size ?? 0) > WORTHWHILE)) return undefined;
  const plain = coefficients.slice();
  for (const { part, first, size } of layout.terms) basisOf(part.spec)?.unwhiten(plain.subarray(first, first + size));
  const specs = layout.spec.parts.map((spec) => {
    const basis = basisOf(spec)?.unwhitened();
    return basis && spec.kind === "surface" ? { ...spec, basis } : spec;
  });
  const own = new Layout({ ...layout.spec, parts: specs }, layout);
  return new Expansion({ layout: own, offsets, ranges, link, isGaussian }, plain);
}

const expansions = new WeakMap<LayoutModel, LayoutModel | undefined>();

export function expansionOf(model: LayoutModel): LayoutModel | undefined {
  if (!expansions.has(model)) expansions.set(model, expand(model));
  return expansions.get(model);
}
