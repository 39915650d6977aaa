// The twins of shaders/local-profile.wgsl and baseline-lift.wgsl, which explain the blocks.
import liftShader from "../../../../shaders/baseline-lift.wgsl";
import shader from "../../../../shaders/local-profile.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { dotAt } from "../../../math/runs.ts";
import { denseFactor } from "../sums/system.ts";

type ProfileViews = Record<"starts" | "subject", Uint32Array> &
  Record<
    "time" | "detrended" | "trends" | "products" | "drawn" | "bandwidth" | "least" | "shift" | "gram",
    Float64Array
  >;
type ProfileShape = Record<"nodes" | "counted" | "columns" | "subjects", number>;

/** A window is too thin unless two nodes with rows lie well inside it, so that rounding cannot decide. */
const NEAR_EDGE = 0.9995;
const WIDENING = 1.25;

/** Rows whose weights stay in the cache while each column passes. */
const RUN = 1024;

interface Sums {
  mass: Float64Array;
  sums: Float64Array;
}

function gather({ starts, subject, drawn, detrended }: ProfileViews, { mass, sums }: Sums, weights: Float64Array) {
  const columns = sums.length / mass.length;
  sums.fill(0);
  for (let node = 0; node < mass.length; node++) {
    let total = 0;
    for (let first = starts[node]; first < starts[node + 1]; first += RUN) {
      const count = Math.min(RUN, starts[node + 1] - first);
      for (let i = 0; i < count; i++) {
        weights[i] = drawn[subject[first + i]];
        total += weights[i];
      }
      for (let c = 0; c < columns; c++)
        sums[node * columns + c] += dotAt(weights, 0, detrended, c * subject.length + first, count);
    }
    mass[node] = total;
  }
}

/** False if fewer than two nodes have rows. */
function follow({ time, trends, bandwidth, shift }: ProfileViews, { mass, sums }: Sums, own: number): boolean {
  const columns = sums.length / mass.length;
  const point = time[own];
  let [left, right, second, origin] = [own, own + 1, 0, 0];
  for (let found = 0; found < 2; found++) {
    while (left >= 0 && mass[left] === 0) left--;
    while (right < time.length && mass[right] === 0) right++;
    if (left < 0 && right === time.length) return false;
    const takesLeft = right === time.length || (left >= 0 && point - time[left] <= time[right] - point);
    const taken = time[takesLeft ? left-- : right++];
    if (found === 0) origin = taken;
    second = Math.abs(taken - point);
  }
  const at = own * columns;
  if (mass[own] > 0 && second >= NEAR_EDGE * bandwidth[0]) {
    for (let c = 0; c < columns; c++) shift[at + c] = sums[at + c] / mass[own];
    return true;
  }
  const width = second < NEAR_EDGE * bandwidth[0] ? bandwidth[0] : WIDENING * second;
  let [start, end, total, moment, squares] = [own, own, 0, 0, 0];
  while (start > 0 && point - time[start - 1] < width) start--;
  while (end < time.length && time[end] - point < width) end++;
  const nearness = (node: number): number => 1 - ((time[node] - point) / width) ** 2;
  for (let node = start; node < end; node++) {
    total += nearness(node) * mass[node];
    moment += nearness(node) * mass[node] * (time[node] - origin);
  }
  const mean = moment / total;
  for (let node = start; node < end; node++) squares += nearness(node) * mass[node] * (time[node] - origin - mean) ** 2;
  const tilt = (point - origin - mean) / squares;
  shift.fill(0, at, at + columns);
  for (let node = start, from = start * columns; node < end; node++, from += columns) {
    const weight = nearness(node) * (1 / total + tilt * (time[node] - origin - mean));
    for (let c = 0; c < columns; c++)
      shift[at + c] += weight * (sums[from + c] + mass[node] * (trends[from + c] - trends[at + c]));
  }
  return true;
}

function assemble({ drawn, products, shift, gram }: ProfileViews, { mass, sums }: Sums, shape: ProfileShape): void {
  const { columns, subjects, counted } = shape;
  for (let a = 0, first = 0; a < columns - 1; a++) {
    for (let b = a; b < columns; b++, first += subjects) {
      let total = dotAt(drawn, 0, products, first, subjects);
      for (let node = 0, at = 0; node < counted; node++, at += columns)
        total += shift[at + a] * (mass[node] * shift[at + b] - sums[at + b]) - shift[at + b] * sums[at + a];
      gram[a * columns + b] = total;
      if (b < columns - 1) gram[b * columns + a] = total;
    }
  }
}

export const localProfile: Kernel<ProfileViews, ProfileShape> = {
  name: "local-profile",
  shader,
  workspace: ({ nodes, columns }) => ({ sums: { kind: "scratch", length: nodes * (columns + 1) } }),
  passes: ({ nodes, columns }) => [
    { entry: "gather", lanes: nodes * (columns + 1) },
    { entry: "follow", lanes: nodes },
    { entry: "assemble", lanes: (columns - 1) * columns },
  ],
  twin(views, shape) {
    const sums = { mass: new Float64Array(shape.nodes), sums: new Float64Array(shape.nodes * shape.columns) };
    const weights = new Float64Array(RUN);
    const [factor, noRidge] = [denseFactor(shape.columns - 1), new Float64Array(shape.columns - 1)];
    return () => {
      gather(views, sums, weights);
      for (let node = 0; node < shape.nodes; node++) if (!follow(views, sums, node)) return Status.tooFewPoints;
      assemble(views, sums, shape);
      factor.factorize(views.gram, noRidge, 0, true);
      return views.least.every((least, j) => factor.pivot(j) ** 2 > least) ? Status.fitted : Status.tooFewPoints;
    };
  },
};

export const baselineLift: Kernel<
  Record<"shift" | "departure" | "lift", Float64Array>,
  Record<"nodes" | "size", number>
> = {
  name: "baseline-lift",
  shader: liftShader,
  passes: ({ nodes }) => [{ entry: "raise", lanes: nodes }],
  twin:
    ({ shift, departure, lift }, { nodes, size }) =>
    () => {
      for (let node = 0, at = 0; node < nodes; node++, at += size + 1)
        lift[node] = shift[at + size] - dotAt(shift, at, departure, 0, size);
      return Status.fitted;
    },
};
