// Rows as a local fit sees them: merged where they tie, or shared among the nearest nodes of a lattice (linear binning).
import { ROWS_A_CALL } from "../../data/column.ts";
import { mergeTies } from "../../math/local/sites.ts";
import { firstIndices, gather } from "../../math/vector.ts";
import type { Sample } from "./window.ts";

/** The rows that count. */
export interface Points {
  axes: Float64Array[];
  ranges: [number, number][];
  y: Float64Array;
  weights?: Float64Array;
}

export interface Sites extends Sample {
  /** The rows at each, and their weighted squares about its mean. */
  count: Float64Array;
  scatter: Float64Array;
  /** The nodes of the lattice along each axis, if the rows were binned. Only those with rows are sites. */
  bins?: number[];
}

export interface Placed extends Sites {
  /** Each row's site, or for bins each node's. */
  siteOf: Int32Array;
  /**
   * For rows of weight 1 on a line of bins: Σt(1 − t) over those a share t of the way from each site to the next. Times
   * a curve's squared rise there, it is what the sites' sum of squares has more than the rows'.
   */
  straddling?: Float64Array;
}

export class Lattice {
  readonly size: number;
  /** The nodes about the last point located, and their shares of it. */
  readonly nodes: Uint32Array;
  readonly shares: Float64Array;

  constructor(
    readonly ranges: [number, number][],
    readonly bins: number[],
  ) {
    this.size = bins.reduce((product, count) => product * count);
    this.nodes = new Uint32Array(2 ** bins.length);
    this.shares = new Float64Array(this.nodes.length);
  }

  spacing(axis: number): number {
    return (this.ranges[axis][1] - this.ranges[axis][0]) / (this.bins[axis] - 1);
  }

  /** The last axis runs fastest. */
  place(node: number, axis: number): number {
    const inner = this.bins[1] ?? 1;
    const index = axis === 0 ? Math.floor(node / inner) : node % inner;
    return index === this.bins[axis] - 1 ? this.ranges[axis][1] : this.ranges[axis][0] + index * this.spacing(axis);
  }

  /** False if the point lies outside; it then gets the nearest place on the edge. */
  locate(axes: Float64Array[], point: number): boolean {
    const { nodes, shares, bins, ranges } = this;
    let isInside = true;
    nodes[0] = 0;
    shares[0] = 1;
    for (let axis = 0, corners = 1; axis < bins.length; axis++, corners *= 2) {
      const share = (axes[axis][point] - ranges[axis][0]) / (ranges[axis][1] - ranges[axis][0]);
      isInside &&= share >= 0 && share <= 1;
      const position = Math.min(Math.max(share, 0), 1) * (bins[axis] - 1);
      const below = Math.min(position | 0, bins[axis] - 2);
      for (let c = 0; c < corners; c++) {
        nodes[c] = nodes[c] * bins[axis] + below;
        nodes[c + corners] = nodes[c] + 1;
        shares[c + corners] = shares[c] * (position - below);
        shares[c] -= shares[c + corners];
      }
    }
    return isInside;
  }
}

/** For each place: the rows, the weight, and the weighted sums of y and y² about a centre. */
const SUMS = 4;

function sitesFrom(sums: Float64Array, places: Uint32Array, centreOf: (place: number) => number) {
  const column = (of: (at: number, place: number) => number): Float64Array =>
    Float64Array.from(places, (place) => of(SUMS * place, place));
  return {
    count: column((at) => sums[at]),
    mass: column((at) => sums[at + 1]),
    mean: column((at, place) => centreOf(place) + (sums[at + 2] / sums[at + 1] || 0)),
    scatter: column((at) => Math.max(0, sums[at + 3] - (sums[at + 2] ** 2 / sums[at + 1] || 0))),
  };
}

function add(sums: Float64Array, place: number, share: number, weight: number, value: number): void {
  const at = SUMS * place;
  const mass = share * weight;
  sums[at] += share;
  sums[at + 1] += mass;
  sums[at + 2] += mass * value;
  sums[at + 3] += mass * value * value;
}

export function mergeRows({ axes, y, weights }: Points): Placed {
  const levels = axes.map((values) => mergeTies(values));
  const [first, second] = levels;
  const keys = second && Float64Array.from(y, (_, i) => first.siteOf[i] * second.x.length + second.siteOf[i]);
  const { siteOf, x } = keys ? mergeTies(keys) : first;
  const someRow = new Uint32Array(x.length);
  for (let row = 0; row < y.length; row++) someRow[siteOf[row]] = row;
  const sums = new Float64Array(SUMS * x.length);
  for (let row = 0; row < y.length; row++)
    add(sums, siteOf[row], 1, weights ? weights[row] : 1, y[row] - y[someRow[siteOf[row]]]);
  const places = someRow.map((_, site) => site);
  return {
    ...sitesFrom(sums, places, (site) => y[someRow[site]]),
    axes: axes.map((values) => gather(values, someRow)),
    siteOf,
  };
}

/** For each interval: the sums of 1, y and y², the same times the position t within it, and that of t². */
const INTERVAL_SUMS = 7;

function sumIntervals(
  x: Float64Array,
  y: Float64Array,
  low: number,
  perStep: number,
  centre: number,
  out: Float64Array,
): void {
  for (let row = 0; row < x.length; row++) {
    const position = (x[row] - low) * perStep;
    const below = position | 0;
    const share = position - below;
    const value = y[row] - centre;
    const at = INTERVAL_SUMS * below;
    out[at] += 1;
    out[at + 1] += value;
    out[at + 2] += value * value;
    out[at + 3] += share;
    out[at + 4] += share * value;
    out[at + 5] += share * value * value;
    out[at + 6] += share * share;
  }
}

/** The commonest large case, rows of weight 1 on a line. Returns their `straddling`. */
function binLine(x: Float64Array, y: Float64Array, centre: number, lattice: Lattice, sums: Float64Array): Float64Array {
  const intervals = new Float64Array(INTERVAL_SUMS * lattice.size);
  const [[low], perStep] = [lattice.ranges[0], 1 / lattice.spacing(0)];
  for (let start = 0, end = ROWS_A_CALL; start < x.length; start = end, end += ROWS_A_CALL)
    sumIntervals(x.subarray(start, end), y.subarray(start, end), low, perStep, centre, intervals);
  return new Float64Array(lattice.size).map((_, node) => {
    const first = INTERVAL_SUMS * node;
    for (let j = 0; j < SUMS; j++) {
      const at = first + Math.max(0, j - 1);
      sums[SUMS * node + j] = intervals[at] - intervals[at + 3] + (node > 0 ? intervals[at + 3 - INTERVAL_SUMS] : 0);
    }
    return intervals[first + 3] - intervals[first + 6];
  });
}

/** `centre` is near the responses, or 0 where a mean of exactly 0 must stay so. */
export function binRows({ axes, ranges, y, weights }: Points, bins: number[], centre: number): Placed {
  const lattice = new Lattice(ranges, bins);
  const { nodes, shares, size } = lattice;
  const sums = new Float64Array(SUMS * size);
  const straddling = axes.length === 1 && !weights ? binLine(axes[0], y, centre, lattice, sums) : undefined;
  if (!straddling) {
    for (let row = 0; row < y.length; row++) {
      lattice.locate(axes, row);
      for (let c = 0; c < nodes.length; c++) add(sums, nodes[c], shares[c], weights?.[row] ?? 1, y[row] - centre);
    }
  }
  const places = firstIndices(size).filter((node) => sums[SUMS * node] > 1e-9);
  const siteOf = new Int32Array(size).fill(-1);
  for (let site = 0; site < places.length; site++) siteOf[places[site]] = site;
  return {
    ...sitesFrom(sums, places, () => centre),
    axes: axes.map((_, axis) => Float64Array.from(places, (node) => lattice.place(node, axis))),
    bins,
    siteOf,
    straddling: straddling && gather(straddling, places),
  };
}

/** Visits each row with each site that it is part of, and its share there. */
export function eachShare(
  { axes, ranges, y }: Points,
  { bins, siteOf }: Placed,
  visit: (row: number, site: number, share: number) => void,
): void {
  const lattice = bins && new Lattice(ranges, bins);
  for (let row = 0; row < y.length; row++) {
    if (!lattice) visit(row, siteOf[row], 1);
    else {
      lattice.locate(axes, row);
      const { nodes, shares } = lattice;
      for (let c = 0; c < nodes.length; c++) if (siteOf[nodes[c]] >= 0) visit(row, siteOf[nodes[c]], shares[c]);
    }
  }
}

/** A value for each site, as one for each row. */
export function atRows(points: Points, sites: Placed, values: Float64Array): Float64Array {
  const level = sites.bins ? values[0] : 0;
  const out = new Float64Array(points.y.length).fill(level);
  eachShare(points, sites, (row, site, share) => {
    out[row] += share * (values[site] - level);
  });
  return out;
}
