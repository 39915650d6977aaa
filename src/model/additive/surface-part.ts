// A tensor product or a thin plate spline as a part of a model. With a factor as `by`, each level has its own copy.
import type { Surface } from "../../basis/surface.ts";
import { buildSurface } from "../../basis/surface-kinds.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { gather } from "../../math/vector.ts";
import { levelsOf, orderIn, outside, type Part, productAt, type SurfaceSpec } from "./parts.ts";
import type { Variable } from "./variables.ts";

const PROBES = 64;
/** Multiples of these, less their whole parts, fill a cube evenly. */
const strideOf = (axis: number): number => Math.sqrt(axis * axis + 2);

function probesOf({ ranges, runs, span, write }: Surface): SparseRows {
  const x = ranges.map(([low, high], m) =>
    new Float64Array(PROBES).map((_, i) => low + (high - low) * (((i + 1) * strideOf(m)) % 1)),
  );
  const rows = createRows(PROBES, runs.length * span);
  const firsts = new Uint32Array(PROBES);
  write(
    x,
    x.map(() => 0),
    firsts,
    rows.values,
    0,
    rows.width,
  );
  const columnAt = (i: number, a: number): number => firsts[i] + runs[Math.floor(a / span)] + (a % span);
  return { ...rows, columns: rows.columns.map((_, at) => columnAt(Math.floor(at / rows.width), at % rows.width)) };
}

export function surfacePart(spec: SurfaceSpec, variables: Variable[]): Part {
  const { covariates, by } = spec;
  const surface = buildSurface(spec.basis);
  const { size, span, runs } = surface;
  const levels = levelsOf(variables, by);
  const multipliers = by === undefined || levels ? [] : [by];
  const firsts = new Uint32Array(BLOCK_ROWS);
  return {
    spec,
    smooth: {
      ...surface,
      sums: (frame) => surface.sums(covariates.map((own) => frame[own])),
      probes: () => probesOf(surface),
    },
    size: size * (levels?.length ?? 1),
    span,
    runs,
    variables: by === undefined ? covariates : [...covariates, by],
    write(frame, rows, { starts, segment, segments, values, slot, width, first }, derivative) {
      const orders = covariates.map((own) => orderIn(derivative, own));
      const outer = outside(derivative, covariates);
      surface.write(
        covariates.map((own) => gather(frame[own], rows)),
        orders,
        firsts,
        values,
        slot,
        width,
      );
      for (let i = 0; i < rows.length; i++) {
        const start = first + firsts[i] + (levels ? frame[by as number][rows[i]] * size : 0);
        for (let r = 0; r < runs.length; r++) starts[segment + i * segments + r] = start + runs[r];
        if (multipliers.length === 0 && !outer?.length) continue;
        const multiplier = productAt(frame, multipliers, rows[i], outer);
        for (let a = 0; a < span * runs.length; a++) values[slot + i * width + a] *= multiplier;
      }
    },
  };
}
