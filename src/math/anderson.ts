import { dot } from "./vector.ts";

const MEMORY = 6;
/** A past step that adds less than this share of its length to the others is left out. */
const INDEPENDENT = 1e-4;

/** Speeds up a fixed-point iteration x ← F(x), by mixing its last few steps (Anderson 1965; Walker and Ni 2011). */
export class Anderson {
  private history: { image: Float64Array; step: Float64Array }[] = [];

  /** The point to try after x, given F(x). `weights` puts the coordinates on one scale. */
  next(x: Float64Array, image: Float64Array, weights: Float64Array): Float64Array {
    const step = image.map((value, j) => value - x[j]);
    const weighted = (v: Float64Array): Float64Array => v.map((value, j) => value * weights[j]);
    const own = weighted(step);
    const last = this.history[0] && weighted(this.history[0].step);
    if (last && dot(own, own) > 4 * dot(last, last)) this.history = [];
    const mixed = image.slice();
    const axes: { axis: Float64Array; move: Float64Array }[] = [];
    for (const past of this.history) {
      const axis = weighted(past.step).map((value, j) => own[j] - value);
      const move = image.map((value, j) => value - past.image[j]);
      const before = Math.sqrt(dot(axis, axis));
      for (const earlier of axes) {
        const overlap = dot(earlier.axis, axis);
        subtract(axis, overlap, earlier.axis);
        subtract(move, overlap, earlier.move);
      }
      const length = Math.sqrt(dot(axis, axis));
      if (!(length > INDEPENDENT * before)) break;
      axes.push({ axis: axis.map((value) => value / length), move: move.map((value) => value / length) });
      subtract(mixed, dot(axis, own) / (length * length), move);
    }
    // A mixture that goes against the plain step heads for a point that the iteration itself would leave.
    const agrees = dot(own, weighted(mixed.map((value, j) => value - x[j]))) > 0;
    this.history = [{ image, step }, ...(agrees ? this.history.slice(0, MEMORY - 1) : [])];
    return agrees ? mixed : image;
  }
}

function subtract(from: Float64Array, times: number, v: Float64Array): void {
  for (let j = 0; j < from.length; j++) from[j] -= times * v[j];
}
