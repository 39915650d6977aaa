// The working residuals of an additive model, and the pattern that they leave along each smooth.
import { locate, type Places, rangeOf } from "../../basis/basis.ts";
import { isCyclic, wrap } from "../../basis/smooth-basis.ts";
import { BLOCK_ROWS, predictBlock } from "../../kernels/row-pass.ts";
import { gather, meanOf } from "../../math/vector.ts";
import type { ModelTerm } from "../../model/additive/layout.ts";
import type { SmoothSpec, SurfaceSpec } from "../../model/additive/parts.ts";
import { type Residuals, residualPattern } from "../growth.ts";
import type { Rows } from "./rows.ts";
import { surfacePatterns } from "./surface-growth.ts";

export type WorkingRows = ReturnType<typeof workingRows> & { rows: Rows; isSkewed?: boolean };

/** Each row's Fisher weight, and its score, which is that weight times its working residual. */
export function workingRows(rows: Rows, beta: Float64Array): { weights: Float64Array; scores: Float64Array } {
  const [weights, scores] = [0, 1].map(() => new Float64Array(rows.chosen.length));
  const eta = new Float64Array(BLOCK_ROWS);
  rows.eachNow((block, first) => {
    const values = { eta: predictBlock(block, beta, eta), response: block.response, weights: block.weights };
    rows.family.weigh(values, block.count, "fisher", weights.subarray(first), scores.subarray(first));
  });
  return { weights, scores };
}

/** The working residuals as a smooth sees them, for the check of its k. A numeric `by` turns them with its sign. */
function residualsFor(
  rows: Rows,
  spec: SmoothSpec | SurfaceSpec,
  { weights, scores, isSkewed }: WorkingRows,
  scale: number,
  level?: number,
): Omit<Residuals, keyof Places> {
  const by = spec.by === undefined ? undefined : gather(rows.data.frame[spec.by], rows.chosen);
  const share = (i: number): number => (!by ? 1 : level === undefined ? by[i] : +(by[i] === level));
  const own = weights.map((weight, i) => weight * share(i) ** 2);
  const typical = meanOf(own);
  return {
    isSkewed: isSkewed ?? rows.family.distribution.code !== 0,
    weights: own.map((weight) => weight / typical),
    residuals: scores.map((score, i) => (own[i] > 0 ? ((score * share(i)) / own[i]) * Math.sqrt(typical / scale) : 0)),
  };
}

export function residualsAlong(working: WorkingRows, spec: SmoothSpec, scale: number, level?: number): Residuals {
  const { rows } = working;
  const x = gather(rows.data.frame[spec.variable], rows.chosen);
  const places = locate(
    spec.basis.breaks,
    isCyclic(spec.form) ? x.map((value) => wrap(value, rangeOf(spec.basis))) : x,
  );
  return { ...places, ...residualsFor(rows, spec, working, scale, level) };
}

/** For each covariate of a term, how far the residuals of neighbours agree. None for a term that is not smooth. */
export function patternsOf(
  working: WorkingRows,
  { part: { spec, smooth }, level }: ModelTerm,
  scale: number,
): number[] {
  if (spec.kind === "smooth")
    return [residualPattern(spec.basis.breaks.length - 1, residualsAlong(working, spec, scale, level))];
  if (spec.kind !== "surface" || !smooth) return [];
  return surfacePatterns(working.rows, spec, smooth, residualsFor(working.rows, spec, working, scale, level));
}
