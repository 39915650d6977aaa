// What each family loses on a row whose linear predictor is normal (Ormerod 2008, §5.2).
import { InputError } from "../../data/errors.ts";
import { LINKS } from "../../kernels/links.ts";
import { xLogX } from "../../math/special.ts";
import type { Family } from "../../model/families.ts";
import { addNormalMean, type Integrand } from "./normal-mean.ts";

/** Adds to `sums` half the expected deviance, its slope in the mean of η, and twice its slope in the variance. */
export type RowLoss = (y: number, mean: number, variance: number, sums: Float64Array) => void;

export const EXPECTATIONS = ["quadrature", "bound"] as const;
export type Expectation = (typeof EXPECTATIONS)[number];

function add(sums: Float64Array, mass: number, value: number, slope: number, curvature: number): void {
  sums[0] += mass * value;
  sums[1] += mass * slope;
  sums[2] += mass * curvature;
}

/** log(1 + eᶯ). */
const softplus: Integrand = (eta, mass, sums) => {
  const small = Math.exp(-Math.abs(eta));
  const large = 1 / (1 + small);
  add(sums, mass, Math.max(eta, 0) + Math.log1p(small), eta > 0 ? large : small * large, small * large * large);
};

const normal = new Float64Array(4);

/** −log Φ(side·η). The far tail, where Φ would underflow, goes by the continued fraction of φ/Φ. */
function probit(side: 1 | -1): Integrand {
  return (eta, mass, sums) => {
    const x = side * eta;
    if (x > 7.5) return;
    if (x > -5) {
      LINKS.probit.mean(x, normal);
      const ratio = normal[1] / normal[0];
      add(sums, mass, -Math.log(normal[0]), -side * ratio, ratio * (ratio + x));
      return;
    }
    let rest = -x;
    for (let i = 24; i > 1; i--) rest = i / rest - x;
    const ratio = 1 / rest - x;
    add(sums, mass, (x * x + Math.log(2 * Math.PI)) / 2 + Math.log(ratio), -side * ratio, ratio / rest);
  };
}
const [PROBIT_SUCCESS, PROBIT_FAILURE] = [probit(1), probit(-1)];

/** −log(1 − exp(−eᶯ)). */
const cloglogSuccess: Integrand = (eta, mass, sums) => {
  if (eta < -30) add(sums, mass, -eta, -1, 0);
  else if (eta < 4) {
    const rate = Math.exp(eta);
    const ratio = rate / Math.expm1(rate);
    add(sums, mass, -Math.log(-Math.expm1(-rate)), -ratio, ratio * (ratio + rate - 1));
  }
};

function addExponential(mean: number, variance: number, weight: number, sums: Float64Array): void {
  const expected = Math.exp(mean + variance / 2);
  add(sums, weight, expected, expected, expected);
}

function binomial(misfit: RowLoss): RowLoss {
  return (y, mean, variance, sums) => {
    if (y > 0 && y < 1) sums[0] += xLogX(y) + xLogX(1 - y);
    misfit(y, mean, variance, sums);
  };
}

const BY_QUADRATURE: Record<string, (theta: number) => RowLoss> = {
  "binomial logit": () =>
    binomial((y, mean, variance, sums) => {
      addNormalMean(softplus, mean, variance, 1, sums);
      add(sums, -y, mean, 1, 0);
    }),
  "binomial probit": () =>
    binomial((y, mean, variance, sums) => {
      if (y > 0) addNormalMean(PROBIT_SUCCESS, mean, variance, y, sums);
      if (y < 1) addNormalMean(PROBIT_FAILURE, mean, variance, 1 - y, sums);
    }),
  "binomial cloglog": () =>
    binomial((y, mean, variance, sums) => {
      if (y > 0) addNormalMean(cloglogSuccess, mean, variance, y, sums);
      if (y < 1) addExponential(mean, variance, 1 - y, sums);
    }),
  "poisson log": () => (y, mean, variance, sums) => {
    addExponential(mean, variance, 1, sums);
    add(sums, 1, xLogX(y) - y - y * mean, -y, 0);
  },
  "gamma log": () => (y, mean, variance, sums) => {
    const excess = Math.log(y) - mean;
    const ratio = Math.exp(excess + variance / 2);
    add(sums, 1, ratio - 1 - excess, 1 - ratio, ratio);
  },
  "negative-binomial log": (theta) => (y, mean, variance, sums) => {
    addNormalMean(softplus, mean - Math.log(theta), variance, y + theta, sums);
    add(sums, 1, xLogX(y) - y * mean - (y + theta) * Math.log1p(y / theta), -y, 0);
  },
};

const BY_BOUND: Record<string, () => RowLoss> = {
  // The tangent quadratic of Jaakkola and Jordan (2000), which touches at ±ξ.
  "binomial logit": () =>
    binomial((y, mean, variance, sums) => {
      const xi = Math.sqrt(mean * mean + variance);
      const weight = xi > 1e-8 ? Math.tanh(xi / 2) / (2 * xi) : 0.25;
      add(sums, 1, xi / 2 + Math.log1p(Math.exp(-xi)) - (y - 0.5) * mean, weight * mean + 0.5 - y, weight);
    }),
  // The latent normals of Albert and Chib (1993), each with a truncated normal factor of its own.
  "binomial probit": () =>
    binomial((y, mean, variance, sums) => {
      if (y > 0) PROBIT_SUCCESS(mean, y, sums);
      if (y < 1) PROBIT_FAILURE(mean, 1 - y, sums);
      sums[0] += variance / 2;
      sums[2] = 1;
    }),
};

/** The loss at a given θ. Undefined for a Gaussian model, whose cross-products say all. */
export function readRowLoss(
  { name, link, saturated }: Family,
  expectation: Expectation,
): ((theta: number) => RowLoss) | undefined {
  const key = `${name} ${link}`;
  if (!saturated)
    throw new InputError(`family "${name}" has no likelihood to bound; use gam, or a family that has one`);
  if (expectation === "bound" && !BY_BOUND[key])
    throw new InputError('expectation "bound" is for family "binomial" with link "logit" or "probit"');
  if (key === "gaussian identity") return undefined;
  if (BY_QUADRATURE[key]) return (expectation === "bound" ? BY_BOUND : BY_QUADRATURE)[key];
  throw new InputError(`family "${name}" has no variational fit under link "${link}"; use its default link, or mcmc`);
}
