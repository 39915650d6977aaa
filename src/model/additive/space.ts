// The working coordinates of an additive model. Each smooth is centred and turned so that its penalties are diagonal,
// after which a huge λ does a Cholesky factorization no harm, even in float32.
import { type Direction, isFree, smoothDirections } from "../../basis/directions.ts";
import type { SmoothBasis } from "../../basis/smooth-basis.ts";
import type { DiagonalPenalties } from "../../kernels/penalized-solver.ts";
import { ArrowFactor } from "../../math/arrow.ts";
import { Transform } from "../../math/transform.ts";
import type { Layout, ModelTerm, Placed } from "./layout.ts";
import { isSmooth, levelsOf, type RandomSpec, type Smooth } from "./parts.ts";
import type { Frame } from "./variables.ts";

export interface WorkingColumn extends Pick<Direction, "overlap" | "product"> {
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

/** `select` adds a penalty on what a smooth's own leave free. */
function withSelection(directions: Direction[]): Direction[] {
  if (!directions.some(isFree)) return directions;
  return directions.map((direction) => ({ ...direction, squares: [...direction.squares, +isFree(direction)] }));
}

const entriesOf = (squares: number[], firstPenalty: number): WorkingColumn["entries"] =>
  squares.flatMap((square, p): [number, number][] => (square > 0 ? [[firstPenalty + p, square]] : []));

/** For each variance of a random term, its penalty on each coefficient of a level. */
const levelPenalties = ({ effects, curve }: RandomSpec): number[][] =>
  curve?.penalties.map(({ diagonal }) => diagonal) ?? effects.map((_, a) => effects.map((__, b) => +(a === b)));

function columnOf(
  { vector, squares, overlap, product }: Direction,
  term: number,
  first: number,
  firstPenalty: number,
): WorkingColumn {
  const entries = entriesOf(squares, firstPenalty);
  return { term, first, vector, entries, ...(overlap && { overlap }), ...(product && { product }) };
}

/** Of a smooth that is the whole model, and so is not centred. */
export function smoothColumns(basis: SmoothBasis): WorkingColumn[] {
  return smoothDirections(basis, undefined).map((direction) => columnOf(direction, 0, 0, 0));
}

function isCentred({ spec }: Placed, layout: Layout): boolean {
  if (!isSmooth(spec) || (spec.kind === "smooth" && spec.varying)) return false;
  return spec.by === undefined || levelsOf(layout.spec.variables, spec.by) !== undefined;
}

export const sumsOver =
  (frame: Frame) =>
  ({ smooth }: Placed): Float64Array =>
    (smooth as Smooth).sums(frame);

/** Every working column, before any is found to be redundant. `meansOf` gives a smooth's raw column means over the rows. */
export function workingColumns(
  layout: Layout,
  meansOf: (part: Placed) => Float64Array,
  select: boolean,
): { columns: WorkingColumn[]; owners: number[] } {
  const known = new Map<Placed, Direction[]>();
  const owners: number[] = [];
  const columnsOf = ({ part, first, size }: ModelTerm, term: number): WorkingColumn[] => {
    const next = owners.length;
    const { spec, smooth, span } = part;
    if (!smooth) {
      const diagonals = spec.kind === "random" ? levelPenalties(spec) : [];
      owners.push(...diagonals.map(() => term));
      return Array.from({ length: part.inBorder ? size : span }, (_, j) => ({
        term,
        first: first + j,
        vector: Float64Array.of(1),
        entries: entriesOf(
          diagonals.map((diagonal) => diagonal[j % span]),
          next,
        ),
      }));
    }
    const own = known.get(part) ?? smooth.directions(() => meansOf(part), isCentred(part, layout));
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
    transform: new Transform(
      shape,
      rawBorder,
      matrix,
      extents,
      columns.map(({ product }) => product),
    ),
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
