// A shape is a sign of one derivative. A polynomial lies within the range of its Bernstein coefficients, so signs of
// those, interval by interval, make the shape hold at every x and not only on a grid.
import { type Basis, polynomialAt } from "../../basis/basis.ts";
import { checkChoice, reject } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";
import { type Inequalities, SLACK } from "../../math/cone.ts";
import { createRows } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";

const SHAPES = {
  increasing: { derivative: 1, sign: 1 },
  decreasing: { derivative: 1, sign: -1 },
  convex: { derivative: 2, sign: 1 },
  concave: { derivative: 2, sign: -1 },
  "non-negative": { derivative: 0, sign: 1 },
};

export type Shape = keyof typeof SHAPES;
const SHAPE_NAMES = Object.keys(SHAPES) as Shape[];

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

function readingsOf(basis: Basis, shape: Shape): Reading[] {
  const { derivative } = SHAPES[shape];
  const intervals = Array.from({ length: basis.intervals }, (_, i) => i);
  if (derivative > basis.span) throw new InputError(`a step function cannot be ${shape}; use a degree of 1 or more`);
  if (derivative === basis.span) return intervals.slice(1).map((i) => jump(basis, i));
  // A derivative that is continuous has one value at each knot.
  const isContinuous = derivative < basis.span - basis.step;
  return intervals.flatMap((i) => bernstein(basis, i, derivative).slice(+(isContinuous && i > 0)));
}

/** Levels and slopes keep this far from 0, so that rounding cannot give a prediction the wrong sign or order. */
const MARGIN = 4 * SLACK;

/** For coefficients whose curve is 0 in the user's units where it is `zero` in theirs. */
export function inequalitiesOf(basis: Basis, shapes: Shape[], zero: number): Inequalities {
  const all = shapes.flatMap((shape) => readingsOf(basis, shape).map((reading) => ({ ...reading, ...SHAPES[shape] })));
  const rows = createRows(all.length, Math.max(1, ...all.map(({ values }) => values.length)));
  const bounds = Float64Array.from(all, ({ first, values, sign, derivative }, i) => {
    const length = Math.sqrt(dot(values, values));
    values.forEach((value, a) => {
      rows.columns[i * rows.width + a] = first + a;
      rows.values[i * rows.width + a] = (sign * value) / length;
    });
    return derivative === 2 ? 0 : ((derivative === 0 ? zero : 0) + MARGIN) / length;
  });
  return { rows, bounds };
}
