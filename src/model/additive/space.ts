// The working coordinates of an additive model. Each smooth is centred and turned so that its penalties are diagonal,
// after which a huge λ does a Cholesky factorization no harm, even in float32.
import type { SmoothBasis } from "../../basis/smooth-basis.ts";
import type { DiagonalPenalties } from "../../kernels/penalized-solver.ts";
import { ArrowFactor } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import { singularVectors } from "../../math/singular.ts";
import { Transform } from "../../math/transform.ts";
import { dot } from "../../math/vector.ts";
import type { Layout, ModelTerm, Placed } from "./layout.ts";
import { levelsOf } from "./parts.ts";

/** A working coordinate: a vector on some raw coefficients, and its entry in each of its term's penalties. */
interface Direction {
  vector: Float64Array;
  squares: number[];
}

export interface WorkingColumn {
  /** The number of its term. */
  term: number;
  first: number;
  vector: Float64Array;
  /** By the number of the penalty, in the user's units. */
  entries: [penalty: number, value: number][];
}

export interface Space extends DiagonalPenalties {
  transform: Transform;
  /** The border's columns, and then those of one level. */
  columns: WorkingColumn[];
  /** For each penalty: its term, and what turns the user's λ into ours. */
  owners: number[];
  units: number[];
}

/** An orthonormal mix of the functions that sums to zero over the rows, by one Householder reflection. */
function centred(functions: Float64Array[], means: Float64Array): Float64Array[] {
  const v = Float64Array.from(functions, (own) => dot(own, means));
  v[0] += (v[0] < 0 ? -1 : 1) * Math.hypot(...v);
  const along = new Float64Array(means.length);
  const squares = dot(v, v);
  functions.forEach((own, j) => {
    addAt(along, 0, (2 * v[j]) / squares, own, 0, own.length);
  });
  return functions.slice(1).map((own, j) => own.map((value, i) => value - v[j + 1] * along[i]));
}

const scaled = (vector: Float64Array, by: number): Float64Array => vector.map((value) => value * by);

function smoothDirections({ functions, penalties }: SmoothBasis, means: Float64Array | undefined): Direction[] {
  const vectors = means ? centred(functions(), means) : functions();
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

/** `select` adds a penalty on what a smooth's own leave free. */
function withSelection(directions: Direction[]): Direction[] {
  const isFree = ({ squares }: Direction): boolean => squares.every((square) => square === 0);
  if (!directions.some(isFree)) return directions;
  return directions.map((direction) => ({ ...direction, squares: [...direction.squares, +isFree(direction)] }));
}

function columnOf({ vector, squares }: Direction, term: number, first: number, firstPenalty: number): WorkingColumn {
  const entries = squares.flatMap((square, p): [number, number][] => (square > 0 ? [[firstPenalty + p, square]] : []));
  return { term, first, vector, entries };
}

/** Of a smooth that is the whole model, and so is not centred. */
export function smoothColumns(basis: SmoothBasis): WorkingColumn[] {
  return smoothDirections(basis, undefined).map((direction) => columnOf(direction, 0, 0, 0));
}

export function isCentred({ spec }: Placed, layout: Layout): boolean {
  return (
    spec.kind === "smooth" &&
    !spec.varying &&
    (spec.by === undefined || levelsOf(layout.spec.variables, spec.by) !== undefined)
  );
}

/** Every working column, before any is found to be redundant. `meansOf` gives a smooth's column means over the rows. */
export function workingColumns(
  layout: Layout,
  meansOf: (part: Placed) => Float64Array,
  select: boolean,
): { columns: WorkingColumn[]; owners: number[] } {
  const known = new Map<Placed, Direction[]>();
  const owners: number[] = [];
  const columnsOf = ({ part, first, size }: ModelTerm, term: number): WorkingColumn[] => {
    const next = owners.length;
    const { spec, basis, span } = part;
    if (!basis) {
      const penalties = spec.kind === "random" ? span : 0;
      owners.push(...Array(penalties).fill(term));
      return Array.from({ length: part.inBorder ? size : span }, (_, j) => ({
        term,
        first: first + j,
        vector: Float64Array.of(1),
        entries: penalties > 0 ? [[next + (j % span), 1]] : [],
      }));
    }
    const own = known.get(part) ?? smoothDirections(basis, isCentred(part, layout) ? meansOf(part) : undefined);
    known.set(part, own);
    const directions = select ? withSelection(own) : own;
    owners.push(...directions[0].squares.map(() => term));
    return directions.map((direction) => columnOf(direction, term, first, next));
  };
  return { columns: layout.terms.flatMap(columnsOf), owners };
}

export function createSpace(layout: Pick<Layout, "shape">, given: WorkingColumn[], owners: number[]): Space {
  const { border: rawBorder, levels, block } = layout.shape;
  const dense = given.filter(({ first }) => first < rawBorder);
  const penalized = dense.filter(({ entries }) => entries.length > 0);
  const columns = [
    ...penalized,
    ...dense.filter(({ entries }) => entries.length === 0),
    ...given.filter(({ first }) => first >= rawBorder),
  ];
  const shape = { border: dense.length, levels, block };
  const matrix = new Float64Array(dense.length * rawBorder);
  const extents = new Uint32Array(2 * dense.length);
  const largest = owners.map(() => 0);
  columns.forEach(({ first, vector, entries }, j) => {
    for (const [penalty, value] of entries) largest[penalty] = Math.max(largest[penalty], value);
    if (j >= dense.length) return;
    matrix.set(vector, j * rawBorder + first);
    extents.set([first, first + vector.length], 2 * j);
  });
  const units = largest.map((value) => value || 1);
  const diagonals = new Float64Array(owners.length * columns.length);
  columns.forEach(({ entries }, j) => {
    for (const [penalty, value] of entries) diagonals[penalty * columns.length + j] = value / units[penalty];
  });
  return {
    shape,
    penalized: penalized.length,
    diagonals,
    transform: new Transform(shape, rawBorder, matrix, extents),
    columns,
    owners,
    units,
  };
}

/** A column is redundant if the earlier ones leave less than this share of its square. */
const REDUNDANT = 1e-11;

/** The unpenalized columns that those before them already span. A penalty makes any other column identifiable. */
export function redundantColumns(
  { shape, penalized, columns }: Space,
  gram: Float64Array,
  rawGram: Float64Array,
  rawBorder: number,
): WorkingColumn[] {
  const count = shape.border - penalized;
  const own = new Float64Array(count * (count + 1));
  for (let j = 0; j < count; j++) {
    const from = (penalized + j) * (shape.border + 1) + penalized;
    const { first, vector } = columns[penalized + j];
    const rawSquare = vector.reduce((sum, value, i) => sum + value * value * rawGram[(first + i) * (rawBorder + 2)], 0);
    // A column that vanishes on the rows has only rounding on its diagonal.
    if (gram[from + j] > REDUNDANT * rawSquare) own.set(gram.subarray(from, from + count), j * (count + 1));
  }
  const factor = new ArrowFactor({ border: count, levels: 0, block: 0 });
  factor.factorize(own, new Float64Array(count), REDUNDANT, true);
  return columns.slice(penalized, shape.border).filter((_, j) => factor.pivot(j) === 0);
}
