// A fitted Cox model as the kernels take it: dense in working coordinates, and centred within each stratum.
// The partial likelihood cannot see that centring, and float32 would lose its digits to a column's mean.

import { checkLimit } from "../../../data/limits.ts";
import { type Blocks, shared } from "../../../engine/job.ts";
import { addPredictor } from "../../../kernels/row-products.ts";
import { dotAt } from "../../../math/runs.ts";
import { gather } from "../../../math/vector.ts";
import type { WorkingColumn } from "../../../model/additive/space.ts";
import { dotBasis, type RiskDesign } from "../risk-design.ts";
import type { RiskSets } from "../risk-sets.ts";
import type { RiskShape, RiskViews } from "./risk-pass.ts";

export interface Coordinates {
  columns: Pick<WorkingColumn, "first" | "vector">[];
  transform: { expand(coefficients: Float64Array): Float64Array };
}

export interface DenseDesign {
  views: RiskViews;
  shape: RiskShape;
  /** Nanoseconds for the score, and for the whole gram. */
  costs: { score: number; gram: number };
  suitsFloat32: boolean;
}

/** Risks further apart than twice this on the log scale would leave float32's range once they are moved. */
const WIDEST_PREDICTOR = 25;

function centred(values: Float64Array, { strata, joins }: RiskSets): Float64Array {
  const out = values.slice();
  for (let s = 0; s + 1 < strata.length; s++) {
    const [first, end] = [joins[strata[s]], joins[strata[s + 1]]];
    let mean = 0;
    for (let l = first; l < end; l++) mean += values[l] / (end - first);
    for (let l = first; l < end; l++) out[l] -= mean;
  }
  return out;
}

/** Gives each member of the runs that begin at `starts` the label of its run. */
function runsOf(starts: Uint32Array, label: (run: number) => number): Uint32Array {
  const labels = new Uint32Array(starts[starts.length - 1]);
  for (let run = 0; run + 1 < starts.length; run++) labels.fill(label(run), starts[run], starts[run + 1]);
  return labels;
}

function interleave(columns: Float64Array[], rows: number, stride: number): Float64Array {
  const table = new Float64Array(rows * stride);
  columns.forEach((column, a) => {
    for (let i = 0; i < rows; i++) table[i * stride + a] = column[i];
  });
  return table;
}

/** Over every place and time, or without varying effects over every place: their count, and the widest log hazard ratio. */
function survey({ covariates, offset, effects, joined, until }: RiskViews, shape: RiskShape): [number, number] {
  const { VARYING, fixed, groups } = shape;
  let [pairs, widest] = [0, 0];
  for (let l = 0; l < offset.length; l++) {
    for (let f = joined[l], end = VARYING > 0 ? until[l] : f + 1; f < end; f++, pairs++) {
      const eta = offset[l] + dotAt(covariates, 4 * groups * l + fixed, effects, f * VARYING, VARYING);
      widest = Math.max(widest, Math.abs(eta));
    }
  }
  return [pairs, widest];
}

/** For each place, the part of its log hazard ratio that these raw coefficients give at all times. */
function fixedPart({ fixed, fixedColumns }: RiskDesign, raw: Float64Array): Float64Array {
  const eta = new Float64Array(fixed.count);
  addPredictor(fixed, fixed.count, gather(raw, fixedColumns), eta);
  return eta;
}

export function denseDesign(design: RiskDesign, { columns, transform }: Coordinates, beta: Float64Array): DenseDesign {
  const { sets, curves: varying } = design;
  const { weights } = design.fixed;
  const { joins, failures, until, leavers, leaves, strata } = sets;
  const [places, times, border] = [sets.rows.length, sets.times.length, columns.length];
  checkLimit("numbers in one result", places * border);
  const effectOf = (j: number, raw: Float64Array): Float64Array =>
    sets.times.map((_, f) => dotBasis(varying[j], f, raw));
  // A working column spans all the raw coefficients of its term.
  const reached = varying.map(({ basis }) => basis.columns[0]);
  const owners = columns.map(({ first, vector }) =>
    reached.findIndex((at) => at >= first && at < first + vector.length),
  );
  const rawOf = (c: number): Float64Array => transform.expand(new Float64Array(border).fill(1, c, c + 1));
  const fixedColumns = [...owners.keys()].filter((c) => owners[c] < 0);
  const fixed = fixedColumns.length;
  const covariates = [...fixedColumns.map((c) => fixedPart(design, rawOf(c))), ...varying.map((own) => own.covariate)];
  const groups = Math.ceil(covariates.length / 4);
  const raw = transform.expand(beta);
  const always = new Float64Array(times).fill(1);
  const courses = varying.length > 0 ? owners.map((j, c) => (j < 0 ? always : effectOf(j, rawOf(c)))) : [];
  const offset = fixedPart(design, raw).map((value, l) => value + design.fixed.offset[l]);
  const views: RiskViews = {
    ...{ weights, joins, failures, until, leavers, leaves },
    covariates: interleave(
      covariates.map((column) => centred(column, sets)),
      places,
      4 * groups,
    ),
    offset: centred(offset, sets),
    carriers: Uint32Array.from(owners, (j, c) => (j < 0 ? fixedColumns.indexOf(c) : fixed + j)),
    courses: interleave(courses, times, courses.length),
    effects: interleave(
      varying.map((_, j) => effectOf(j, raw)),
      times,
      varying.length,
    ),
    openings: runsOf(strata, (s) => strata[s]),
    joined: runsOf(joins, (f) => f),
  };
  const shape = { VARYING: varying.length, fixed, groups, places, times, efron: +(sets.ties === "efron") };
  const [pairs, widest] = survey(views, shape);
  const score = pairs * (25 + 3 * varying.length) + places * 3 * fixed + times * (60 + 3 * courses.length);
  const products = pairs * (varying.length + 1) * covariates.length + times * (border - fixed) * border * 1.5;
  const costs = { score, gram: score + products + 0.4 * (places + times) * fixed ** 2 };
  return { views, shape, costs, suitsFloat32: widest <= WIDEST_PREDICTOR };
}

export function riskBlocks({ views }: DenseDesign): Blocks<RiskViews> {
  return Object.fromEntries(Object.entries(views).map(([name, view]) => [name, shared(view)])) as Blocks<RiskViews>;
}
