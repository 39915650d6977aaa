// A shape is a sign of one derivative. A polynomial lies within the range of its Bernstein coefficients, so signs of
// those, interval by interval, make the shape hold at every x and not only on a grid.
import { type Basis, polynomialAt, toUnitScale } from "../../basis/basis.ts";
import { checkChoice, reject } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { systemByRotations } from "../../fit/reduction.ts";
import { rightSide, rootOf } from "../../kernels/system.ts";
import { backSolve } from "../../math/band.ts";
import type { Inequalities } from "../../math/cone.ts";
import { addAt } from "../../math/runs.ts";
import { createRows, multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";
import type { Penalties } from "../../model/penalties.ts";
import { SHAPE_NAMES, type Shape } from "../../model/shaped.ts";

const SHAPES = {
  increasing: { derivative: 1, sign: 1 },
  decreasing: { derivative: 1, sign: -1 },
  convex: { derivative: 2, sign: 1 },
  concave: { derivative: 2, sign: -1 },
  "non-negative": { derivative: 0, sign: 1 },
};

export type { Shape };

export function readShapes(option: unknown): Shape[] {
  const list: unknown[] = Array.isArray(option) ? option : [option];
  if (list.length === 0) reject("shape", option, `one or more of ${SHAPE_NAMES.join(", ")}`);
  const named = list.map((name) => checkChoice("shape", name, SHAPE_NAMES));
  const shapes = SHAPE_NAMES.filter((name) => named.includes(name));
  const clash = shapes.findIndex((name, i) => i > 0 && SHAPES[name].derivative === SHAPES[shapes[i - 1]].derivative);
  if (clash > 0) throw new InputError(`shape has both "${shapes[clash - 1]}" and "${shapes[clash]}"; give one of them`);
  return shapes;
}

/** A linear function of the coefficients from `first` on. */
interface Reading {
  first: number;
  values: Float64Array;
}

const choose = (n: number, k: number): number => (k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k);

/** The Bernstein coefficients of a derivative on one interval. The first and the last are its values at the ends. */
function bernstein({ pieces, span, step }: Basis, interval: number, derivative: number): Reading[] {
  const degree = span - 1 - derivative;
  return Array.from({ length: degree + 1 }, (_, index) => ({
    first: interval * step,
    values: new Float64Array(span).map((__, a) => {
      let total = 0;
      for (let p = 0, factorial = 1; p <= index; factorial *= ++p) {
        const taylor = polynomialAt(pieces, (interval * span + a) * span, span, -0.5, derivative + p) / factorial;
        total += (taylor * choose(index, p)) / choose(degree, p);
      }
      return total;
    }),
  }));
}

/** The jump of the highest derivative at the start of an interval. */
function jump(basis: Basis, interval: number): Reading {
  const { span, step, spec } = basis;
  const [before, after] = [interval - 1, interval].map((i) => bernstein(basis, i, span - 1)[0]);
  const width = (i: number): number => spec.breaks[i + 1] - spec.breaks[i];
  const stretch = (width(interval) / width(interval - 1)) ** (span - 1);
  const values = new Float64Array(span + step).map(
    (_, a) => (after.values[a - step] ?? 0) - stretch * (before.values[a] ?? 0),
  );
  return { first: before.first, values };
}

/** In order of x. */
function readingsOf(basis: Basis, shape: Shape): Reading[] {
  const { derivative, sign } = SHAPES[shape];
  const intervals = Array.from({ length: basis.intervals }, (_, i) => i);
  if (derivative > basis.span) throw new InputError(`a step function cannot be ${shape}; use a degree of 1 or more`);
  // At a knot, a continuous derivative has one value. One that is smooth there lies between its neighbours.
  const smoothness = basis.span - basis.step - derivative;
  const ownOf = (i: number): Reading[] =>
    bernstein(basis, i, derivative).slice(
      +(smoothness > 0 && i > 0),
      smoothness > 1 && i < basis.intervals - 1 ? -1 : undefined,
    );
  const readings = derivative === basis.span ? intervals.slice(1).map((i) => jump(basis, i)) : intervals.flatMap(ownOf);
  return readings.map(({ first, values }) => {
    const length = Math.sqrt(dot(values, values));
    return { first, values: values.map((value) => (sign * value) / length) };
  });
}

function asRows(readings: Reading[]): SparseRows {
  const rows = createRows(readings.length, Math.max(1, ...readings.map(({ values }) => values.length)));
  readings.forEach(({ first, values }, i) => {
    rows.columns.set(
      Array.from(values, (_, a) => first + a),
      i * rows.width,
    );
    rows.values.set(values, i * rows.width);
  });
  return rows;
}

/** The coefficients of a straight line that rises by 1 over the basis. */
function risingLine(basis: Basis): Float64Array {
  const count = (basis.span + 1) * basis.intervals;
  const interval = new Uint32Array(count).map((_, i) => Math.floor(i / (basis.span + 1)));
  const position = new Float64Array(count).map((_, i) => ((i % (basis.span + 1)) + 0.5) / (basis.span + 1) - 0.5);
  const edges = toUnitScale(basis.spec, basis.spec.breaks);
  const response = position.map((t, i) => (0.5 - t) * edges[interval[i]] + (0.5 + t) * edges[interval[i] + 1]);
  const starts = new Uint32Array(basis.intervals + 1).map((_, i) => i * (basis.span + 1));
  const rows = { interval, position, response, starts, order: interval, weights: position.map(() => 1) };
  const root = rootOf(systemByRotations(basis, rows), { k: basis.size, W: basis.width });
  const line = rightSide(root);
  backSolve(root, line);
  return line;
}

/** Levels and slopes keep this far from 0, so that rounding cannot give a prediction the wrong sign or order. */
const MARGIN = 1e-11;

export interface Constraint {
  penalties: Penalties;
  inequalities: Inequalities;
  /** Tilts and raises a solution, in place, by the little that takes it clear of rounding. */
  clear(coefficients: Float64Array): void;
}

/** For coefficients whose curve is 0 in the user's units where it is `zero` in theirs. */
export function constraintOf(penalties: Penalties, shapes: Shape[], zero: number): Constraint {
  const { basis } = penalties;
  checkLimit("functions under a shape", basis.size);
  const [level, slope, bend] = [0, 1, 2].map((order) => {
    const shape = shapes.find((name) => SHAPES[name].derivative === order);
    return { sign: shape ? SHAPES[shape].sign : 0, readings: shape ? readingsOf(basis, shape) : [] };
  });
  // What is monotone is least at one end, and need be held only there.
  const atLeast = (readings: Reading[], trend: number): Reading[] =>
    trend > 0 ? readings.slice(0, 1) : trend < 0 ? readings.slice(-1) : readings;
  const levels = atLeast(level.readings, slope.sign);
  const rows = asRows([...levels, ...atLeast(slope.readings, slope.sign * bend.sign), ...bend.readings]);
  const bounds = multiplyRows(rows, basis.constant).map((one, i) => (i < levels.length ? zero * one : 0));
  const lifts = [
    { readings: slope.readings, along: risingLine(basis).map((value) => slope.sign * value), floor: MARGIN },
    { readings: level.readings, along: basis.constant, floor: zero + MARGIN },
  ].map(({ readings, along, floor }) => {
    const all = asRows(readings);
    return { all, along, floor, gains: multiplyRows(all, along) };
  });
  return {
    penalties,
    inequalities: { rows, bounds },
    clear(coefficients) {
      for (const { all, along, floor, gains } of lifts) {
        const needed = multiplyRows(all, coefficients).reduce(
          (most, value, i) => Math.max(most, floor - value / gains[i]),
          0,
        );
        addAt(coefficients, 0, needed, along, 0, along.length);
      }
    },
  };
}
