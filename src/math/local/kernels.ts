// The weight functions of local fits, each with a form that turns a window's weighted sums into sums of powers.

/** Of u = (x − x₀)/h. Its height at 0 is 1. */
export interface LocalKernel {
  weight(u: number): number;
  /** The weight is 0 past this. */
  reach: number;
  /** ∫K, ∫u²K and ∫K². */
  area: number;
  secondMoment: number;
  roughness: number;
  /** Whether the two sides of 0 have different expansions. */
  sided: boolean;
  /** K(z + shift) = carrier(z) · Σ out[r]·zʳ over `terms` powers, on the side of 0 whose sign is given. */
  terms: number;
  carrier?(z: number): number;
  expand(shift: number, side: number, out: Float64Array): void;
}

/** (1 − |u|^inner)^outer on [−1, 1]. */
function compact(inner: 1 | 2 | 3, outer: number): LocalKernel {
  const terms = inner * outer + 1;
  const powers = new Float64Array(terms);
  for (let k = 0, c = 1; k <= outer; c *= (k - outer) / ++k) powers[k * inner] = c;
  const moment = (order: number): number => powers.reduce((total, c, r) => total + (2 * c) / (r + order + 1), 0);
  return {
    weight(u) {
      const size = Math.abs(u);
      const base = 1 - (inner === 1 ? size : inner === 2 ? size * size : size * size * size);
      let weight = size <= 1 ? 1 : 0;
      for (let k = 0; k < outer; k++) weight *= base;
      return weight;
    },
    reach: 1,
    area: moment(0),
    secondMoment: moment(2),
    roughness: powers.reduce((total, c, r) => total + c * moment(r), 0),
    sided: inner % 2 === 1,
    terms,
    expand(shift, side, out) {
      for (let r = 0; r < terms; r++) out[r] = r % 2 ? side * powers[r] : powers[r];
      for (let i = 0; i < terms - 1; i++) for (let r = terms - 2; r >= i; r--) out[r] += shift * out[r + 1];
    },
  };
}

/** Cut where the weight is 2e-11. For a shift of at most 1, the series is then as good. */
function gaussian(): LocalKernel {
  const [reach, terms] = [7, 24];
  const bell = (u: number): number => Math.exp(-0.5 * u * u);
  return {
    weight: (u) => (Math.abs(u) <= reach ? bell(u) : 0),
    reach,
    area: Math.sqrt(2 * Math.PI),
    secondMoment: Math.sqrt(2 * Math.PI),
    roughness: Math.sqrt(Math.PI),
    sided: false,
    terms,
    carrier: bell,
    expand(shift, _side, out) {
      out[0] = bell(shift);
      for (let r = 1; r < terms; r++) out[r] = (-shift * out[r - 1]) / r;
    },
  };
}

/** A bandwidth is half the width of the window, or the Gaussian's standard deviation. */
export const LOCAL_KERNELS = {
  epanechnikov: compact(2, 1),
  uniform: compact(2, 0),
  triangular: compact(1, 1),
  biweight: compact(2, 2),
  triweight: compact(2, 3),
  tricube: compact(3, 3),
  gaussian: gaussian(),
} satisfies Record<LocalKernelName, LocalKernel>;

export type LocalKernelName =
  "epanechnikov" | "uniform" | "triangular" | "biweight" | "triweight" | "tricube" | "gaussian";

/** Local lines smooth alike when their bandwidths are in the ratio of their kernels' values of this. */
export function canonicalBandwidth({ area, secondMoment, roughness }: LocalKernel): number {
  return (roughness / area ** 2 / (secondMoment / area) ** 2) ** 0.2;
}
