// Link functions. Twin of the first half of shaders/lib/family.wgsl.
import { clamp, findRoot } from "../math/minimize.ts";

export interface Link {
  /** Its number in the shader. */
  code: number;
  /** Whether η must be above 0. */
  isPositive?: boolean;
  link(mean: number): number;
  /** Writes the mean at η and its first three derivatives. */
  mean(eta: number, out: Float64Array): void;
}

const normalDensity = (x: number): number => Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);

/** By a power series in the middle, and Laplace's continued fraction in the tails. */
function normalCdf(x: number): number {
  const size = Math.abs(x);
  if (size < 3) {
    let sum = 0;
    for (let term = x, i = 3; sum + term !== sum; term *= (x * x) / i, i += 2) sum += term;
    return 0.5 + normalDensity(x) * sum;
  }
  let fraction = size;
  for (let i = 50; i > 0; i--) fraction = size + i / fraction;
  return x < 0 ? normalDensity(x) / fraction : 1 - normalDensity(x) / fraction;
}

function write(out: Float64Array, mean: number, first: number, second: number, third: number): void {
  out[0] = mean;
  out[1] = first;
  out[2] = second;
  out[3] = third;
}

// Each η is held back from where its mean would round to 0 or 1, and its weight to nothing.
export type LinkName = "identity" | "log" | "logit" | "probit" | "cloglog" | "inverse" | "sqrt";

export const LINKS = {
  identity: { code: 0, link: (mean) => mean, mean: (eta, out) => write(out, eta, 1, 0, 0) },
  log: {
    code: 1,
    link: Math.log,
    mean(eta, out) {
      const mean = Math.exp(Math.max(eta, -230));
      write(out, mean, mean, mean, mean);
    },
  },
  logit: {
    code: 2,
    link: (mean) => Math.log(mean / (1 - mean)),
    mean(eta, out) {
      const mean = 1 / (1 + Math.exp(-clamp(eta, -60, 34)));
      const slope = mean * (1 - mean);
      write(out, mean, slope, slope * (1 - 2 * mean), slope * (1 - 6 * slope));
    },
  },
  probit: {
    code: 3,
    link: (mean) => findRoot((eta) => normalCdf(eta) - mean, -10, 10),
    mean(eta, out) {
      const x = clamp(eta, -11, 7.8);
      const density = normalDensity(x);
      write(out, Number.isNaN(x) ? x : normalCdf(x), density, -x * density, (x * x - 1) * density);
    },
  },
  cloglog: {
    code: 4,
    link: (mean) => Math.log(-Math.log1p(-mean)),
    mean(eta, out) {
      const rate = Math.exp(clamp(eta, -60, 3.5));
      const slope = rate * Math.exp(-rate);
      write(out, -Math.expm1(-rate), slope, slope * (1 - rate), slope * (1 - 3 * rate + rate * rate));
    },
  },
  inverse: {
    code: 5,
    isPositive: true,
    link: (mean) => 1 / mean,
    mean(eta, out) {
      const mean = 1 / eta;
      const square = mean * mean;
      write(out, mean, -square, 2 * square * mean, -6 * square * square);
    },
  },
  sqrt: {
    code: 6,
    isPositive: true,
    link: Math.sqrt,
    mean: (eta, out) => write(out, eta > 0 ? eta * eta : Number.NaN, 2 * eta, 2, 0),
  },
} satisfies Record<LinkName, Link>;
