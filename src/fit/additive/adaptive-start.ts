// A model that is one adaptive curve has a banded working model. So penalized quasi-likelihood (Rodríguez-Álvarez et al.
// 2019, appendix C) costs O(n + k) a pass, and leaves the dense search only its last steps.
import { varianceWeights } from "../../basis/adaptive.ts";
import { clamp } from "../../math/minimize.ts";
import { gather, sum } from "../../math/vector.ts";
import { penaltiesOf } from "../../model/penalties.ts";
import { solveAdaptive } from "../adaptive/search.ts";
import { systemByRotations } from "../reduction.ts";
import { curveAt, sortByInterval } from "../rows.ts";
import type { Expansion } from "./irls.ts";
import type { Setup } from "./setup.ts";

const MOST_PASSES = 25;
/** Of the weighted mean square of the change in η. */
const SETTLED = 1e-16;

/** The log λ to go on from, or undefined if the model is of another kind. `approach` gives a fit that is roughly right. */
export async function adaptiveStart(
  setup: Setup,
  approach: () => Promise<Expansion>,
): Promise<Float64Array | undefined> {
  const { run, space, first, low, high, knownScale } = setup;
  const { rows, layout } = setup.at(first);
  const [intercept, { spec, basis: smooth } = intercept] = layout.parts;
  const basis = smooth?.plain;
  const isCurve = layout.parts.length === 2 && intercept.variables.length === 0 && spec.kind === "smooth";
  if (!rows || !isCurve || spec.by !== undefined || rows.data.series || basis?.spec.variances !== first.length) return;
  const { data, family, chosen } = rows;
  const places = sortByInterval(basis, data.frame[spec.variable], chosen);
  const count = chosen.length;
  const sorted = (column: Float64Array | undefined, absent: number): Float64Array =>
    column ? gather(column, places.order) : new Float64Array(count).fill(absent);
  const [response, prior, offset] = [sorted(data.y, 0), sorted(data.weights, 1), sorted(data.offset, 0)];
  const [weights, scores] = [new Float64Array(count), new Float64Array(count)];
  const shared = { penalties: penaltiesOf(basis), weights: varianceWeights(basis, first.length) };
  const raw = space.transform.expand((await approach()).origin);
  const [level] = raw;
  let curve = curveAt(basis, raw.subarray(1), places);
  let x: Float64Array | undefined;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const eta = curve.map((value, i) => level + value + offset[i]);
    const deviance = family.weigh({ eta, response, weights: prior }, count, "fisher", weights, scores);
    const mean = sum(weights) / count;
    if (!Number.isFinite(deviance + Math.log(mean))) break;
    const shifts = Float64Array.from(space.units, (unit) => Math.log(unit * mean));
    const system = systemByRotations(basis, {
      ...places,
      weights: weights.map((weight) => weight / mean),
      response: curve.map((value, i) => value + (scores[i] / weights[i] || 0)),
    });
    const { point } = await solveAdaptive(
      { ...shared, system, knownScale: knownScale && knownScale / mean },
      {
        start: x?.map((value, j) => value - shifts[j]),
        given: Array.from(low, (least, j) => (least < high[j] ? null : least - shifts[j])),
        breathe: () => run.breathe(),
      },
    );
    if (!Number.isFinite(point.value)) break;
    x = point.logLambda.map((value, j) => value + shifts[j]);
    const next = curveAt(basis, point.coefficients, places);
    const change = sum(next.map((value, i) => weights[i] * (value - curve[i]) ** 2)) / count / mean;
    if (family.isLinear || change < SETTLED * point.scale) break;
    curve = next;
  }
  return x?.map((value, j) => clamp(value, low[j], high[j]));
}
