import { checkInteger, reject } from "./checks.ts";
import { isFloatArray } from "./column.ts";
import { InputError } from "./errors.ts";

/** Numbers in one flat array. Entry (i, j) is `data[offset + i * strides[0] + j * strides[1]]`. */
export interface Matrix {
  data: Float32Array | Float64Array;
  shape: [items: number, points: number];
  /** @default [shape[1], 1] */
  strides?: [number, number];
  /** @default 0 */
  offset?: number;
}

export function isMatrix(value: unknown): value is Matrix {
  return typeof value === "object" && value !== null && "data" in value && "shape" in value;
}

export function readMatrix(name: string, matrix: unknown): Required<Matrix> {
  if (!isMatrix(matrix)) reject(name, matrix, "a matrix: { data, shape }");
  const { data } = matrix;
  if (!isFloatArray(data)) reject(`${name}.data`, data, "a Float32Array or a Float64Array");
  return { data, ...readLayout(name, matrix) };
}

type Layout = Omit<Matrix, "data">;

/** Where the entries lie, whatever kind of array holds them. */
export function readLayout(name: string, matrix: Layout & { data: ArrayLike<number> }): Required<Layout> {
  const { data, shape } = matrix;
  if (shape?.length !== 2) reject(`${name}.shape`, shape, "[items, points]");
  const [items, points] = [0, 1].map((axis) => checkInteger(`${name}.shape[${axis}]`, shape[axis], 0));
  // The ndarray package says `stride`. Passing over it would read the wrong cells in silence.
  const { strides = (matrix as { stride?: number[] }).stride ?? [points, 1], offset = 0 } = matrix;
  if (strides?.length !== 2 || !Number.isInteger(strides[0]) || !Number.isInteger(strides[1]))
    reject(`${name}.strides`, strides, "two whole numbers");
  checkInteger(`${name}.offset`, offset, 0);
  const down = (items - 1) * strides[0];
  const across = (points - 1) * strides[1];
  const first = offset + Math.min(down, 0) + Math.min(across, 0);
  const last = offset + Math.max(down, 0) + Math.max(across, 0);
  if (items * points > 0 && (first < 0 || last >= data.length)) {
    throw new InputError(
      `${name} of shape [${items}, ${points}] reaches index ${first < 0 ? first : last}, but its data has length ${data.length}`,
    );
  }
  return { shape: [items, points], strides: [strides[0], strides[1]], offset };
}

/** Whether two entries share a cell, so that the matrix can be read but not filled. */
export function overlapsItself({ shape, strides }: Required<Layout>): boolean {
  const [down, across] = strides.map(Math.abs);
  let divisor = down;
  for (let rest = across; rest > 0; ) [divisor, rest] = [rest, divisor % rest];
  return divisor === 0 ? shape[0] * shape[1] > 1 : across / divisor < shape[0] && down / divisor < shape[1];
}
