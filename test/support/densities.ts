// Textbook log densities, with no deviance in them.
import { logGamma } from "../../src/math/special.ts";

const logChoose = (n, k) => logGamma(n + 1) - logGamma(k + 1) - logGamma(n - k + 1);

/** A weight divides the scale, or multiplies the log-probability of a count. */
export const LOG_DENSITIES = {
  gaussian: (y, mean, { weight, scale }) =>
    -0.5 * Math.log((2 * Math.PI * scale) / weight) - (weight * (y - mean) ** 2) / (2 * scale),
  gamma(y, mean, { weight, scale }) {
    const [shape, rate] = [weight / scale, weight / scale / mean];
    return shape * Math.log(rate) + (shape - 1) * Math.log(y) - rate * y - logGamma(shape);
  },
  binomial: (y, chance, { weight, trials }) =>
    weight * (logChoose(trials, y) + y * Math.log(chance) + (trials - y) * Math.log1p(-chance)),
  poisson: (y, mean, { weight }) => weight * (y * Math.log(mean) - mean - logGamma(y + 1)),
  "negative-binomial": (y, mean, { weight, theta }) =>
    weight *
    (logChoose(y + theta - 1, y) + theta * Math.log(theta / (theta + mean)) + y * Math.log(mean / (theta + mean))),
};
