// The log prior density of u = log λ, given the scale. The caller keeps u within its bounds.
// Twin: src/kernels/lambda-prior.ts.

fn log_lambda_prior(power: f32, rate: f32, cauchy: f32, centre: f32, u: f32, log_scale: f32) -> f32 {
  let distance = abs(u - centre);
  let decay = select(0.0, exp(min(log(max(rate, 1e-37)) + u - log_scale, 80.0)), rate > 0.0);
  return power * (u - log_scale) - decay - cauchy * (0.5 * distance + log(1.0 + exp(-distance)));
}
