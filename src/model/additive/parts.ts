// The parts of an additive model, and how each writes its run of a row.
import { type BasisSpec, locate, rangeOf, writeRows } from "../../basis/basis.ts";
import { writeCubics } from "../../basis/cubics.ts";
import { buildSmoothBasis, type Form, isCyclic, type SmoothBasis, wrap } from "../../basis/smooth-basis.ts";
import type { TurnedBasis } from "../../basis/subject-curve.ts";
import type { Surface } from "../../basis/surface.ts";
import type { SurfaceBasisSpec } from "../../basis/surface-kinds.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { curveAsSmooth } from "./curve-smooth.ts";
import { isEvenCubic, writeEvenCubics } from "./even-cubics.ts";
import { subjectPart } from "./subject-part.ts";
import { surfacePart } from "./surface-part.ts";
import { type Frame, UNSEEN, type Variable } from "./variables.ts";

/** A product of variables, by their numbers. The intercept is the empty one. */
export interface LinearSpec {
  kind: "linear";
  label: string;
  numbers: number[];
  /** With `contrasts`, the first level has no column. */
  factors: { variable: number; contrasts: boolean }[];
  /** The column is (product − centre) / spread. */
  centre: number;
  spread: number;
}

export interface SmoothSpec {
  kind: "smooth";
  label: string;
  variable: number;
  by?: number;
  form: Form;
  basis: BasisSpec;
  /** The curve is the effect of `by` over time: it is not centred, and a factor's first level has none. */
  varying?: boolean;
}

export type SubjectCurve = TurnedBasis & Pick<SmoothSpec, "variable" | "form" | "basis">;

export interface RandomSpec {
  kind: "random";
  label: string;
  /** Its label in mgcv. */
  alias?: string;
  group: number;
  /** Null is the intercept. */
  effects: (number | null)[];
  /** Correlated effects are independent ones on sheared columns: each less these multiples of those before it. */
  shear: number[];
  /** In place of effects, each level has a smooth curve. */
  curve?: SubjectCurve;
}

/** A tensor product or a thin plate spline. */
export interface SurfaceSpec {
  kind: "surface";
  label: string;
  covariates: number[];
  by?: number;
  basis: SurfaceBasisSpec;
}

export type PartSpec = LinearSpec | SmoothSpec | SurfaceSpec | RandomSpec;

export const isSmooth = (spec: PartSpec): spec is SmoothSpec | SurfaceSpec =>
  spec.kind === "smooth" || spec.kind === "surface";

/** The variables that a part is a smooth function of. */
export function covariatesOf(spec: PartSpec): number[] {
  const curve = spec.kind === "smooth" ? spec : subjectCurveOf(spec);
  return curve ? [curve.variable] : spec.kind === "surface" ? spec.covariates : [];
}

export const subjectCurveOf = (spec: PartSpec): SubjectCurve | undefined =>
  spec.kind === "random" ? spec.curve : undefined;

export const isVarying = (spec: PartSpec): boolean => spec.kind === "smooth" && spec.varying === true;

/** Where a part writes: row i's first column goes to `starts[segment + i·segments]`, its entries from `values[slot + i·width]`. */
export interface Target {
  starts: Uint32Array;
  segment: number;
  segments: number;
  values: Float64Array;
  slot: number;
  width: number;
  /** The part's first column. */
  first: number;
}

/** In distinct variables, each to an order above 0. */
export type Derivative = { variable: number; order: number }[];

export const orderIn = (derivative: Derivative | undefined, variable: number): number =>
  derivative?.find((own) => own.variable === variable)?.order ?? 0;

/** What is left for a smooth's multiplier, once its basis has been differentiated. */
export const outside = (derivative: Derivative | undefined, covariates: number[]): Derivative | undefined =>
  derivative?.filter(({ variable }) => !covariates.includes(variable));

/** What curves and surfaces have in common. With a factor as `by`, this is of one level. */
export interface Smooth extends Pick<Surface, "k" | "knots" | "directions" | "bandedPenalties" | "publish" | "rowOf"> {
  /** The sums over the rows that `directions` asks for. */
  sums(frame: Frame): Float64Array;
  /** Rows that between them see every coefficient. */
  probes(): SparseRows;
}

export interface Part<Spec extends PartSpec = PartSpec> {
  spec: Spec;
  size: number;
  /** A row has a run of `span` entries at each of `runs`, counted from its first column. Each is a segment of its own. */
  span: number;
  runs?: number[];
  /** Whether it is solved in a form of its own, so that its coefficients are not dense ones. */
  isBanded?: boolean;
  variables: number[];
  /** Of a curve or a surface. */
  smooth?: Smooth;
  /** Of a curve. */
  basis?: SmoothBasis;
  /** At most BLOCK_ROWS rows, none with a missing value. */
  write(frame: Frame, rows: Uint32Array, target: Target, derivative?: Derivative): void;
}

export const levelsOf = (variables: Variable[], index: number | undefined): string[] | undefined =>
  index === undefined ? undefined : variables[index].levels;

/** A product of distinct variables, or its derivative. */
export function productAt(frame: Frame, numbers: number[], row: number, derivative?: Derivative): number {
  if (derivative?.some(({ variable, order }) => order > 1 || !numbers.includes(variable))) return 0;
  let product = 1;
  for (let i = 0; i < numbers.length; i++)
    if (!derivative || orderIn(derivative, numbers[i]) === 0) product *= frame[numbers[i]][row];
  return product;
}

function linearPart(spec: LinearSpec, variables: Variable[]): Part {
  const { numbers, factors, centre, spread } = spec;
  const counts = factors.map(
    ({ variable, contrasts }) => (levelsOf(variables, variable) as string[]).length - +contrasts,
  );
  return {
    spec,
    size: counts.reduce((product, count) => product * count, 1),
    span: 1,
    variables: [...numbers, ...factors.map(({ variable }) => variable)],
    write(frame, rows, { starts, segment, segments, values, slot, width, first }, derivative) {
      for (let i = 0; i < rows.length; i++) {
        let column = 0;
        for (let f = factors.length - 1; f >= 0 && column >= 0; f--) {
          const code = frame[factors[f].variable][rows[i]] - +factors[f].contrasts;
          column = code < 0 ? -1 : column * counts[f] + code;
        }
        starts[segment + i * segments] = first + Math.max(column, 0);
        values[slot + i * width] =
          column < 0 ? 0 : (productAt(frame, numbers, rows[i], derivative) - (derivative ? 0 : centre)) / spread;
      }
    },
  };
}

/** With a factor as `by`, each level has its own copy of the basis. */
function smoothPart(spec: SmoothSpec, variables: Variable[]): Part {
  const { variable, by, form } = spec;
  const basis = buildSmoothBasis(form, spec.basis);
  const { plain } = basis;
  const { span, step } = plain;
  const breaks = Float64Array.from(spec.basis.breaks);
  const period = isCyclic(form) ? rangeOf(spec.basis) : undefined;
  const levels = levelsOf(variables, by);
  const x = new Float64Array(BLOCK_ROWS);
  const places = { interval: new Uint32Array(BLOCK_ROWS), position: new Float64Array(BLOCK_ROWS) };
  const { interval } = places;
  const own = createRows(BLOCK_ROWS, span);
  const isEven = by === undefined && isEvenCubic(spec.basis);

  function writeAny(count: number, order: number, { values, slot, width }: Target): void {
    writeRows(plain, places, order, { ...own, count });
    for (let i = 0; i < count; i++) {
      const perUnit = order === 0 ? 1 : (breaks[interval[i] + 1] - breaks[interval[i]]) ** -order;
      for (let a = 0; a < span; a++) values[slot + i * width + a] = perUnit * own.values[i * span + a];
    }
  }

  return {
    spec,
    basis,
    smooth: curveAsSmooth(basis, variable),
    size: plain.size * (levels?.length ?? 1),
    span,
    variables: by === undefined ? [variable] : [variable, by],
    write(frame, rows, target, derivative) {
      const { starts, segment, segments, values, slot, width, first } = target;
      const count = rows.length;
      const column = frame[variable];
      if (isEven && !derivative && writeEvenCubics(breaks, column, rows, target)) return;
      for (let i = 0; i < count; i++) x[i] = column[rows[i]];
      for (let i = 0; i < count && period; i++) x[i] = wrap(x[i], period);
      locate(breaks, x.subarray(0, count), places);
      const order = orderIn(derivative, variable);
      if (order > 0 || span !== 4 || !writeCubics(plain.pieces, places, count, target)) writeAny(count, order, target);
      for (let i = 0; i < count; i++) starts[segment + i * segments] = first + interval[i] * step;
      if (by === undefined && !derivative) return;
      const multipliers = by === undefined || levels ? [] : [by];
      const outer = outside(derivative, [variable]);
      for (let i = 0; i < count; i++) {
        if (levels) starts[segment + i * segments] += frame[by as number][rows[i]] * plain.size;
        const multiplier = productAt(frame, multipliers, rows[i], outer);
        for (let a = 0; a < span; a++) values[slot + i * width + a] *= multiplier;
      }
    },
  };
}

/** Coefficients run level by level. An unseen level has no effect. */
function randomPart(spec: RandomSpec, variables: Variable[]): Part {
  const { label, group, effects, shear, curve } = spec;
  const levels = (levelsOf(variables, group) as string[]).length;
  if (curve) return subjectPart(spec, curve, smoothPart({ ...curve, kind: "smooth", label }, variables), levels);
  const span = effects.length;
  const products = effects.map((effect) => (effect === null ? [] : [effect]));
  return {
    spec,
    size: levels * span,
    span,
    variables: [group, ...products.flat()],
    write(frame, rows, { starts, segment, segments, values, slot, width, first }, derivative) {
      for (let i = 0; i < rows.length; i++) {
        const level = frame[group][rows[i]];
        const at = slot + i * width;
        starts[segment + i * segments] = first + Math.max(level, 0) * span;
        for (let a = 0; a < span; a++)
          values[at + a] = level === UNSEEN ? 0 : productAt(frame, products[a], rows[i], derivative);
        for (let a = span - 1; a > 0; a--)
          for (let b = 0; b < a; b++) values[at + a] -= shear[shearAt(a, b)] * values[at + b];
      }
    },
  };
}

export const shearAt = (a: number, b: number): number => (a * (a - 1)) / 2 + b;

export function buildPart(spec: PartSpec, variables: Variable[]): Part {
  if (spec.kind === "linear") return linearPart(spec, variables);
  if (spec.kind === "surface") return surfacePart(spec, variables);
  return spec.kind === "smooth" ? smoothPart(spec, variables) : randomPart(spec, variables);
}
