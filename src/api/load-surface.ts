// Reads the bases of a saved model's curves and surfaces.
import { FORMS, isCyclic } from "../basis/smooth-basis.ts";
import type { SurfaceBasisSpec } from "../basis/surface-kinds.ts";
import { checkMargins, type MarginSpec } from "../basis/tensor.ts";
import { readSpec } from "./load-basis.ts";
import { readThinPlateSpec } from "./load-thin-plate.ts";
import type { Field } from "./saved.ts";

export function readCurveBasis(saved: Field): MarginSpec {
  const [form, basis] = [saved.get("form").choice(FORMS), readSpec(saved.get("basis"))];
  if (
    form !== "plain" &&
    ((isCyclic(form) && basis.breaks.length < 3) ||
      basis.type !== (form === "cyclic" ? "pspline" : "osullivan") ||
      (form !== "cyclic" && basis.degree !== 3))
  ) {
    saved.get("basis").fail(`one that carries a ${form} spline`);
  }
  return { form, basis };
}

export function readSurface(saved: Field, dimensions: number): SurfaceBasisSpec {
  const type = saved.get("type").choice(["te", "ti", "thin-plate"] as const);
  if (type === "thin-plate") return readThinPlateSpec(saved, dimensions);
  checkMargins(dimensions);
  const margins = saved.get("margins").list(readCurveBasis, dimensions);
  if (margins.some(({ basis }) => basis.orders.length > 1)) saved.get("margins").fail("of one penalty each");
  return { type, margins };
}
