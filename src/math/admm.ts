// The alternating direction method of multipliers for f(β) + Σ costᵢ·|zᵢ|, with z linear in β.

export interface Splitting {
  costs: Float64Array;
  /** One for each zᵢ. Where it is 0, so is the cost, and zᵢ is not split off. */
  rho: Float64Array;
  /** Minimizes f + ½ Σ ρᵢ(zᵢ − vᵢ)², and overwrites v with that z. */
  minimize(v: Float64Array): void;
}

export interface AdmmState {
  /** The copy of z that has exact zeros. */
  w: Float64Array;
  /** The multipliers, over ρ. */
  u: Float64Array;
}

const softThreshold = (value: number, threshold: number): number =>
  value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;

/**
 * Moves `state` on until Σ ρᵢ((zᵢ − wᵢ)² + Δwᵢ²) is below `tolerance`, and says whether it got there. That sum holds the
 * primal and the dual residual.
 */
export function admm(
  { costs, rho, minimize }: Splitting,
  { w, u }: AdmmState,
  steps: number,
  tolerance: number,
): boolean {
  const z = new Float64Array(w.length);
  for (let step = 0; step < steps; step++) {
    for (let i = 0; i < z.length; i++) z[i] = w[i] - u[i];
    minimize(z);
    let residual = 0;
    for (let i = 0; i < z.length; i++) {
      const next = rho[i] > 0 ? softThreshold(z[i] + u[i], costs[i] / rho[i]) : z[i];
      residual += rho[i] * ((z[i] - next) ** 2 + (next - w[i]) ** 2);
      u[i] += z[i] - next;
      w[i] = next;
    }
    if (residual < tolerance) return true;
  }
  return false;
}
