// Curves with a knot at every point, carried by a state at each knot: the highest derivative first, and the value last.
import type { StateSpace } from "../math/state-filter.ts";

export interface StateSpec {
  type: "natural" | "whittaker";
  /** Of the penalty. */
  order: number;
  knots: Float64Array;
}

export interface StateBasis extends StateSpace {
  spec: StateSpec;
  /** The user's λ times this multiplies the penalty on the states. */
  unit: number;
  /** The logs of the λ, for each unit of weight at a knot, that all but interpolate and all but leave a polynomial. */
  reach: [number, number];
  /** Writes a derivative at x, from interval j, as a row on state j and the next driver. Past the ends it is straight. */
  writeRow(j: number, x: number, derivative: number, row: Float64Array, at: number): void;
  /** Turns a row on the states into one on the values at the knots. */
  onValues(row: Float64Array): Float64Array;
}

function medianGap(knots: Float64Array): number {
  const gaps = new Float64Array(Math.min(knots.length - 1, 1001)).map((_, i, { length }) => {
    const j = Math.floor((i * (knots.length - 1)) / length);
    return knots[j + 1] - knots[j];
  });
  return gaps.sort()[gaps.length >> 1];
}

/**
 * The natural cubic spline, as (g″, g′, g) on a range of 1. ∫g″² is γ'Rγ for the curvatures γ at the inner knots
 * (Green and Silverman 1994, 2.1), and R is diagonally dominant. The drivers at the two ends drive nothing.
 */
function naturalStates(spec: StateSpec): StateBasis {
  const { knots } = spec;
  const last = knots.length - 1;
  const perUnit = 1 / (knots[last] - knots[0]);
  const gap = (j: number): number => (knots[j + 1] - knots[j]) * perUnit;
  const [own, next] = [new Float64Array(last + 1).fill(1), new Float64Array(last + 1)];
  for (let j = 1; j < last; j++) {
    own[j] = Math.sqrt((gap(j - 1) + gap(j)) / 3 - next[j - 1] ** 2);
    if (j + 1 < last) next[j] = gap(j) / 6 / own[j];
  }
  return {
    spec,
    count: last + 1,
    size: 3,
    own,
    next,
    unit: perUnit ** 3,
    reach: [Math.log(1e-6) + 3 * Math.log(Math.min(medianGap(knots) * perUnit, 1 / last)), Math.log(1e5 * last)],
    back(j, into) {
      const h = gap(j);
      const here = j > 0 ? h : 0;
      const ahead = j + 1 < last ? h : 0;
      into[0] = into[6] = into[11] = 1;
      into[4] = -here / 2;
      into[5] = -ahead / 2;
      into[8] = (here * h) / 6;
      into[9] = (ahead * h) / 3;
      into[10] = -h;
    },
    writeRow(j, x, derivative, row, at) {
      const h = gap(j);
      const distance = (x - knots[j]) * perUnit;
      const a = Math.min(Math.max(distance, 0), h);
      const beyond = distance - a;
      const share = a / h;
      // What a unit of curvature throughout gives, and one that rises from 0 to 1 over the interval.
      let level = 0;
      let rising = 0;
      if (derivative === 0) {
        level = a * (a / 2 + beyond);
        rising = share * a * (a / 6 + beyond / 2);
      } else if (derivative === 1) [level, rising] = [a, (share * a) / 2];
      else if (derivative === 2 && beyond === 0) [level, rising] = [1, share];
      else if (derivative === 3 && beyond === 0) rising = 1 / h;
      const factor = derivative === 0 ? 1 : perUnit ** derivative;
      row[at] = j > 0 ? factor * (level - rising) : 0;
      row[at + 1] = derivative === 0 ? distance : derivative === 1 ? factor : 0;
      row[at + 2] = derivative === 0 ? 1 : 0;
      row[at + 3] = j + 1 < last ? factor * rising : 0;
    },
    onValues(row) {
      const values = own.map((_, j) => row[3 * j + 2]);
      const curvatures = own.map((_, j) => row[3 * j]);
      for (let j = 0; j < last; j++) {
        curvatures[j] -= (row[3 * j + 1] * gap(j)) / 3;
        curvatures[j + 1] -= (row[3 * j + 1] * gap(j)) / 6;
      }
      curvatures[0] = curvatures[last] = 0;
      for (let j = 1; j < last; j++) curvatures[j] = (curvatures[j] - next[j - 1] * curvatures[j - 1]) / own[j];
      for (let j = last - 1; j > 0; j--) curvatures[j] = (curvatures[j] - next[j] * curvatures[j + 1]) / own[j];
      for (let j = 0; j < last; j++) {
        const slope = (row[3 * j + 1] + curvatures[j] - curvatures[j + 1]) / gap(j);
        values[j] -= slope;
        values[j + 1] += slope;
      }
      return values;
    },
  };
}

/** Values on an even grid with their forward differences, joined by straight lines. The last few drivers drive nothing. */
function whittakerStates(spec: StateSpec): StateBasis {
  const { knots, order } = spec;
  const count = knots.length;
  const size = order + 1;
  const step = (knots[count - 1] - knots[0]) / (count - 1);
  return {
    spec,
    count,
    size,
    own: new Float64Array(count).fill(1),
    next: new Float64Array(count),
    unit: 1,
    reach: [Math.log(1e-6 / 4 ** order), Math.log(1e7) + 2 * order * Math.log(count / Math.PI)],
    back(j, into) {
      const gain = j + order < count ? 1 : 0;
      if (into[0] === 1 && into[size + 1] === -gain) return;
      into[0] = 1;
      for (let r = 1; r < size; r++) {
        into[r * (size + 1)] = gain * (-1) ** r;
        for (let i = 1; i <= r; i++) into[r * (size + 1) + 1 + i] = (-1) ** (r - i);
      }
    },
    writeRow(j, x, derivative, row, at) {
      row.fill(0, at, at + size + 1);
      row[at + order] = derivative === 0 ? 1 : 0;
      row[at + order - 1] = derivative === 0 ? (x - knots[j]) / step : derivative === 1 ? 1 / step : 0;
    },
    onValues: (row) =>
      knots.map((_, j) => row[j * size + order] - row[j * size + order - 1] + (row[j * size - 2] ?? 0)),
  };
}

export const buildStates = (spec: StateSpec): StateBasis =>
  spec.type === "natural" ? naturalStates(spec) : whittakerStates(spec);
