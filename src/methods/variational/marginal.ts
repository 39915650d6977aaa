// The posterior of one parameter, from its log density at a few points.
import { clamp } from "../../math/minimize.ts";
import { evenlySpaced } from "../../math/vector.ts";

export const PARAMETER_KINDS = ["coefficient", "lambda", "sd", "scale"] as const;

/** Of the parameter's logarithm, unless it is a coefficient. It is known up to a constant. */
export interface LogDensity {
  name: string;
  kind: (typeof PARAMETER_KINDS)[number];
  refined: boolean;
  /** Rising. */
  knots: number[];
  heights: number[];
}

export interface Marginal {
  name: string;
  /** Whether it comes from a grid of refits, and not from the mean-field factors. */
  refined: boolean;
  /** The posterior mean; of a λ, whose tail is long, the median. */
  estimate: number;
  /** The posterior standard deviation. NaN for a λ, which seldom has one. */
  se: number;
  lower: number;
  upper: number;
  level: number;
  /** The density, at rising values of the parameter. */
  at: Float64Array;
  density: Float64Array;
}

/** A walk ends where the log density has fallen this far. */
const DEPTH = 12;
const MOST_STEPS = 40;
/** The logarithm of a variance has long straight tails, which bend within a few units. */
const LONGEST_LOG_STEP = 2.5;

export interface Walk extends Pick<LogDensity, "name" | "kind"> {
  centre: number;
  /** The first step. */
  spread: number;
  range: [number, number];
}

/**
 * Walks out from the centre to either side, in steps that lengthen while the density falls slowly: a mean-field factor
 * can be ten times too narrow to set the grid. `sideOf` gives the log density for one side, which is asked in order.
 */
export async function tabulate(
  { name, kind, centre, spread, range }: Walk,
  refined: boolean,
  sideOf: () => (at: number) => number | Promise<number>,
): Promise<LogDensity> {
  const points = [[centre, await sideOf()(centre)]];
  const [[, first]] = points;
  let top = first;
  for (const side of [-1, 1]) {
    const heightAt = sideOf();
    let [at, height, step] = [centre, first, spread];
    for (let steps = 0; steps < MOST_STEPS && height > top - DEPTH; steps++) {
      if (kind !== "coefficient") step = Math.min(step, LONGEST_LOG_STEP);
      const next = clamp(at + side * step, ...range);
      if (!(side * (next - at) > 1e-3 * step)) break;
      const own = await heightAt(next);
      // Off a cliff, a cubic through the fall would swing.
      if (!(height - own < DEPTH / 2)) {
        step /= 3;
        continue;
      }
      const wanted = 0.4 + (top - own) / 3;
      step *= clamp(wanted / Math.abs(height - own), 0.6, 1.8);
      [at, height, top] = [next, own, Math.max(top, own)];
      points.push([at, height]);
    }
  }
  points.sort(([a], [b]) => a - b);
  return { name, kind, refined, knots: points.map(([at]) => at), heights: points.map(([, height]) => height - top) };
}

/** By the cubic through the four nearest knots. */
function heightBetween({ knots, heights }: LogDensity, at: number): number {
  const above = knots.findIndex((knot) => knot >= at);
  const first = clamp(above - 2, 0, Math.max(0, knots.length - 4));
  const near = knots.slice(first, first + 4);
  const share = (i: number): number =>
    near.reduce((product, knot, j) => (j === i ? product : (product * (at - knot)) / (near[i] - knot)), 1);
  return near.reduce((total, _, i) => total + share(i) * heights[first + i], 0);
}

const POINTS = 1000;

export function marginalOf(own: LogDensity, level: number): Marginal {
  const { name, kind, refined, knots } = own;
  const places = evenlySpaced(knots[0], knots[knots.length - 1], POINTS);
  const isLog = kind !== "coefficient";
  const inUnits = (place: number): number => (isLog ? Math.exp(place) : place);
  const step = (places[POINTS - 1] - places[0]) / (POINTS - 1);
  const heights = places.map((place) => Math.exp(heightBetween(own, place)));
  const below = new Float64Array(POINTS);
  for (let i = 1; i < POINTS; i++) below[i] = below[i - 1] + (heights[i - 1] + heights[i]) / 2;
  const total = below[POINTS - 1];
  const quantile = (share: number): number => {
    const i = Math.max(
      1,
      below.findIndex((mass) => mass >= share * total),
    );
    return inUnits(places[i] - (step * (below[i] - share * total)) / (below[i] - below[i - 1]));
  };
  const at = places.map(inUnits);
  const meanOf = (of: (value: number) => number): number =>
    at.reduce((sum, value, i) => sum + (i % (POINTS - 1) ? 1 : 0.5) * heights[i] * of(value), 0) / total;
  const mean = meanOf((value) => value);
  return {
    name,
    refined,
    estimate: kind === "lambda" ? quantile(0.5) : mean,
    se: kind === "lambda" ? Number.NaN : Math.sqrt(meanOf((value) => (value - mean) ** 2)),
    lower: quantile((1 - level) / 2),
    upper: quantile((1 + level) / 2),
    level,
    at,
    density: heights.map((height, i) => height / (total * step * (isLog ? at[i] : 1))),
  };
}
