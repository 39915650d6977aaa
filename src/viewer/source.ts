// What a viewer can show, read into a grid.
import { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { checkOptionNames, reject } from "../data/checks.ts";
import { type Column, checkLength, isColumn, readNumbers } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { concatenate } from "../math/vector.ts";
import { Anatomy } from "../plot/anatomy.ts";
import {
  type Axis,
  criterionGrid,
  type Grid,
  SURFACE_OPTIONS,
  type SurfaceOptions,
  surfaceGrid,
} from "../plot/grids.ts";
import type { AnyFit, AnySweep } from "../plot/results.ts";

export interface PlainGrid {
  /** The nodes along each side, rising: numbers or Dates. @default 0, 1, 2, … */
  x?: Column;
  y?: Column;
  /** One array for each y; or, given x and y, one flat array with x running fastest. A missing value is a hole. */
  z: Column | readonly Column[];
  names?: { x?: string; y?: string; z?: string };
}

/** A fit over two of its covariates, its criterion over two λ, or any heights. */
export type Source =
  AnyFit | ({ fit: AnyFit } & SurfaceOptions) | { fit: AnyFit; sweep: AnySweep | readonly AnySweep[] } | PlainGrid;

const MOST_NODES = 2 ** 20;

function readSide(option: string, given: Column | undefined, count: number, name: string = option): Axis {
  const { values, dates } = readNumbers(option, given ?? Array.from({ length: count }, (_, i) => i));
  checkLength(option, values.length, `that side of z`, count);
  if (count < 2) throw new InputError(`a grid needs at least 2 values of ${option}`);
  const row = values.findIndex((value, i) => !(value > (values[i - 1] ?? -Infinity)));
  if (row >= 0) reject(`${option}[${row}]`, values[row], "a number above the one before it");
  return { name: String(name), kind: dates ? "date" : "number", values };
}

function readPlain(source: PlainGrid): Grid {
  checkOptionNames(source, ["x", "y", "z", "names"]);
  const { x, y, z, names = {} } = source;
  checkOptionNames(names, ["x", "y", "z"]);
  const lines = Array.isArray(z) && isColumn(z[0]) ? (z as Column[]) : undefined;
  if (!lines && !(isColumn(x) && isColumn(y) && isColumn(z)))
    reject("z", z, "an array for each y, or with x and y a flat array");
  const [across, down] = lines ? [lines[0].length, lines.length] : [(x as Column).length, (y as Column).length];
  if (across * down > MOST_NODES)
    throw new InputError(`${across} by ${down} nodes are past the limit of ${MOST_NODES.toLocaleString("en-US")}`);
  const parts = (lines ?? [z]).map((line, j) => {
    const name = lines ? `z[${j}]` : "z";
    const { values } = readNumbers(name, line);
    checkLength(name, values.length, lines ? "z[0]" : "the grid of x and y", lines ? across : across * down);
    return values;
  });
  return {
    x: readSide("x", x, across, names.x),
    y: readSide("y", y, down, names.y),
    z: { name: String(names.z ?? "z"), kind: "number", values: concatenate(parts) },
  };
}

export function readSource(source: Source): Grid {
  if (source instanceof Fit) return surfaceGrid(new Anatomy(source), {});
  if (Object(source) !== source || !("fit" in source || "z" in source))
    reject("source", source, "a fit, { fit, x, y }, { fit, sweep } or a grid { x, y, z }");
  if (!("fit" in source)) return readPlain(source);
  const anatomy = new Anatomy(source.fit as Fit);
  checkOptionNames(source, "sweep" in source ? ["fit", "sweep"] : ["fit", ...SURFACE_OPTIONS]);
  return "sweep" in source
    ? criterionGrid(anatomy.fit, [source.sweep].flat()[0] as Sweep)
    : surfaceGrid(anatomy, source);
}
