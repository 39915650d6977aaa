// The times at which the baseline is kept. It is straight between them, and resamples move each row to the nearest.
import type { Sites } from "../../../math/local/sites.ts";
import type { PartialRows } from "./rows.ts";

/** Up to this many distinct times, each is a node and nothing is approximate. */
const ALL_TIMES = 128;
const MOST_NODES = 400;
/** At this spacing a chord strays from the curve by under 1% of the smoothing bias. */
const NODES_A_BANDWIDTH = 12;

/** `mass` counts the rows that are nearest to each. */
export interface Nodes extends Sites {
  /** Each node's site, and its first row. */
  site: Uint32Array;
  starts: Uint32Array;
  /** The first so many hold the rows that count towards the coefficients. */
  counted: number;
  /** No time is further than this from a node. */
  spacing: number;
}

/** Each is the furthest time within `spacing` of the one before, so that both ends of a gap are among them. */
function spreadOver(x: Float64Array, lastCounted: number, spacing: number): number[] {
  const chosen = [0];
  for (let site = 1; site < x.length && chosen.length <= MOST_NODES; site++) {
    const isEdge = site === x.length - 1 || site === lastCounted || site === lastCounted + 1;
    if (isEdge || x[site + 1] - x[chosen[chosen.length - 1]] > spacing) chosen.push(site);
  }
  return chosen;
}

export function placeNodes({ sites, counted }: PartialRows, bandwidth: number): Nodes {
  const { x, siteOf } = sites;
  const lastCounted = siteOf[counted - 1];
  let spacing = x.length <= ALL_TIMES ? 0 : Math.min(bandwidth, (x[x.length - 1] - x[0]) / 2) / NODES_A_BANDWIDTH;
  let chosen = spreadOver(x, lastCounted, spacing);
  while (chosen.length > MOST_NODES) {
    spacing *= 1.25;
    chosen = spreadOver(x, lastCounted, spacing);
  }
  const times = Float64Array.from(chosen, (site) => x[site]);
  const starts = new Uint32Array(chosen.length + 1).fill(siteOf.length, 1);
  for (let node = 1, row = 0; node < chosen.length; starts[node++] = row)
    while (x[siteOf[row]] - times[node - 1] < times[node] - x[siteOf[row]]) row++;
  return {
    x: times,
    mass: times.map((_, node) => starts[node + 1] - starts[node]),
    site: Uint32Array.from(chosen),
    starts,
    counted: chosen.indexOf(lastCounted) + 1,
    spacing: chosen.length === x.length ? 0 : spacing,
  };
}
