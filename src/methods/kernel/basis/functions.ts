// The kernels. Each is a profile of one sum over the covariates: a squared distance, or an inner product.

export const KERNEL_TYPES = ["gaussian", "matern", "polynomial"] as const;
export const SMOOTHNESSES = [0.5, 1.5, 2.5];

/** `gamma` and `centre` have a value for each covariate, in the user's units. */
export type Kernel = { gamma: number[] } & (
  | { type: "gaussian" }
  | { type: "matern"; nu: number }
  | { type: "polynomial"; degree: number; centre: number[] }
);

/** The kernel as a function of the sum, and its first two derivatives in that. */
type Profile = ((sum: number) => number)[];

/** At distance 0, a derivative that divides by it has a factor that vanishes faster. */
const ofDistance = (...factors: ((distance: number) => number)[]): Profile =>
  factors.map((factor) => (sum) => {
    const distance = Math.sqrt(sum);
    const value = factor(distance) * Math.exp(-distance);
    return Number.isFinite(value) ? value : 0;
  });

const MATERN: Record<number, Profile> = {
  0.5: ofDistance(() => 1),
  1.5: ofDistance(
    (r) => 1 + r,
    () => -1 / 2,
    (r) => 1 / (4 * r),
  ),
  2.5: ofDistance(
    (r) => 1 + r + (r * r) / 3,
    (r) => -(1 + r) / 6,
    () => 1 / 12,
  ),
};

const GAUSSIAN: Profile = [(sum) => Math.exp(-sum), (sum) => -Math.exp(-sum), (sum) => Math.exp(-sum)];

const polynomial = (degree: number): Profile =>
  [1, degree, degree * (degree - 1)].map((factor, order) => (sum) => factor && factor * (1 + sum) ** (degree - order));

const profileOf = (kernel: Kernel): Profile =>
  kernel.type === "matern" ? MATERN[kernel.nu] : kernel.type === "gaussian" ? GAUSSIAN : polynomial(kernel.degree);

export const highestDerivative = (kernel: Kernel): number => profileOf(kernel).length - 1;

/** Writes the kernel between a point and each site, from `out[at]`. */
export type KernelRow = (point: ArrayLike<number>, out: Float64Array, at: number) => void;

/** `sites` has a list for each covariate. `along` names the covariate of each derivative in the point. */
export function kernelRow(kernel: Kernel, sites: ArrayLike<number>[], along: number[] = []): KernelRow {
  const [value, slope, bend] = profileOf(kernel);
  const weights = kernel.type === "matern" ? kernel.gamma.map((gamma) => gamma * gamma) : kernel.gamma;
  const centre = kernel.type === "polynomial" ? kernel.centre : undefined;
  const count = sites[0].length;
  const [first, second] = along;
  const curvature = first === second && !centre ? 2 * weights[first] : 0;
  return (point, out, at) => {
    out.fill(0, at, at + count);
    for (let a = 0; a < sites.length; a++) {
      const [own, x, weight] = [sites[a], point[a], weights[a]];
      if (centre) for (let j = 0; j < count; j++) out[at + j] += weight * (x - centre[a]) * (own[j] - centre[a]);
      else for (let j = 0; j < count; j++) out[at + j] += weight * (x - own[j]) * (x - own[j]);
    }
    const rate = (a: number, j: number): number =>
      weights[a] * (centre ? sites[a][j] - centre[a] : 2 * (point[a] - sites[a][j]));
    for (let j = 0; j < count; j++) {
      const sum = out[at + j];
      if (along.length === 0) out[at + j] = value(sum);
      else if (along.length === 1) out[at + j] = slope(sum) * rate(first, j);
      else out[at + j] = bend(sum) * rate(first, j) * rate(second, j) + slope(sum) * curvature;
    }
  };
}
