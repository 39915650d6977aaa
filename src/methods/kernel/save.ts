// The saved form of a kernel machine: that of an additive model, with its kernels beside its other parts.
import { type SavedFit, save } from "../../api/saved.ts";
import type { AdditiveModel } from "../../model/additive/additive-model.ts";
import { featuresOf } from "./basis/features.ts";
import type { Machine } from "./kernel-fit.ts";

export const KIND = "kernel";

export function saveMachine({ record, model, facts }: Machine): SavedFit {
  const { parts } = (model as AdditiveModel).parts.layout.spec;
  const saved = {
    ...model.save(),
    ...facts,
    kind: KIND,
    parts: parts.filter((part) => !featuresOf(part)),
    kernels: parts.flatMap((part, place) => (featuresOf(part) ? [{ ...part, place, basis: featuresOf(part) }] : [])),
  };
  return save({ record, model: { ...model, save: () => saved } });
}
