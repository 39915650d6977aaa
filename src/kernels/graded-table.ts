// A log density of one variable, tabulated in float64 so that float32 can read its differences at any n.
// The nodes are even in asinh((x − centre)/unit): close at the peak, and far apart in the tails.
// A table is the centre, the unit, the nodes to each side, and the values. Twin of shaders/lib/graded-table.wgsl.
import { IMPOSSIBLE } from "./chain-likelihood.ts";

const NODES_A_UNIT = 16;
const REACH = 25;

/** The peak of a function with one, and the standard deviation that its curvature there implies, up to 1/2. */
export function findPeak(logDensity: (x: number) => number, start: number): { centre: number; unit: number } {
  let [centre, unit] = [start, 0.1];
  for (let round = 0; round < 60; round++) {
    const h = unit / 2;
    const [below, at, above] = [centre - h, centre, centre + h].map(logDensity);
    unit = 1 / Math.sqrt(Math.max(4, (2 * at - below - above) / h ** 2));
    const move = (unit ** 2 * (above - below)) / (2 * h);
    centre += Math.max(-1, Math.min(1, move));
    if (round > 0 && Math.abs(move) < 0.05 * unit) break;
  }
  return { centre, unit };
}

export function gradedTable(logDensity: (x: number) => number, centre: number, unit: number): Float64Array {
  const side = Math.ceil(NODES_A_UNIT * Math.asinh(REACH / unit));
  const peak = logDensity(centre);
  const valueAt = (node: number): number => logDensity(centre + unit * Math.sinh((node - side) / NODES_A_UNIT)) - peak;
  const values = Array.from({ length: 2 * side + 1 }, (_, node) => Math.max(valueAt(node), -IMPOSSIBLE));
  return Float64Array.of(centre, unit, side, ...values);
}

/** By the cubic through the four nearest nodes. */
export function readTable(table: Float64Array, x: number): number {
  const place = NODES_A_UNIT * Math.asinh((x - table[0]) / table[1]);
  if (!(Math.abs(place) < table[2] - 2)) return -IMPOSSIBLE;
  const t = place - Math.floor(place);
  const at = 3 + table[2] + Math.floor(place);
  const outer = (t * (t - 1) * ((t + 1) * table[at + 2] - (t - 2) * table[at - 1])) / 6;
  return outer + ((t + 1) * (t - 2) * ((t - 1) * table[at] - t * table[at + 1])) / 2;
}
