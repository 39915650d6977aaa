import type { SmoothTermOptions } from "./smooth-basis.ts";
import type { Surface, SurfaceTerm } from "./surface.ts";
import { buildTensor, readTensor, type TensorSpec } from "./tensor.ts";
import { buildThinPlate, type ThinPlateSpec } from "./thin-plate/surface.ts";
import { readThinPlate } from "./thin-plate/term.ts";

/** All that is needed to rebuild a surface, as plain data. */
export type SurfaceBasisSpec = TensorSpec | ThinPlateSpec | OwnSurfaceSpec;
export type SurfaceType = (TensorSpec | ThinPlateSpec)["type"];

/** A surface that a method builds, saves and loads by itself, so that the main entry need not ship it. */
export interface OwnSurfaceSpec extends Surface {
  type: "own";
}

interface SurfaceKind {
  /** What its label starts with. */
  call: string;
  read(options: SmoothTermOptions[], dimensions: number): SurfaceTerm;
}

export const SURFACES: Record<SurfaceType, SurfaceKind> = {
  te: { call: "te", read: (options, dimensions) => readTensor("te", options, dimensions) },
  ti: { call: "ti", read: (options, dimensions) => readTensor("ti", options, dimensions) },
  "thin-plate": { call: "s", read: ([options], dimensions) => readThinPlate(options ?? {}, dimensions) },
};

export const buildSurface = (spec: SurfaceBasisSpec): Surface =>
  spec.type === "own" ? spec : spec.type === "thin-plate" ? buildThinPlate(spec) : buildTensor(spec);
