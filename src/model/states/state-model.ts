// A fitted curve with a knot at every point, beside any linear terms. Everything about it is linear in the knots.
import { buildStates, type StateBasis, type StateSpec } from "../../basis/states.ts";
import { InputError } from "../../data/errors.ts";
import { createBand } from "../../math/band.ts";
import { findInterval } from "../../math/sorted.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { type KnotSums, StateFilter } from "../../math/state-filter.ts";
import { evenlySpaced, sum } from "../../math/vector.ts";
import { Layout } from "../additive/layout.ts";
import { LayoutModel, type LayoutParts } from "../additive/layout-model.ts";
import { orderIn, outside, type Part, type PartSpec, type SmoothSpec } from "../additive/parts.ts";
import type { Variable } from "../additive/variables.ts";
import { print } from "../formula/syntax.ts";
import type { Concurvity, Covariance, Model } from "../model.ts";
import { referenceDfOf, type SmoothForm } from "../smooth-form.ts";
import { StateCovariance, valueAt } from "./covariance.ts";

export interface StateTerm {
  label: string;
  variable: number;
  basis: StateBasis;
  layout: Layout;
}

const MOST_PROBES = 200;
/** The test of a longer curve reads it at this many knots. */
const MOST_TESTED = 2000;

function statePart(label: string, variable: number, basis: StateBasis): Part {
  const { count, size } = basis;
  const { knots } = basis.spec;
  const span = size + 1;
  const ends = [knots[0], knots[count - 1]];
  // Those who read a layout learn from this that the part is a curve, and of which variable.
  const spec: SmoothSpec = {
    kind: "smooth",
    label,
    variable,
    form: "plain",
    basis: { type: "pspline", degree: 1, orders: [1], breaks: ends },
  };
  const refuse = (): never => {
    throw new Error("a curve on states has no dense form");
  };
  function probes(): SparseRows {
    const points = evenlySpaced(ends[0], ends[1], Math.min(MOST_PROBES, 2 * count));
    const rows = createRows(points.length, span);
    points.forEach((x, i) => {
      const j = findInterval(knots, x);
      basis.writeRow(j, x, 0, rows.values, i * span);
      for (let a = 0; a < span; a++) rows.columns[i * span + a] = j * size + a;
    });
    return rows;
  }
  return {
    spec,
    size: count * size,
    span,
    isBanded: true,
    variables: [variable],
    smooth: {
      k: count,
      knots: ends,
      probes,
      publish: (states) => knots.map((_, j) => states[(j + 1) * size - 1]),
      rowOf: basis.onValues,
      sums: refuse,
      directions: refuse,
    },
    write(frame, rows, { starts, segment, segments, values, slot, width, first }, derivative) {
      for (let i = 0; i < rows.length; i++) {
        const x = frame[variable][rows[i]];
        const j = findInterval(knots, x);
        const at = slot + i * width;
        starts[segment + i * segments] = first + j * size;
        if (outside(derivative, [variable])?.length) values.fill(0, at, at + span);
        else basis.writeRow(j, x, orderIn(derivative, variable), values, at);
      }
    },
  };
}

/** `linear` starts with the intercept. */
export function stateTerm(
  variables: Variable[],
  linear: PartSpec[],
  { label, variable }: Pick<StateTerm, "label" | "variable">,
  spec: StateSpec,
): StateTerm {
  const basis = buildStates(spec);
  const part = statePart(label, variable, basis);
  const layout = new Layout({ variables, parts: [...linear, part.spec] }, { parts: [part] });
  return { label, variable, basis, layout };
}

/** The linear columns, the intercept aside. */
export const linearCount = ({ parts }: Layout): number => parts[parts.length - 1].first - 1;

export interface StateParts extends LayoutParts {
  term: StateTerm;
  coefficients: Float64Array;
  /** With Fisher's weights. Their response is not read. */
  sums: KnotSums;
  /** The share of the rows at each knot, by which the curve is centred. */
  shares: Float64Array;
  /** On the states. */
  lambda: number;
  scale: number;
}

/** tr F: the leverages of the knots, and of the rows' departures from their knots. */
export function traceOf(filter: StateFilter, { weights, means, within }: KnotSums): number {
  const { linear } = filter;
  const { count, size } = filter.space;
  const width = 2 * size + linear;
  let trace = 0;
  const add = (j: number, value: number, loadings: Float64Array): void => {
    for (let at = 0; at < loadings.length; at += width) {
      let loading = loadings[at + value];
      for (let l = 0; l < linear; l++) loading += means[j * (linear + 1) + l] * loadings[at + 2 * size + l];
      trace += weights[j] * loading * loading;
    }
  };
  filter.visitCovariances((j, loadings) => {
    add(j, size - 1, loadings);
    if (j < count - 2) return;
    add(j + 1, 2 * size - 1, loadings);
    for (let at = 2 * size; at < loadings.length; at += width) {
      for (let r = 0; r < linear; r++) {
        let loading = 0;
        for (let l = r; l < linear; l++) loading += within.values[r * within.stride + l - r] * loadings[at + l];
        trace += loading * loading;
      }
    }
  });
  return trace;
}

export class StateModel extends LayoutModel implements Model {
  readonly covariance: Covariance;

  /** `filter` is factorized at the fit, if the caller has one to give away. */
  constructor(
    override readonly parts: StateParts,
    filter: StateFilter = StateModel.factorized(parts, parts.lambda),
  ) {
    super(parts, parts.coefficients);
    this.covariance = new StateCovariance(filter, parts.sums, parts.shares, parts.scale);
  }

  private static factorized({ term, sums }: StateParts, lambda: number): StateFilter {
    return new StateFilter(term.basis, linearCount(term.layout)).factorize(sums, lambda);
  }

  smoothForms(): SmoothForm[] {
    const { coefficients, covariance } = this;
    const { term, sums } = this.parts;
    const shape = { linear: linearCount(term.layout), space: term.basis };
    const { count } = term.basis;
    const root = createBand(Math.min(count, MOST_TESTED), 1);
    const edge = (i: number): number => Math.floor((i * count) / root.size);
    for (let i = 0; i < root.size; i++) root.values[i] = Math.sqrt(sum(sums.weights.subarray(edge(i), edge(i + 1))));
    const places = root.values.map((_, i) => 1 + valueAt(shape, (edge(i) + edge(i + 1) - 1) >> 1));
    const dense = new Float64Array(coefficients.length);
    return [
      {
        label: term.label,
        coefficients: places.map((at) => coefficients[at]),
        root,
        covary(v) {
          dense.fill(0);
          for (let i = 0; i < v.length; i++) dense[places[i]] = v[i];
          covariance.multiply(dense, false);
          return places.map((at) => dense[at]);
        },
        referenceDf: referenceDfOf(this) - 1 - shape.linear,
      },
    ];
  }

  shiftedEdf(shift: number): number {
    const { parts } = this;
    return traceOf(StateModel.factorized(parts, parts.lambda * Math.exp(shift)), parts.sums);
  }

  concurvity(): Concurvity[] {
    const { label, layout } = this.parts.term;
    if (linearCount(layout) === 0) return [{ label, observed: 0, worst: 0 }];
    throw new InputError(`concurvity is not available for ${label}, which has a knot at every point; give it a k`);
  }

  save(): { kind: string } {
    const { term, layout, coefficients, sums, shares, ...plain } = this.parts;
    const { type, order, knots } = term.basis.spec;
    const linear = linearCount(layout);
    const { within } = sums;
    const saved = {
      kind: "states",
      ...plain,
      variables: layout.spec.variables.map((own) => ({ ...own, expression: print(own.expression, true) })),
      parts: layout.spec.parts.slice(0, -1),
      curve: { label: term.label, variable: term.variable, type, order, knots: Array.from(knots) },
      coefficients: Array.from(coefficients),
      shares: Array.from(shares),
      weights: Array.from(sums.weights),
      means: Array.from(sums.means.filter((_, at) => at % (linear + 1) < linear)),
      within: Array.from(within.values.filter((_, at) => at % within.stride < linear)),
    };
    return saved;
  }
}
