// A term's basis, centred and turned so that its penalties are diagonal.
import type { Product } from "../math/kronecker.ts";
import { addAt } from "../math/runs.ts";
import { singularVectors } from "../math/singular.ts";
import { dot } from "../math/vector.ts";
import type { SmoothBasis } from "./smooth-basis.ts";

/** A working coordinate: a vector on some raw coefficients, and its entry in each of its term's penalties. */
export interface Direction {
  vector: Float64Array;
  squares: number[];
  /** If its neighbours are nearly parallel to it: about how many times its square is that of the part they cannot make. */
  overlap?: number;
  /** The same vector, in a form that is quicker to multiply by. */
  product?: Product;
}

export const isFree = ({ squares }: Direction): boolean => squares.every((square) => square === 0);

/** An orthonormal mix of the functions, by one Householder reflection. All but the first sum to zero over the rows. */
function reflected(functions: Float64Array[], means: Float64Array): Float64Array[] {
  const v = Float64Array.from(functions, (own) => dot(own, means));
  v[0] += (v[0] < 0 ? -1 : 1) * Math.hypot(...v);
  const along = new Float64Array(means.length);
  const squares = dot(v, v);
  functions.forEach((own, j) => {
    addAt(along, 0, (2 * v[j]) / squares, own, 0, own.length);
  });
  return functions.map((own, j) => own.map((value, i) => value - v[j] * along[i]));
}

const scaled = (vector: Float64Array, by: number): Float64Array => vector.map((value) => value * by);

export function smoothDirections(
  { functions, penalties, directions }: Pick<SmoothBasis, "functions" | "penalties" | "directions">,
  means: Float64Array | undefined,
): Direction[] {
  if (directions) return directions(means);
  const vectors = means ? reflected(functions(), means).slice(1) : functions();
  const rank = ({ free }: (typeof penalties)[0]): number => vectors.length - free + (means ? 1 : 0);
  const lowest = penalties.reduce((a, b) => (b.free < a.free ? b : a));
  const other = penalties.find((penalty) => penalty !== lowest);
  const turned = singularVectors(vectors, lowest.root);
  const free = turned.slice(rank(lowest)).map(({ vector }) => ({ vector, squares: penalties.map(() => 0) }));
  const range = turned.slice(0, rank(lowest));
  if (!other) return [...range.map(({ vector, square }) => ({ vector, squares: [square * lowest.unit] })), ...free];
  // With the first penalty made the identity, any further turn leaves it diagonal.
  const whitened = range.map(({ vector, square }) => scaled(vector, 1 / Math.sqrt(square)));
  const both = singularVectors(whitened, other.root).map(({ vector, square }, i) => {
    const length = dot(vector, vector);
    const squareOf = (penalty: typeof lowest): number => (penalty === lowest ? 1 : i < rank(other) ? square : 0);
    return {
      vector: scaled(vector, 1 / Math.sqrt(length)),
      squares: penalties.map((penalty) => (penalty.unit * squareOf(penalty)) / length),
    };
  });
  return [...both, ...free];
}

/**
 * Centres directions whose penalties are diagonal already, and leave the constant free. One free direction takes all
 * of the mean, and is then spent on the means of the others, which does not change their penalties.
 */
export function centreDirections(directions: Direction[], means: Float64Array): Direction[] {
  const free = directions.filter(isFree);
  const [carrier, ...others] = reflected(
    free.map(({ vector }) => vector),
    means,
  );
  const penalized = directions
    .filter((own) => !isFree(own))
    .map(({ vector, squares, product }) => {
      const moved = vector.slice();
      const shift = -dot(means, vector) / dot(means, carrier);
      addAt(moved, 0, shift, carrier, 0, moved.length);
      return { vector: moved, squares, product: product && { ...product, shift, shared: carrier } };
    });
  return [...penalized, ...others.map((vector) => ({ vector, squares: free[0].squares }))];
}
