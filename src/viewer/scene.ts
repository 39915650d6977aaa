// A grid as geometry in a box about the origin, with z up. Scaling is in float64, so any units survive float32.
import { vec3d } from "wgpu-matrix";
import { extent } from "../math/vector.ts";
import { type Axis, evenChoice, type Grid } from "../plot/grids.ts";
import { shortText } from "../plot/labels.ts";
import { openRange, type Tick, ticksOf } from "../plot/ticks.ts";

export type Place = [x: number, y: number, z: number];

/** Half of each side. */
export const BOX: Place = [1, 1, 0.6];

export interface Side {
  name: string;
  toBox(value: number): number;
  /** Their values are in the box. */
  ticks: Tick[];
}

export interface Scene {
  sides: [Side, Side, Side];
  /** A place and a normal for each node. */
  vertices: Float32Array;
  triangles: Uint32Array;
  /** Where in the box the ramp starts and ends. */
  heights: [number, number];
  rows: Place[];
  best?: Place;
}

/** More would only hide the surface. */
const MOST_ROWS = 5000;
const NAME_LENGTH = 32;

function sideOf({ name, kind, values }: Axis, half: number, others: ArrayLike<number> = []): Side {
  const ends = [...extent(values), ...extent(others)].filter(Number.isFinite);
  const [low, high] = openRange(extent(ends));
  const toBox = (value: number): number => half * ((2 * (value - low)) / (high - low) - 1);
  const ticks = ticksOf(kind, [low, high], kind === "date" ? 4 : 5).map(({ value, text }) => ({
    value: toBox(value),
    text,
  }));
  return { name: shortText(name, NAME_LENGTH), toBox, ticks };
}

/** A cell that lacks one corner keeps the triangle of the other three. */
function triangulate(z: Float64Array, across: number): Uint32Array {
  const corners = new Uint32Array(6 * z.length);
  let count = 0;
  for (let at = 0; at + across < z.length; at++) {
    if (at % across === across - 1) continue;
    const known = [at, at + 1, at + across + 1, at + across].filter((node) => !Number.isNaN(z[node]));
    for (let last = 2; last < known.length; last++, count += 3)
      corners.set([known[0], known[last - 1], known[last]], count);
  }
  return corners.subarray(0, count);
}

/** Slopes are central differences, or one-sided at an edge or a hole. */
function verticesOf(x: Float64Array, y: Float64Array, z: Float64Array): Float32Array {
  const vertices = new Float32Array(6 * z.length);
  function slope(at: number, side: Float64Array, i: number, stride: number): number {
    const back = +(i > 0 && !Number.isNaN(z[at - stride]));
    const ahead = +(i < side.length - 1 && !Number.isNaN(z[at + stride]));
    return (z[at + ahead * stride] - z[at - back * stride]) / (side[i + ahead] - side[i - back]) || 0;
  }
  for (let at = 0; at < z.length; at++) {
    const [i, j] = [at % x.length, Math.floor(at / x.length)];
    const normal = vec3d.normalize([-slope(at, x, i, 1), -slope(at, y, j, x.length), 1]);
    vertices.set([x[i], y[j], z[at] || 0, ...normal], 6 * at);
  }
  return vertices;
}

export function buildScene(grid: Grid): Scene {
  const { rows, best } = grid;
  const surface = grid.z.values.map((value) => (Number.isFinite(value) ? value : Number.NaN));
  const sides: Scene["sides"] = [
    sideOf(grid.x, BOX[0]),
    sideOf(grid.y, BOX[1]),
    sideOf({ ...grid.z, values: surface }, BOX[2], rows?.z),
  ];
  const [x, y, z] = [grid.x.values, grid.y.values, surface].map((values, axis) => values.map(sides[axis].toBox));
  const placeOf = (own: NonNullable<Grid["rows"]>, row: number): Place => [
    sides[0].toBox(own.x[row]),
    sides[1].toBox(own.y[row]),
    own.z ? sides[2].toBox(own.z[row]) : -BOX[2],
  ];
  const [low, high] = extent(z);
  const span: [number, number] = high - low > 1e-4 ? [low, high] : [-BOX[2], BOX[2]];
  return {
    sides,
    vertices: verticesOf(x, y, z),
    triangles: triangulate(z, x.length),
    heights: grid.lowIsBright ? [span[1], span[0]] : span,
    rows: rows ? evenChoice(rows.x.length, MOST_ROWS).map((row) => placeOf(rows, row)) : [],
    best: best?.map((value, axis) => sides[axis].toBox(value)) as Place | undefined,
  };
}
