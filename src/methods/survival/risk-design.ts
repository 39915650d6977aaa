// The design of a Cox model, place by place in its risk sets. A row's log hazard ratio at time t is
// x'α + Σ zⱼβⱼ(t): its `fixed` columns x do not depend on time, and each tv() curve βⱼ has one covariate zⱼ.
import type { AdditiveData } from "../../fit/additive/data.ts";
import { Rows } from "../../fit/additive/rows.ts";
import { LINKS } from "../../kernels/links.ts";
import { DISTRIBUTIONS, RowFamily } from "../../kernels/row-family.ts";
import type { DataBlock } from "../../kernels/row-pass.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { gather, meanOf } from "../../math/vector.ts";
import { Layout, type ModelTerm } from "../../model/additive/layout.ts";
import { isVarying, type SmoothSpec } from "../../model/additive/parts.ts";
import { rowsAt } from "../../model/additive/points.ts";
import type { RiskSets } from "./risk-sets.ts";

/** To the search for λ a partial likelihood looks like this family: not quadratic, and with one kind of weights. */
export const POISSON: RowFamily = new RowFamily(DISTRIBUTIONS.poisson, LINKS.log);

export interface Curve {
  /** At each place, less its mean, which no risk set can see. */
  covariate: Float64Array;
  /** The basis at each failure time, on raw coefficients. */
  basis: SparseRows;
}

export interface RiskDesign {
  sets: RiskSets;
  /** How many raw coefficients the model has. */
  size: number;
  /** The fixed columns, numbered among themselves, with each place's weight and offset, and its event as the response. */
  fixed: DataBlock;
  /** The raw coefficient of each fixed column. */
  fixedColumns: Uint32Array;
  curves: Curve[];
  /** (x, z) at each place. */
  rows: SparseRows;
  /** Places with the same z share a pool. Without tv() there is one. */
  poolOf: Uint32Array;
  pools: number;
}

function curveOf(term: ModelTerm, { frame }: AdditiveData, { rows, times }: RiskSets): Curve {
  const { variable, by } = term.part.spec as Required<SmoothSpec>;
  const values = gather(frame[by], rows).map((value) => (term.level === undefined ? value : +(value === term.level)));
  const mean = values.every((value) => value === values[0]) ? values[0] : meanOf(values);
  const atTimes: Float64Array[] = [];
  atTimes[variable] = times;
  atTimes[by] = times.map(() => term.level ?? 1);
  return {
    covariate: values.map((value) => value - mean),
    basis: rowsAt({ count: times.length, frame: atTimes, terms: [term] }),
  };
}

function joinedRows({ count, slots, starts, values, shape }: DataBlock, curves: Curve[]): SparseRows {
  const segments = slots.length - 1;
  const rows = createRows(count, slots[segments] + curves.length);
  for (let i = 0, to = 0, from = 0; i < count; i++) {
    for (let s = 0; s < segments; s++) {
      for (let a = 0; a < slots[s + 1] - slots[s]; a++) {
        rows.columns[to] = starts[i * segments + s] + a;
        rows.values[to++] = values[from++];
      }
    }
    for (let j = 0; j < curves.length; j++) {
      rows.columns[to] = shape.border + j;
      rows.values[to++] = curves[j].covariate[i];
    }
  }
  return rows;
}

function findPools(count: number, curves: Curve[]): Pick<RiskDesign, "poolOf" | "pools"> {
  const poolOf = new Uint32Array(count);
  const numbers = new Map<string, number>();
  for (let i = 0; i < count && curves.length > 0; i++) {
    const key = curves.map(({ covariate }) => covariate[i]).join();
    poolOf[i] = numbers.get(key) ?? numbers.size;
    numbers.set(key, poolOf[i]);
  }
  return { poolOf, pools: Math.max(1, numbers.size) };
}

export function riskDesign(data: AdditiveData, layout: Layout, sets: RiskSets): RiskDesign {
  const parts = layout.parts.filter(({ spec }) => !isVarying(spec));
  const steady = new Layout({ ...layout.spec, parts: parts.map(({ spec }) => spec) }, layout);
  const fixed = new Rows(data, steady, POISSON, sets.rows).all();
  const curves = layout.terms.filter(({ part }) => isVarying(part.spec)).map((term) => curveOf(term, data, sets));
  return {
    sets,
    size: layout.shape.border,
    fixed,
    fixedColumns: Uint32Array.from(
      parts.flatMap(({ first, size }) => Array.from({ length: size }, (_, j) => first + j)),
    ),
    curves,
    rows: joinedRows(fixed, curves),
    ...findPools(fixed.count, curves),
  };
}

/** Adds `amount` times curve's basis at failure time f to a vector of raw coefficients that begins at `start`. */
export function addBasis({ basis }: Curve, f: number, amount: number, raw: Float64Array, start: number = 0): void {
  const { width, columns, values } = basis;
  for (let at = f * width; at < (f + 1) * width; at++) raw[start + columns[at]] += amount * values[at];
}

export function dotBasis({ basis }: Curve, f: number, raw: Float64Array): number {
  const { width, columns, values } = basis;
  let total = 0;
  for (let at = f * width; at < (f + 1) * width; at++) total += values[at] * raw[columns[at]];
  return total;
}

/** Adds `amount` times the row of the design that a vector (x, z) has at failure time f. */
export function addAtTime(
  { fixedColumns, curves }: RiskDesign,
  f: number,
  amount: number,
  vector: Float64Array,
  raw: Float64Array,
  start: number = 0,
): void {
  const { length } = fixedColumns;
  for (let c = 0; c < length; c++) raw[start + fixedColumns[c]] += amount * vector[c];
  for (let j = 0; j < curves.length; j++) addBasis(curves[j], f, amount * vector[length + j], raw, start);
}
