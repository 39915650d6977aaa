import { sortAsNeighbours } from "../../data/neighbours.ts";
import { densitiesAt } from "../../fit/quantile-density.ts";
import { gather, sum } from "../../math/vector.ts";

export interface QuantileWeights {
  /** f²/(τ(1 − τ)) for each row: the weights of the least-squares fit that is as precise as the quantile. */
  precisions: Float64Array;
  /** τ(1 − τ)/f, which does for the check loss what σ² does for squares. */
  dispersion: number;
  warnings: string[];
}

const TIES =
  "the fit passes through many rows, as it does when y has ties; its standard errors are then rough, and a bootstrap is better";

/** The density f follows x. `unit` is the size of a residual, and `size` counts the coefficients that were fitted. */
export function quantileWeights(
  x: Float64Array,
  residuals: Float64Array,
  weights: Float64Array,
  tau: number,
  unit: number,
  size: number,
): QuantileWeights {
  const order = sortAsNeighbours({ x, y: residuals, weights }, Uint32Array.from(x.keys()));
  const { densities, isTied } = densitiesAt(
    gather(residuals, order).map((residual) => residual / unit),
    gather(weights, order),
    tau,
    size,
  );
  const precisions = new Float64Array(x.length);
  order.forEach((row, i) => {
    precisions[row] = (densities[i] / unit) ** 2 / (tau * (1 - tau));
  });
  return {
    precisions,
    dispersion: (unit * tau * (1 - tau) * x.length) / sum(densities),
    warnings: isTied ? [TIES] : [],
  };
}
