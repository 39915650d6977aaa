// Any model's curve as cubic panels, so that a peak, a crossing or an integral needs only its values at fixed points.
// Panel i has four even nodes, 3i to 3i + 3, and shares its ends with its neighbours.

import { evenlySpaced, extent } from "../math/vector.ts";
import type { DIRECTIONS } from "./stretch.ts";

export interface Panels {
  nodes: Float64Array;
  /** 1 where no cubic will do, as at a jump. Such a panel is tiny, and counts as a straight line. */
  rough: Uint8Array;
}

/** Some curves at the given points: the fit's first, and then a few draws. */
export type Probe = (points: Float64Array) => Promise<Float64Array[]>;

/** A cubic may miss a curve by this share of the distance between the draws and the fit. */
const SHARE_OF_SPREAD = 1e-5;
const MOST_HALVINGS = 24;
const MOST_PANELS = 2 ** 16;
/** Differences below this share of a curve's values are rounding. */
const ROUNDING = 1e-13;

function toleranceFor([fit, ...draws]: Float64Array[]): number {
  const [low, high] = extent(fit);
  let spread = 0;
  for (const draw of draws) for (let i = 0; i < fit.length; i++) spread += Math.abs(draw[i] - fit[i]);
  const typical = spread / (fit.length * Math.max(1, draws.length));
  return SHARE_OF_SPREAD * typical + 1e-10 * (high - low) + ROUNDING * Math.max(-low, high);
}

/** How far the cubic through the even ones of seven even points is from the odd ones. */
function misfit(curve: Float64Array, first: number): number {
  const [a, ab, b, bc, c, cd, d] = curve.subarray(first, first + 7);
  return Math.max(
    Math.abs((5 * a + 15 * b - 5 * c + d) / 16 - ab),
    Math.abs((9 * (b + c) - a - d) / 16 - bc),
    Math.abs((a - 5 * b + 15 * c + 5 * d) / 16 - cd),
  );
}

/** Starts from `count` even panels, and halves each until cubics follow the probe's curves. */
export async function fitPanels(from: number, to: number, count: number, probe: Probe): Promise<Panels> {
  const edges = evenlySpaced(from, to, count + 1);
  let open = Array.from({ length: count }, (_, i) => ({ from: edges[i], to: edges[i + 1] }));
  const settled: { from: number; to: number; rough: boolean }[] = [];
  let tolerance: number | undefined;
  for (let halvings = 0; open.length > 0; halvings++) {
    const points = new Float64Array(7 * open.length);
    for (const [i, panel] of open.entries()) points.set(evenlySpaced(panel.from, panel.to, 7), 7 * i);
    const curves = await probe(points);
    const allowed = tolerance ?? toleranceFor(curves);
    tolerance = allowed;
    const isLast = halvings === MOST_HALVINGS || settled.length + 2 * open.length > MOST_PANELS;
    open = open.flatMap((panel, i) => {
      const rough = curves.some((curve) => misfit(curve, 7 * i) > allowed);
      const middle = points[7 * i + 3];
      if (rough && !isLast && panel.from < middle && middle < panel.to) {
        return [
          { from: panel.from, to: middle },
          { from: middle, to: panel.to },
        ];
      }
      settled.push({ ...panel, rough });
      return [];
    });
  }
  settled.sort((a, b) => a.from - b.from || a.to - b.to);
  const nodes = new Float64Array(3 * settled.length + 1);
  for (const [i, panel] of settled.entries()) nodes.set(evenlySpaced(panel.from, panel.to, 4), 3 * i);
  return { nodes, rough: Uint8Array.from(settled, ({ rough }) => +rough) };
}

/** One panel of one curve, as a polynomial in t, which is 0 to 3 at the nodes. */
class Cubic {
  private c0 = 0.5;
  private c1 = 0.5;
  private c2 = 0.5;
  private c3 = 0.5;
  /** Between neighbouring stops the cubic only rises or only falls. The first is 0 and the last 3. */
  readonly stops = new Float64Array(4);

  /** Takes up a panel, and returns the number of its stops. */
  load(curve: Float64Array, panel: number, rough: number): number {
    const at = 3 * panel;
    const first = curve[at + 1] - curve[at];
    const second = curve[at + 2] - curve[at + 1] - first;
    const third = curve[at + 3] - curve[at + 2] - first - 2 * second;
    this.c0 = curve[at];
    this.c1 = rough ? (curve[at + 3] - curve[at]) / 3 : first - second / 2 + third / 3;
    this.c2 = rough ? 0 : (second - third) / 2;
    this.c3 = rough ? 0 : third / 6;
    const { c1, c2, c3, stops } = this;
    // The roots of the slope, in the form that does not cancel. If there are none they are NaN.
    const q = -(c2 + (c2 < 0 ? -1 : 1) * Math.sqrt(c2 * c2 - 3 * c3 * c1));
    const one = q / (3 * c3);
    const other = c1 / q;
    const earlier = Math.min(one, other);
    const later = Math.max(one, other);
    let count = 1;
    if (earlier > 0 && earlier < 3) stops[count++] = earlier;
    if (later > 0 && later < 3) stops[count++] = later;
    stops[count] = 3;
    return count + 1;
  }

  at(t: number): number {
    return this.c0 + t * (this.c1 + t * (this.c2 + t * this.c3));
  }

  /** Where it passes `value` between two neighbouring stops. */
  solve(value: number, low: number, high: number, rising: boolean): number {
    for (let halving = 0; halving < 45; halving++) {
      const middle = (low + high) / 2;
      if (this.at(middle) < value === rising) low = middle;
      else high = middle;
    }
    return (low + high) / 2;
  }
}

const placeOf = (nodes: Float64Array, panel: number, t: number): number =>
  nodes[3 * panel] + (t / 3) * (nodes[3 * panel + 3] - nodes[3 * panel]);

/** Reads a curve at the nodes, and writes what it finds. */
export type Finder = (curve: Float64Array, found: Float64Array) => void;

/** Finds the place and the height of the highest point, or with sign −1 the lowest. At an end, both are NaN. */
export function extremeFinder({ nodes, rough }: Panels, sign: 1 | -1): Finder {
  const cubic = new Cubic();
  return (curve, found) => {
    const ends = Math.max(sign * curve[0], sign * curve[curve.length - 1]);
    let best = ends + ROUNDING * Math.abs(ends);
    found.fill(Number.NaN);
    for (let panel = 0; panel < rough.length; panel++) {
      const stops = cubic.load(curve, panel, rough[panel]);
      for (let s = 0; s < stops - 1; s++) {
        const height = cubic.at(cubic.stops[s]);
        if (!(sign * height > best)) continue;
        best = sign * height;
        found[0] = placeOf(nodes, panel, cubic.stops[s]);
        found[1] = height;
      }
    }
  };
}

/** Finds the first and the last place where the curve passes from one side of `value` to the other, and how many there are. */
export function crossingFinder(
  { nodes, rough }: Panels,
  value: number,
  direction: (typeof DIRECTIONS)[number],
): Finder {
  const cubic = new Cubic();
  const unwanted = { either: 0, up: -1, down: 1 }[direction];
  const rounding = ROUNDING * Math.abs(value);
  const sideOf = (height: number): number => (height - value > rounding ? 1 : value - height > rounding ? -1 : 0);
  return (curve, found) => {
    found.fill(Number.NaN);
    let count = 0;
    let side = sideOf(curve[0]);
    for (let panel = 0; panel < rough.length; panel++) {
      const stops = cubic.load(curve, panel, rough[panel]);
      for (let s = 1; s < stops; s++) {
        const next = sideOf(s === stops - 1 ? curve[3 * panel + 3] : cubic.at(cubic.stops[s]));
        if (next === 0 || next === side) continue;
        if (side !== 0 && next !== unwanted) {
          found[1] = placeOf(nodes, panel, cubic.solve(value, cubic.stops[s - 1], cubic.stops[s], next > 0));
          if (count++ === 0) found[0] = found[1];
        }
        side = next;
      }
    }
    found[2] = count;
  };
}

/** Simpson's 3/8 rule, which is exact for a cubic. */
export function integralFinder({ nodes }: Panels): Finder {
  return (curve, found) => {
    let total = 0;
    for (let at = 0; at + 3 < nodes.length; at += 3) {
      total += (nodes[at + 3] - nodes[at]) * (curve[at] + 3 * (curve[at + 1] + curve[at + 2]) + curve[at + 3]);
    }
    found[0] = total / 8;
  };
}
