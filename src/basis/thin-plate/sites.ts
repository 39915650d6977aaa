// The sites that a thin plate spline is built on. None of this depends on the order of the rows.
import { extent, firstIndices, gather } from "../../math/vector.ts";

/** The distinct points, sorted by their first coordinate, then their second. */
export function distinctSites(x: Float64Array[]): Float64Array[] {
  const compare = (i: number, j: number): number => {
    for (let a = 0; a < x.length; a++) if (x[a][i] !== x[a][j]) return x[a][i] - x[a][j];
    return 0;
  };
  const sorted = firstIndices(x[0].length).sort(compare);
  const firsts = sorted.filter((row, i) => i === 0 || compare(row, sorted[i - 1]) !== 0);
  return x.map((own) => gather(own, firsts));
}

/** Distances that differ by less than this share are tied, so that a change of units picks the same sites. */
const TIE = 1 + 1e-9;

/** From the first site on, each next one is the farthest from those taken (Gonzalez 1985). */
export function spreadSites(sites: Float64Array[], count: number): Float64Array[] {
  const { length } = sites[0];
  if (count >= length) return sites;
  const width = Math.max(...sites.map((own) => extent(own).reduce((low, high) => high - low)));
  const [u, v = new Float64Array(length), w = new Float64Array(length)] = sites.map((own) =>
    own.map((value) => (value - own[0]) / width),
  );
  const nearest = new Float64Array(length).fill(Infinity);
  const taken = new Uint32Array(count);
  for (let t = 1; t < count; t++) {
    const [x, y, z] = [u[taken[t - 1]], v[taken[t - 1]], w[taken[t - 1]]];
    let toBeat = 0;
    for (let j = 0; j < length; j++) {
      const square = (x - u[j]) * (x - u[j]) + (y - v[j]) * (y - v[j]) + (z - w[j]) * (z - w[j]);
      if (square < nearest[j]) nearest[j] = square;
      if (nearest[j] <= toBeat) continue;
      toBeat = TIE * nearest[j];
      taken[t] = j;
    }
  }
  taken.sort();
  return sites.map((own) => gather(own, taken));
}

export interface Frame {
  /** The longest range. Distances are measured in it, from the middle of the ranges. */
  unit: number;
  toUnit(x: Float64Array[]): Float64Array[];
  /** What takes each coordinate on to [−1, 1], for the polynomials. */
  stretches: number[];
}

export function frameOf(ranges: [number, number][]): Frame {
  const unit = Math.max(...ranges.map(([low, high]) => high - low));
  const middles = ranges.map(([low, high]) => low + (high - low) / 2);
  return {
    unit,
    toUnit: (x) => x.map((own, a) => own.map((value) => (value - middles[a]) / unit)),
    stretches: ranges.map(([low, high]) => (2 * unit) / (high - low)),
  };
}
