// A curve that was fitted under a shape. It predicts as any other, but normal draws about it would not have the shape.
import { InputError } from "../data/errors.ts";
import type { Model } from "./model.ts";

export const SHAPE_NAMES = ["increasing", "decreasing", "convex", "concave", "non-negative"] as const;
export type Shape = (typeof SHAPE_NAMES)[number];

export function refuseDraws(shapes: Shape[]): never {
  throw new InputError(`its draws would not be ${shapes.join(" and ")}; use bootstrap, whose replicates are`);
}

export function addShapes(model: Model, shapes: Shape[]): Model {
  const saveCurve = model.save.bind(model);
  model.covariance.sampler = () => refuseDraws(shapes);
  return Object.assign(model, { save: () => ({ ...saveCurve(), shapes }) });
}
