// Profile least squares (Fan and Li 2004, eq. 15): the response and each covariate lose their own local linear trend in
// time, and what is left of the one is regressed on what is left of the others.
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import { LOCAL_KERNELS } from "../../../math/local/kernels.ts";
import { siteSums } from "../../../math/local/sites.ts";
import { smoothLocally } from "../../../math/local/smoother.ts";
import type { LocalRule } from "../../../math/local/window.ts";
import { shareableBytes } from "../../../math/shareable.ts";
import { gramOf, regress, rootOf } from "./gram.ts";
import { type Nodes, placeNodes } from "./nodes.ts";
import type { PartialRows } from "./rows.ts";

/**
 * Each covariate has been divided by its length, once its trend was out. The last column is not the response, but the
 * residual of the unpenalized fit, which keeps the sums small.
 */
export interface Profile {
  bandwidth: number;
  nodes: Nodes;
  /** Node by node, the trend of each column. */
  trends: Float64Array;
  /** Column by column, less their trends; `columns` are views of it. */
  detrended: Float64Array;
  columns: Float64Array[];
  /** Of `columns`, over the rows that count. */
  gram: Float64Array;
  lengths: Float64Array;
  /** The unpenalized estimate, on these columns. */
  anchor: Float64Array;
  /** Of the smoother, at each site. */
  leverage: Float64Array;
  widened: number;
}

/** Columns share the smoother's work, but each holds two more numbers a row while it does. */
const NUMBERS_AT_ONCE = 3e6;
/** Of a covariate's variance, the least that time and the covariates before it must leave. */
const LEAST_SHARE = 1e-9;

export const localLine = (bandwidth: number): LocalRule => ({
  kernel: LOCAL_KERNELS.epanechnikov,
  degree: 1,
  bandwidth,
});

function solve({ names, counted, timeName }: PartialRows, gram: Float64Array): Float64Array {
  const size = names.length + 1;
  const root = rootOf(gram, size);
  const j = names.findIndex((_, j) => !(root.values[j * root.stride] ** 2 > LEAST_SHARE * counted));
  if (j < 0) return regress(root);
  throw new InputError(
    gram[j * size + j] > LEAST_SHARE * counted
      ? `${names[j]} is a combination of ${timeName} and the covariates before it, so its effect cannot be told from theirs; leave it out`
      : `the baseline in ${timeName} takes up all of ${names[j]}, so its effect cannot be told; leave it out, or if it is not a function of ${timeName}, use a larger bandwidth`,
  );
}

export async function profileAt(run: Run, rows: PartialRows, bandwidth: number): Promise<Profile> {
  const { sites, counted } = rows;
  const { siteOf } = sites;
  const [n, size] = [siteOf.length, rows.columns.length];
  const nodes = placeNodes(rows, bandwidth);
  const trends = new Float64Array(nodes.x.length * size);
  const detrended = new Float64Array(shareableBytes(8 * n * size));
  const columns = rows.columns.map((_, c) => detrended.subarray(c * n, (c + 1) * n));
  const atOnce = Math.ceil(NUMBERS_AT_ONCE / sites.x.length);
  let smoother = { leverage: sites.mass, widened: 0 };
  for (let first = 0; first < size; first += atOnce) {
    const some = rows.columns.slice(first, first + atOnce);
    const { values, own, widened } = smoothLocally(sites, siteSums(sites, some), localLine(bandwidth));
    smoother = { leverage: own, widened };
    some.forEach((column, c) => {
      const rest = columns[first + c];
      for (let row = 0; row < n; row++) rest[row] = column[row] - values[siteOf[row] * some.length + c];
      for (const [node, site] of nodes.site.entries()) trends[node * size + first + c] = values[site * some.length + c];
    });
    await run.breathe();
  }
  const gram = gramOf(columns, counted);
  const beta = solve(rows, gram);
  const lengths = beta.map((_, j) => Math.sqrt(gram[j * (size + 1)]));
  columns[size - 1].set(lessEffects(columns, beta));
  for (let at = 0; at < trends.length; at += size)
    for (let j = 0; j < beta.length; j++) trends[at + size - 1] -= beta[j] * trends[at + j];
  lengths.forEach((length, j) => {
    for (let row = 0; row < n; row++) detrended[j * n + row] /= length;
    for (let at = j; at < trends.length; at += size) trends[at] /= length;
  });
  const anchor = beta.map((value, j) => value * lengths[j]);
  return { bandwidth, nodes, trends, detrended, columns, gram: gramOf(columns, counted), lengths, anchor, ...smoother };
}

/** The last column, less the others times their coefficients. */
export function lessEffects(columns: Float64Array[], beta: Float64Array): Float64Array {
  const rest = columns[beta.length].slice();
  beta.forEach((value, j) => {
    const column = columns[j];
    for (let row = 0; row < rest.length; row++) rest[row] -= value * column[row];
  });
  return rest;
}
