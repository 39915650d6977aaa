// Which fits of a curve with a knot at every point go by its states, in linear time. Small ones with well spread knots
// go by the banded or the additive form, whose batches have kernels.
import { distinctValues, gridSize } from "../basis/grid.ts";
import { spanFor } from "../basis/options.ts";
import { onGrid, readSmoothTerm, type SmoothTerm } from "../basis/smooth-basis.ts";
import type { StateSpec } from "../basis/states.ts";
import { checkLimit } from "../data/limits.ts";
import type { AdditiveData } from "../fit/additive/data.ts";
import { type BoundTerm, resolveTerms } from "../fit/additive/terms.ts";
import { evenlySpaced, extent } from "../math/vector.ts";
import { INTERCEPT } from "../model/model.ts";
import { type StateTerm, stateTerm } from "../model/states/state-model.ts";
import { isBanded, type SmoothOptions } from "./smooth.ts";

const MOST_DENSE_KNOTS = 150;
const MOST_BANDED_KNOTS = 9998;
/** Knots closer than this share of their range cost the other forms digits. */
const NEAR_TIE = 1e-6;
/** So do differences of a high order over a long grid, once (knots)^order passes this. */
const MOST_STIFFNESS = 1e9;
const MOST_BANDED_ORDER = 4;

/** Whether it is the cubic smoothing spline or a Whittaker smoother, with one penalty. */
function hasStates({ form, plain, isWhittaker, variances }: SmoothTerm): boolean {
  const { type, degree, knots, orders } = plain;
  if (knots !== "all" || orders.length > 1 || variances) return false;
  return (
    isWhittaker || ((form === "plain" || form === "natural") && type === "osullivan" && degree === 3 && orders[0] === 2)
  );
}

/** `x` may have missing values. Undefined if it has fewer than two distinct ones. */
function stateSpec({ plain, isWhittaker }: SmoothTerm, name: string, x: Float64Array): StateSpec | undefined {
  const values = distinctValues(x, plain.range);
  if (values.length < 2) return undefined;
  const ends = spanFor(plain, name, [values[0], values[values.length - 1]]);
  const count = isWhittaker ? gridSize(values, name) : values.length;
  checkLimit("knots", count);
  const order = plain.orders[0];
  return isWhittaker
    ? { type: "whittaker", order, knots: evenlySpaced(...ends, count) }
    : { type: "natural", order, knots: values };
}

/** Whether a form that holds up to `most` knots serves these. */
function suitsOtherForms({ type, order, knots }: StateSpec, most: number): boolean {
  const count = knots.length;
  if (count > most) return false;
  if (type === "whittaker") return order <= MOST_BANDED_ORDER && count ** order <= MOST_STIFFNESS;
  const least = NEAR_TIE * (knots[count - 1] - knots[0]);
  return knots.every((knot, j) => !(knot - knots[j - 1] < least));
}

/** The model on states, if it is one such curve beside an intercept and linear terms, and too much for the dense form. */
export function asStates(terms: BoundTerm[], data: AdditiveData, formula: string | undefined): StateTerm | undefined {
  const linear = terms.slice(0, -1);
  const curve = terms[terms.length - 1];
  if (curve.kind !== "smooth" || curve.by !== undefined || !hasStates(curve.term)) return undefined;
  if (linear[0]?.label !== INTERCEPT || linear.some(({ kind }) => kind !== "linear")) return undefined;
  const x = data.frame[curve.variable];
  const name = data.variables[curve.variable].label;
  spanFor(curve.term.plain, name, extent(x));
  const spec = stateSpec(curve.term, name, x);
  if (!spec || suitsOtherForms(spec, MOST_DENSE_KNOTS)) return undefined;
  return stateTerm(data.variables, resolveTerms(linear, data, formula, new Map()).spec.parts, curve, spec);
}

type CurveOptions = Omit<SmoothOptions, "weights" | "offset" | "trials">;

export const isEveryPoint = ({ basis, knots }: CurveOptions): boolean =>
  basis === "whittaker" || (knots === "all" && (basis === "natural" || isBanded({ basis })));

/** The options that give the same curve on a plain basis, if the banded form serves it at these x. */
export function asBanded<Options extends CurveOptions>(
  options: Options,
  name: string,
  x: Float64Array,
): Options | undefined {
  if (!isBanded({ ...options, basis: "pspline" })) return undefined;
  const term = readSmoothTerm(options);
  if (hasStates(term)) {
    const spec = stateSpec(term, name, x);
    if (!spec || !suitsOtherForms(spec, MOST_BANDED_KNOTS)) return undefined;
    if (spec.type === "natural") return { ...options, basis: "osullivan" };
  }
  if (!term.isWhittaker) return isBanded(options) ? options : undefined;
  const values = distinctValues(x);
  if (values.length < 2) return undefined;
  const range = spanFor(term.plain, name, [values[0], values[values.length - 1]]);
  return {
    ...options,
    basis: "pspline",
    degree: 1,
    knots: "uniform",
    k: onGrid(term.plain, name, x).k,
    order: term.plain.orders,
    range,
  };
}
