import { buildBasis } from "../basis/kinds.ts";
import { CellMeans } from "../math/cell-means.ts";
import { Axis } from "../model/grid/axis.ts";
import type { Binning } from "../model/grid/covariance.ts";
import { GridModel, LARGEST_GRID_K } from "../model/grid/grid-model.ts";
import { readSpec } from "./load-basis.ts";
import type { Field } from "./saved.ts";

function readAxis(saved: Field): Axis {
  const spec = readSpec(saved.get("basis"));
  const { type, orders, breaks, degree } = spec;
  const size = breaks.length - 1 + degree;
  if (type !== "pspline" || orders.length > 1 || size > LARGEST_GRID_K || size <= orders[0])
    saved.get("basis").fail(`a P-spline with one penalty and at most ${LARGEST_GRID_K} functions`);
  const isInside = (value: number): boolean => value >= breaks[0] && value <= breaks[breaks.length - 1];
  const coordinates = saved.get("coordinates").list((line) => line.number(isInside, "within the basis"));
  if (new Set(coordinates).size < Math.max(2, orders[0])) saved.get("coordinates").fail("enough to fit the penalty");
  const [name, dates] = [saved.get("name").text(), saved.get("dates").boolean()];
  return new Axis({ name, dates, coordinates: Float64Array.from(coordinates) }, buildBasis(spec));
}

function readBinning(saved: Field, [x, y]: Axis[]): Binning {
  const weights = saved
    .get("weights")
    .list((cell) => cell.number((weight) => weight >= 0, "at least 0"), x.rows.count * y.rows.count);
  if (!weights.some((weight) => weight > 0)) saved.get("weights").fail("above 0 in some cell");
  const means = new CellMeans(Float64Array.from(weights), x.rows.count);
  return { means, cellVariance: saved.get("cellVariance").positive() };
}

export function readGrid(saved: Field, record: Field): GridModel {
  const axes = saved.get("axes").list(readAxis, 2);
  if (axes[0].lines.name === axes[1].lines.name) saved.get("axes").fail("of two different covariates");
  const size = axes[0].size * axes[1].size;
  record.get("lambda").numbers(2);
  record.get("terms").list((term) => term.get("k").number((k) => k === size, String(size)), 1);
  const lambda = saved.get("lambda").numbers(2);
  if (!axes.every((axis, a) => lambda[a] > 0 || (lambda[a] === 0 && axis.seen === axis.size)))
    saved.get("lambda").fail("above 0");
  return new GridModel({
    axes,
    lambda,
    offset: saved.get("offset").number(),
    unit: saved.get("unit").positive(),
    coefficients: saved.get("coefficients").vector(size),
    scale: saved.get("scale").positive(),
    binning: saved.get("binning").optional((binning) => readBinning(binning, axes)),
  });
}
