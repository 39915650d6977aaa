// How much of each smooth the other terms could stand in for.
import { ArrowFactor, arrowSize, rowStart } from "../../math/arrow.ts";
import { type Band, backSolve, multiply } from "../../math/band.ts";
import { symmetricEigen } from "../../math/eigen.ts";
import { clamp } from "../../math/minimize.ts";
import { dot, gather } from "../../math/vector.ts";
import { type Concurvity, INTERCEPT } from "../model.ts";
import type { AdditiveModel } from "./additive-model.ts";
import { rootAmong, smoothColumns, trailingRoot } from "./smooth-forms.ts";

/** The root of the columns `own`, with every other column projected out. */
function unexplainedRoot({ parts: { space, gram } }: AdditiveModel, own: number[]): Band {
  const { shape } = space;
  const order = [...Array(shape.border).keys()].filter((a) => !own.includes(a)).concat(own);
  const moved = gram.slice();
  for (let row = 0; row < arrowSize(shape); row++)
    moved.set(gather(gram.subarray(rowStart(shape, order[row] ?? row)), order), rowStart(shape, row));
  return trailingRoot(new ArrowFactor(shape), moved, own.length);
}

/** The least of |left·v|² / |whole·v|², over the v that the rows can see. */
function leastShare(left: Band, whole: Band): number {
  const { size, stride, values } = whole;
  const seen = [...Array(size).keys()].filter((j) => values[j * stride] > 0);
  const images = seen.map((j) => {
    const v = new Float64Array(size).fill(1, j, j + 1);
    backSolve(whole, v);
    return multiply(left, v);
  });
  const products = Float64Array.from(images.flatMap((a) => images.map((b) => dot(a, b))));
  return Math.min(1, ...symmetricEigen(products, seen.length, new Float64Array(0)));
}

export function concurvityOf(model: AdditiveModel): Concurvity[] {
  const { layout, space, beta } = model.parts;
  const intercept = space.columns.flatMap(({ term }, a) => (layout.terms[term].label === INTERCEPT ? [a] : []));
  return smoothColumns(model).map(({ label, own }) => {
    const [left, whole] = [unexplainedRoot(model, own), rootAmong(model, own, intercept)];
    const [leftSquares, wholeSquares] = [left, whole]
      .map((root) => multiply(root, gather(beta, own)))
      .map((values) => dot(values, values));
    const observed = wholeSquares > 0 ? clamp(1 - leftSquares / wholeSquares, 0, 1) : 0;
    return { label, observed, worst: own.length > 0 ? clamp(1 - leastShare(left, whole), observed, 1) : 1 };
  });
}
