// The adaptive penalty (Rodríguez-Álvarez et al. 2019, §4.1): each difference of a P-spline's coefficients has a λ of
// its own, and those follow a spline in the difference's index, whose coefficients are the term's λ.
import { createBand } from "../math/band.ts";
import type { SparseRows } from "../math/sparse-rows.ts";
import { evenlySpaced } from "../math/vector.ts";
import { type Basis, basisRows } from "./basis.ts";
import { buildBasis } from "./kinds.ts";

/** The spline of λ reaches this share of its range past each end, as mgcv's does. */
const MARGIN = 1e-3;

/** Ψ, with a row for each difference: `count` B-splines, cubic if there are enough of them. Rows sum to 1. */
export function varianceWeights({ size, spec }: Basis, count: number): SparseRows {
  const differences = size - spec.orders[0];
  const degree = Math.min(3, count - 1);
  const breaks = Array.from(evenlySpaced(-MARGIN, 1 + MARGIN, count - degree + 1));
  const at = new Float64Array(differences).map((_, i) => i / Math.max(differences - 1, 1));
  const rows = basisRows(buildBasis({ type: "pspline", degree, orders: [1], breaks }), at);
  return { ...rows, values: rows.values.map((value) => Math.max(value, 0)) };
}

/** The same basis, with the one penalty Σ local[i]·(difference i)². That is the adaptive penalty when its λ is 1. */
export function withLocalLambda(basis: Basis, local: Float64Array): Basis {
  const [{ root, unit, pins }] = basis.penalties;
  const level = Math.exp(local.reduce((sum, lambda) => sum + Math.log(lambda), 0) / local.length);
  const weighted = createBand(root.size, root.width);
  local.forEach((lambda, i) => {
    const by = Math.sqrt(lambda / level);
    for (let at = i * root.width; at < (i + 1) * root.width; at++) weighted.values[at] = by * root.values[at];
  });
  return { ...basis, penalties: [{ root: weighted, unit: unit * level, pins }] };
}
