// The prior of u = log λ, given the scale φ. Twin of shaders/lib/lambda-prior.wgsl.

/** The log density is shape·(u − log φ) − rate·eᵘ/φ − cauchy·log cosh((u − centre)/2), up to a constant. */
export function logLambdaPrior(
  shape: number,
  rate: number,
  cauchy: number,
  centre: number,
  u: number,
  logScale: number,
): number {
  const distance = Math.abs(u - centre);
  const gamma = shape * (u - logScale) - (rate > 0 ? rate * Math.exp(u - logScale) : 0);
  return cauchy === 0 ? gamma : gamma - cauchy * (distance / 2 + Math.log1p(Math.exp(-distance)));
}
