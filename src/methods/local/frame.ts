// The unit-free scale of a batch, and of a model's coefficients.
import { dot, extent, sum } from "../../math/vector.ts";
import type { Sites } from "./sites.ts";
import { type LocalForm, termPowers } from "./window.ts";

export class Frame {
  readonly origins: number[];
  readonly lengths: number[];
  /** Of the response. A family's η is left as it is. */
  readonly centre: number = 0;
  readonly unit: number = 1;
  readonly meanWeight: number;
  /** What turns each Taylor coefficient into the user's units. */
  readonly termUnits: number[];

  constructor({ axes, mass, mean, count, scatter }: Sites, { family, degree }: LocalForm) {
    const ranges = axes.map(extent);
    // Both steps are exact, so a site on the very edge of a window stays on its side of it.
    this.origins = ranges.map(([low, high]) => (low > high - low ? low : -high > high - low ? high : 0));
    this.lengths = ranges.map(([low, high]) => 2 ** Math.ceil(Math.log2(high - low)));
    const total = sum(mass);
    this.meanWeight = total / sum(count);
    if (family.isLinear) {
      this.centre = dot(mass, mean) / total;
      this.unit =
        Math.sqrt(sum(mean.map((value, s) => mass[s] * (value - this.centre) ** 2 + scatter[s])) / total) || 1;
    }
    const [across, down = 1] = this.lengths;
    this.termUnits = termPowers(degree, axes.length).map(([a, b]) => this.unit / across ** a / down ** b);
  }

  place(values: Float64Array, axis: number): Float64Array {
    return values.map((value) => (value - this.origins[axis]) / this.lengths[axis]);
  }

  response(values: Float64Array): Float64Array {
    return values.map((value) => (value - this.centre) / this.unit);
  }
}
