// Values for the Hermite basis of Costa (2008), computed apart from this library.
import { linspace } from "./data.ts";

const x = linspace(0, 1, 21);

export const hermiteExample = {
  x,
  y: x.map((t) => Math.sin(8 * t - 4) + 2 * Math.exp(-16 * (4 * t - 2) ** 2)),
  options: { basis: "hermite", order: [1, 2], knots: [0, 0.2, 0.45, 0.55, 0.8, 1] },
  /** `value` and `slope` are at x = 0.5, and the determinant is of X'X + S. */
  fits: [
    [[0, 1e-4], 7.60685065, 0.93945503, 1.25556369, 8.02916025, -25.19874614],
    [[0, 1e-2], 3.44239336, 7.12238561, 0.52620751, 3.09787336, 5.73680618],
    [[0.01, 1e-4], 7.23338648, 1.05869028, 1.20277137, 7.77016371, -24.47883979],
    [[1, 1e-2], 2.27343902, 10.78002454, 0.35712868, 1.55041525, 10.09408066],
  ].map(([lambda, edf, rss, value, slope, logDeterminant]) => ({ lambda, edf, rss, value, slope, logDeterminant })),
};
