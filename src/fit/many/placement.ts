// Where the rows of a series lie in its basis.
import { knotSlack, type Places } from "../../basis/basis.ts";
import { isComplete, type Series } from "../../data/series.ts";
import type { Penalties } from "../../model/penalties.ts";
import { curveAt } from "../rows.ts";

export interface Located extends Places {
  /** Which row of the series each place is. */
  order: Uint32Array;
}

/** Sorted by interval. */
export interface Placement extends Located {
  starts: Uint32Array;
  /** The null space's second vector as a curve, or zeros if there is none. */
  trend: Float64Array;
}

export function trendAt({ basis, nullSpace }: Penalties, places: Places): Float64Array {
  return nullSpace[1] ? curveAt(basis, nullSpace[1], places) : new Float64Array(places.position.length);
}

const located = (position: Float64Array): Located => ({
  order: new Uint32Array(position.length),
  interval: new Uint32Array(position.length),
  position,
});

/** Places one series after another over even intervals of its own range, in arrays that it reuses. */
export class EvenSorter {
  private readonly unsorted: Located;
  private readonly sorted: Located;
  private readonly next: Uint32Array;
  private readonly trend: Float64Array;
  /** If the trend is straight: its value in the middle of the first interval, and its rise over one. */
  private readonly line?: { level: number; rise: number };

  /** `sort` fills `starts` and `position`. */
  constructor(
    private readonly penalties: Penalties,
    private readonly starts: Uint32Array,
    position: Float64Array,
  ) {
    const { basis, shape } = penalties;
    this.unsorted = located(new Float64Array(position.length));
    this.sorted = located(position);
    this.next = new Uint32Array(basis.intervals);
    this.trend = new Float64Array(position.length);
    const [level, end] = trendAt(penalties, { interval: new Uint32Array(2), position: Float64Array.of(0, 0.5) });
    if (shape.M < 2 || (shape.M === 2 && basis.span > 1)) this.line = { level, rise: 2 * (end - level) };
  }

  /** The complete rows, in the order that they came in. */
  locate(series: Series, [low, high]: [number, number]): Located {
    const { x } = series;
    const { order, interval, position } = this.unsorted;
    const last = this.next.length - 1;
    const density = (last + 1) / (high - low);
    const slack = knotSlack(low, high) * density;
    let count = 0;
    for (let row = 0; row < x.length; row++) {
      if (!isComplete(series, row)) continue;
      const along = (x[row] - low) * density;
      const at = Math.min((along + slack) | 0, last);
      order[count] = row;
      interval[count] = at;
      position[count++] = along - at - 0.5;
    }
    return { order: order.subarray(0, count), interval, position: position.subarray(0, count) };
  }

  sort(series: Series, range: [number, number]): Placement {
    const from = this.locate(series, range);
    const count = from.order.length;
    const { starts, next, line } = this;
    const { order, interval, position } = this.sorted;
    starts.fill(0);
    for (let i = 0; i < count; i++) starts[from.interval[i] + 1]++;
    for (let at = 0; at < next.length; at++) {
      next[at] = starts[at];
      starts[at + 1] += starts[at];
    }
    const { trend } = this;
    const { level = 0, rise = 0 } = line ?? {};
    for (let i = 0; i < count; i++) {
      const at = from.interval[i];
      const to = next[at]++;
      order[to] = from.order[i];
      interval[to] = at;
      position[to] = from.position[i];
      trend[to] = level + rise * (at + from.position[i]);
    }
    const places = { interval, position: position.subarray(0, count) };
    return {
      order: order.subarray(0, count),
      starts,
      interval,
      position: places.position,
      trend: line ? trend.subarray(0, count) : trendAt(this.penalties, places),
    };
  }
}
