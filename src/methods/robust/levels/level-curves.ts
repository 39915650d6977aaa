import type { Fit } from "../../../api/fit.ts";
import type { At } from "../../../model/model.ts";

/** Curves at several levels, each with its own λ. */
export class LevelCurves {
  /** The share of 200 even points at which the curves of `fits` are out of order. */
  readonly crossed: number;

  /** @internal */
  constructor(
    /** Increasing. */
    readonly tau: number[],
    /** One for each level. They are fitted apart, and so can cross. */
    readonly fits: Fit[],
  ) {
    const curves = fits.map((fit) => fit.predict());
    const isCrossed = (_: number, i: number): boolean =>
      curves.some((curve, l) => l > 0 && curve[i] < curves[l - 1][i]);
    this.crossed = curves[0].filter(isCrossed).length / curves[0].length;
  }

  /**
   * One curve for each level. They never cross: at each point the values are sorted, which brings them no further from
   * the true curves (Chernozhukov, Fernández-Val and Galichon 2010).
   */
  predict(at?: At): Float64Array[] {
    const curves = this.fits.map((fit) => fit.predict(at));
    const column = new Float64Array(curves.length);
    for (let i = 0; i < curves[0].length; i++) {
      for (let l = 0; l < curves.length; l++) column[l] = curves[l][i];
      column.sort();
      for (let l = 0; l < curves.length; l++) curves[l][i] = column[l];
    }
    return curves;
  }
}
