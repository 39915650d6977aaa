// A basis's penalties as the kernels take them, and the range of λ that matters for each.
import type { Basis, Penalty } from "../basis/basis.ts";
import { cappedLambdas, mostMagnification, suitsFloat32 } from "../kernels/float32-rule.ts";
import { Merger, type MergeShape } from "../kernels/merger.ts";
import { reduceShape, rotateRows } from "../kernels/reduce.ts";
import { rootOf, rowCount, systemLength } from "../kernels/system.ts";
import { type Band, backSolve, columnSquares } from "../math/band.ts";
import { concatenate, orthonormalize } from "../math/vector.ts";

/** Each is log(λ/n), for weights of mean 1. They come from an even design, so they depend on the basis alone. */
interface Landmarks {
  /** The penalty has no effect below this, and leaves only its null space above that. */
  bottom: number;
  top: number;
  /** Where half a degree of freedom is left beyond the null space. */
  saturation: number;
  /** Float32 will do up to here. */
  trusted: number;
}

export interface Penalties {
  basis: Basis;
  shape: MergeShape;
  roots: Float64Array;
  /** What all the penalties leave free: the constant first, orthogonal, with entries of about 1. */
  nullSpace: Float64Array[];
  landmarks: Landmarks[];
}

export const DECADE: number = Math.LN10;
const NO_LIMIT = 1e6;

/** Up to four vectors, interleaved as the shaders read them. */
export function inFours(vectors: Float64Array[], out = new Float64Array(4 * vectors[0].length)): Float64Array {
  vectors.forEach((vector, i) => {
    for (let j = 0; j < vector.length; j++) out[4 * j + i] = vector[j];
  });
  return out;
}

/** A merger for one system on the host. */
export function mergerFor(
  { shape, roots }: Pick<Penalties, "shape" | "roots">,
  system: Float64Array,
  restriction?: Float64Array,
  tension: Float64Array = new Float64Array(shape.P * shape.k),
): Merger {
  const views = { system, tension, roots, which: new Uint32Array(1), restriction: restriction ?? new Float64Array(0) };
  return new Merger(views, { ...shape, RESTRICT: restriction ? 1 : 0 });
}

/** The system of rows spread evenly over the intervals, with total weight 1. */
function evenSystem(basis: Basis): Float64Array {
  const each = basis.span + 1;
  const rows = each * basis.intervals;
  const shape = reduceShape(basis, rows);
  const system = new Float64Array(systemLength(shape));
  const starts = new Uint32Array(basis.intervals + 1).map((_, i) => i * each);
  const position = new Float64Array(rows).map((_, i) => ((i % each) + 0.5) / each - 0.5);
  const weights = new Float64Array(rows).fill(1 / rows);
  rotateRows({ pieces: basis.pieces, starts, position, weights, response: new Float64Array(rows), system }, shape);
  return system;
}

function findLandmarks({ root, pins }: Penalty, even: Float64Array, shape: MergeShape, most: number): Landmarks {
  if (pins.length === shape.k) return { bottom: -1, top: 0, saturation: 0, trusted: NO_LIMIT };
  const data = rootOf(even, shape);
  const penaltySquares = columnSquares(root);
  const felt = Math.log(columnSquares(data).reduce((least, g, j) => Math.min(least, g / penaltySquares[j]), Infinity));
  const merger = mergerFor({ shape: { ...shape, P: 1, M: pins.length }, roots: root.values }, even);
  const excessAt = (u: number): number => merger.merge(u, 0).edf - pins.length;
  let u = felt;
  while (excessAt(u) > 0.5) u += 2 * DECADE;
  // From here on the excess falls as 1/λ.
  const saturation = u + Math.log(Math.max(merger.edf - pins.length, 1e-3) / 0.5);
  const suits = (at: number): boolean =>
    suitsFloat32(
      merger.merge(at, 0).factor,
      [
        [data, 1],
        [root, Math.exp(at)],
      ],
      most,
    );
  let trusted = saturation;
  while (trusted > felt && !suits(trusted)) trusted -= DECADE / 2;
  return {
    bottom: felt - 8 * DECADE,
    top: saturation + 5 * DECADE,
    saturation,
    trusted: trusted === saturation ? NO_LIMIT : trusted,
  };
}

function findNullSpace({ root, pins }: Penalty, constant: Float64Array): Float64Array[] {
  const vectors = pins.slice(1).map((pin) => {
    const vector = new Float64Array(root.size);
    vector[pin] = 1;
    backSolve(root, vector);
    return vector;
  });
  const all = [constant.slice(), ...vectors];
  orthonormalize(all);
  return all.map((vector) => vector.map((entry) => entry * Math.sqrt(root.size)));
}

const prepared = new WeakMap<Basis, Penalties>();

export function penaltiesOf(basis: Basis): Penalties {
  const known = prepared.get(basis);
  if (known) return known;
  const { orders } = basis.spec;
  const LOWEST = orders.indexOf(Math.min(...orders));
  const lowest = basis.penalties[LOWEST];
  const shape = { k: basis.size, W: basis.width, P: orders.length, M: lowest.pins.length, LOWEST, RESTRICT: 0 };
  const even = evenSystem(basis);
  const penalties = {
    basis,
    shape,
    roots: concatenate(basis.penalties.map(({ root }) => root.values)),
    nullSpace: findNullSpace(lowest, basis.constant),
    landmarks: basis.penalties.map((penalty) => findLandmarks(penalty, even, shape, mostMagnification(orders))),
  };
  prepared.set(basis, penalties);
  return penalties;
}

/** Whether float32 will do for a system that has been merged at this log λ. */
export function admitsFloat32(penalties: Penalties, system: Float64Array, factor: Band, logLambda: number[]): boolean {
  const { basis, landmarks, shape } = penalties;
  const caps = landmarks.map(({ saturation }) => Math.exp(saturation) * rowCount(system));
  const capped = cappedLambdas(logLambda.slice(0, shape.P).map(Math.exp), caps, shape.k);
  const parts = basis.penalties.map(({ root }, p): [Band, number] => [root, capped[p]]);
  return suitsFloat32(factor, [[rootOf(system, shape), 1], ...parts], mostMagnification(basis.spec.orders));
}
