// The constants of a kernel that bandwidth rules need (Fan and Gijbels §3.2.2 and 4.17), by quadrature.
import type { LocalKernel } from "../../../math/local/kernels.ts";
import { addAt } from "../../../math/runs.ts";
import { factorial } from "../../../math/special.ts";
import { dot, orthonormalize, sum } from "../../../math/vector.ts";

export interface KernelConstants {
  /** ∫K*², for the equivalent kernel K* of the derivative. */
  roughness: number;
  /** C: the best bandwidth is C·(σ²/(n·f·m⁽ᵖ⁺¹⁾²))^(1/(2p + 3)). */
  bandwidth: number;
  /** What the minimizer of the residual squares criterion is multiplied by. */
  adjustment: number;
}

const PANELS = 2000;

/** `bandwidth` and `adjustment` mean something only if degree − derivative is odd. */
export function kernelConstants(kernel: LocalKernel, degree: number, derivative: number): KernelConstants {
  // High moments of the Gaussian lie past where a fit cuts it off.
  const [reach, weight] = kernel.carrier ? [14, kernel.carrier] : [kernel.reach, kernel.weight];
  const t = new Float64Array(2 * PANELS + 1).map((_, i) => reach * (i / PANELS - 1));
  const simpson = t.map((_, i) => (i % (2 * PANELS) === 0 ? 1 : 2 + 2 * (i % 2)) * (reach / PANELS / 3));
  const density = t.map((u) => weight(u) / kernel.area);
  const root = density.map((value, i) => Math.sqrt(value * simpson[i]));
  const monomial = (power: number): Float64Array => root.map((value, i) => value * t[i] ** power);
  /** What the other powers up to the degree leave of one. */
  const remainder = (power: number): Float64Array => {
    const others = Array.from({ length: degree + 1 }, (_, j) => j).filter((j) => j !== power);
    const basis = others.map(monomial);
    orthonormalize(basis);
    const left = monomial(power);
    for (const vector of basis) addAt(left, 0, -dot(vector, left), vector, 0, left.length);
    return left;
  };
  const equivalent = (order: number): { roughness: number; bias: number } => {
    const left = remainder(order);
    const norm = dot(left, left);
    return {
      roughness: sum(left.map((value, i) => value * value * density[i])) / norm ** 2,
      bias: dot(left, monomial(degree + 1)) / norm,
    };
  };
  const { roughness, bias } = equivalent(derivative);
  const next = remainder(degree + 1);
  const shared = ((2 * derivative + 1) * roughness) / ((degree + 1 - derivative) * bias ** 2);
  const exponent = 1 / (2 * degree + 3);
  return {
    roughness,
    bandwidth: ((factorial(degree + 1) ** 2 * shared) / 2) ** exponent,
    adjustment: ((shared * dot(next, next)) / equivalent(0).roughness) ** exponent,
  };
}

/** The standard deviation of the kernel at a bandwidth of 1. */
export const kernelSpread = ({ secondMoment, area }: LocalKernel): number => Math.sqrt(secondMoment / area);
