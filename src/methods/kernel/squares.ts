// A kernel machine under squared error or a likelihood. It is an additive model, so `gam`'s search and kernels serve it.
import { sortedByValues } from "../../data/row-order.ts";
import type { Run } from "../../engine/run.ts";
import { type AdditiveFit, type AdditiveRequest, fitLayout } from "../../fit/additive/additive-fit.ts";
import { fitGrowing } from "../../fit/additive/grow.ts";
import { workingRows } from "../../fit/additive/residuals.ts";
import { countingRows, Rows } from "../../fit/additive/rows.ts";
import type { Reusable } from "../../fit/additive/setup.ts";
import { resolveTerms } from "../../fit/additive/terms.ts";
import { gramLength } from "../../kernels/row-pass.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { sumsOver, workingColumns } from "../../model/additive/space.ts";
import { featuresOf } from "./basis/features.ts";
import { scattered, type Terms } from "./basis/terms.ts";
import { addDenseProducts, addSomeProducts, isDense } from "./dense-rows.ts";
import { walkDown } from "./walk.ts";

/** A kernel's scale, and the balance of the penalties under another loss, are settled at no more than this rank. */
export const PILOT_RANK = 150;
const PILOT_ROWS = 5000;

/**
 * What `gam` would find more slowly. A kernel's working columns are its raw ones, so one number stands for each; and its
 * rows are dense, so their cross-products go in tiles. Another loss reads only their diagonal.
 */
export async function headStart(
  run: Run,
  { data, family }: AdditiveRequest,
  layout: Layout,
  products: "all" | "diagonal" = "all",
): Promise<Reusable> {
  const { columns, owners } = workingColumns(layout, sumsOver(data.frame), false);
  const compact = columns.map((column) =>
    featuresOf(layout.terms[column.term].part.spec)
      ? { ...column, first: column.first + column.vector.indexOf(1), vector: Float64Array.of(1) }
      : column,
  );
  const known = { columns: { columns: compact, owners } };
  if (!isDense(layout) || !family.rows().isLinear || data.series) return known;
  const crossProducts = new Float64Array(gramLength(layout.shape));
  const rows = new Rows(data, layout, family.rows(), countingRows(data));
  const inKernel = new Uint8Array(layout.shape.border);
  for (const { spec, first, size } of layout.parts) if (featuresOf(spec)) inKernel.fill(1, first, first + size);
  await rows.each(run, (block) =>
    products === "all" || !inKernel.includes(1)
      ? addDenseProducts(block, block.weights, crossProducts)
      : addSomeProducts(block, inKernel, crossProducts),
  );
  return { ...known, weights: data.weights, crossProducts };
}

export async function fitSquaresOn(
  run: Run,
  request: AdditiveRequest,
  layout: Layout,
  warnings?: string[],
): Promise<AdditiveFit> {
  return fitLayout(run, { ...request, earlier: await headStart(run, request, layout) }, layout, warnings);
}

/** With a `rank`, this is a pilot. Its response may stand in for a loss, and then be far from normal. */
export function fitSquares(
  run: Run,
  request: AdditiveRequest,
  terms: Terms,
  scales: number[],
  rank?: number,
): Promise<AdditiveFit> {
  const bound = terms.at(scales, rank);
  return fitGrowing(run, request, {
    resolve: (sizes) => resolveTerms(bound, request.data, terms.formula, sizes),
    fit: fitSquaresOn,
    working: ({ instance: { rows }, model }) => ({
      rows: rows as Rows,
      isSkewed: rank === undefined ? undefined : true,
      ...workingRows(rows as Rows, model.coefficients),
    }),
  });
}

function thinned(request: AdditiveRequest): AdditiveRequest {
  const { data, folds } = request;
  const rows = countingRows(data);
  if (rows.length <= PILOT_ROWS || folds || data.series) return request;
  const weights = new Float64Array(data.y.length);
  const sorted = sortedByValues(rows, [...data.frame, data.y]);
  for (const row of scattered(sorted, PILOT_ROWS)) weights[row] = data.weights?.[row] ?? 1;
  return { ...request, data: { ...data, weights } };
}

/** Each open gamma in turn, by the criterion that chooses λ; or at a given edf, by the deviance. */
export async function chooseScales(run: Run, given: AdditiveRequest, terms: Terms): Promise<number[]> {
  const scales = terms.open.map(() => 0);
  const request = terms.open.includes(true) ? thinned(given) : given;
  for (let j = 0; j < scales.length; j++) {
    if (!terms.open[j]) continue;
    const scoreAt = async (scale: number): Promise<number> => {
      scales[j] = scale;
      const { record, setup } = await run.part(0.1, () => fitSquares(run, request, terms, scales, PILOT_RANK));
      const { edf } = setup.choice;
      if (edf === undefined) return record.criterion.value;
      return Math.abs(record.edf - edf) < 0.01 ? record.deviance : Infinity;
    };
    scales[j] = await walkDown(scoreAt, { step: 1.25, low: -4, high: 8 });
  }
  return scales;
}
