// From the terms of a description to those of a layout, at any scale and rank of the kernels.

import type { Sites } from "../../../basis/surface.ts";
import { distinctSites } from "../../../basis/thin-plate/sites.ts";
import { InputError } from "../../../data/errors.ts";
import { type BoundTerm, bindTerms } from "../../../fit/additive/terms.ts";
import type { VariableReader } from "../../../fit/additive/variable-reader.ts";
import { rowsWhere } from "../../../fit/rows.ts";
import { bulkWidth } from "../../../math/bulk.ts";
import { standardDeviation } from "../../../math/quantile.ts";
import { extent, gather, sum } from "../../../math/vector.ts";
import type { ModelDescription } from "../../../model/formula/description.ts";
import { inputLabel } from "../../../model/formula/formula.ts";
import { formulaError } from "../../../model/formula/syntax.ts";
import { INTERCEPT } from "../../../model/model.ts";
import { buildFeatures, type Features } from "./features.ts";
import { isKernel, type KernelOptions, MOST_ROWS } from "./formula.ts";
import type { Kernel } from "./functions.ts";
import { chooseSites, meansOver } from "./sites.ts";

export interface Terms {
  formula?: string;
  /** For each kernel, whether its gamma is open. */
  open: boolean[];
  /** `scales` are the log of each open gamma, on standardized covariates. No kernel's rank passes `rank`. */
  at(scales: number[], rank?: number): BoundTerm[];
}

/** Rows in an order that follows no pattern of the data's. Any first few of them are spread over all. */
export function scattered(rows: Uint32Array, most: number): Uint32Array {
  const keys = Float64Array.from(rows, (_, i) => ((i * (Math.sqrt(5) - 1)) / 2) % 1);
  const order = rowsWhere(rows.length, (i) => keys[i] < most / rows.length).sort((a, b) => keys[a] - keys[b]);
  return order.map((i) => rows[i]);
}

function kernelAt({ type, gamma, nu, degree, centre }: KernelOptions, x: Float64Array[], scale: number): Kernel {
  // One far value would stretch the standard deviation past the search's reach. A polynomial has to span that value.
  const unitOf = (own: Float64Array): number =>
    Math.min(standardDeviation(own) || 1, (type !== "polynomial" && bulkWidth(own)) || Infinity);
  const squares = x.map((own) => Math.exp(scale) / (x.length * unitOf(own) ** 2));
  if (type === "gaussian") return { type, gamma: gamma ?? squares };
  if (type === "matern") return { type, nu, gamma: gamma ?? squares.map(Math.sqrt) };
  return { type, degree, gamma: gamma ?? squares, centre: centre ?? x.map((own) => sum(own) / own.length) };
}

function place(options: KernelOptions, { names, x, weights }: Sites, scale: number, rank: number, centred: boolean) {
  const rows = rowsWhere(x[0].length, (row) => !weights || weights[row] > 0);
  if (rows.length === 0) throw new InputError("every weight is 0");
  const ranges = x.map(extent);
  if (ranges.every(([low, high]) => low === high))
    throw new InputError(`${names.join(", ")} has only one distinct value; a kernel needs at least 2`);
  const kernel = kernelAt(options, x, scale);
  const distinct = distinctSites(x.map((own) => gather(own, rows)));
  const order = scattered(Uint32Array.from(distinct[0].keys()), Math.max(MOST_ROWS, 2 * (options.k ?? 0)));
  const candidates = distinct.map((own) => gather(own, order));
  const { chosen, root } = chooseSites(kernel, candidates, Math.min(rank, options.k ?? Infinity));
  const sites = candidates.map((own) => chosen.map((row) => own[row]));
  const means = centred ? meansOver(kernel, sites, x, rows) : chosen.map(() => 0);
  return buildFeatures({ kernel, sites, ranges, means }, root);
}

/** Refuses a full-rank kernel on too many rows. */
export function checkRank({ terms, formula }: ModelDescription, rows: number): void {
  const full = terms.filter(isKernel).find(({ kernel }) => kernel.k === undefined);
  if (!full || rows <= MOST_ROWS) return;
  const [asked, limit] = [rows, MOST_ROWS].map((count) => count.toLocaleString("en-US"));
  const inputs = full.inputs.map(inputLabel).join(", ");
  throw formulaError(
    formula,
    full.at,
    `${asked} rows are past the limit of ${limit} for a full-rank kernel; give it a rank, as in kernel(${inputs}, k=200), or use s(): both are linear in the rows`,
  );
}

export function bindMachine(description: ModelDescription, reader: VariableReader): Terms {
  const { formula, intercept } = description;
  const kernels = description.terms.filter(isKernel);
  const rest = { ...description, terms: description.terms.filter((term) => !isKernel(term)) };
  // A kernel is term enough, so the others need no intercept to make a model.
  const others = bindTerms({ ...rest, intercept: intercept || kernels.length > 0 }, reader).filter(
    ({ label }) => intercept || label !== INTERCEPT,
  );
  const labels = new Map<string, number>();
  const makers = kernels.map(({ inputs, by, at, lambda, kernel }) => {
    const name = `kernel(${inputs.map(inputLabel).join(",")})${by ? `:${inputLabel(by)}` : ""}`;
    const earlier = labels.get(name) ?? 0;
    labels.set(name, earlier + 1);
    const covariates = inputs.map((input) => reader.add(input, "number"));
    if (new Set(covariates).size < covariates.length) throw formulaError(formula, at, `${name} has a covariate twice`);
    const label = earlier > 0 ? `${name}.${earlier + 1}` : name;
    const bound = { kind: "surface", label, at, lambda, covariates, by: by && reader.add(by, "either") } as const;
    return (scale: number, rank: number): BoundTerm => {
      let placed: Features | undefined;
      const term = { place: (sites: Sites) => (placed ??= place(kernel, sites, scale, rank, intercept && !by)) };
      return { ...bound, term };
    };
  });
  const order = ({ kind, at = 0 }: BoundTerm): number => (kind === "linear" ? -1 : at);
  return {
    formula,
    open: kernels.map(({ kernel }) => !kernel.gamma),
    at: (scales, rank = Infinity) =>
      [...others, ...makers.map((make, j) => make(scales[j], rank))].sort((a, b) => order(a) - order(b)),
  };
}
