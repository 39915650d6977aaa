// Gamma variates. It needs random.wgsl and log.wgsl. Twin: src/math/gamma.ts.

const GAMMA_COUNTERS = 16u;

// log(1 + t) less its first three terms. Marsaglia and Tsang's test is 3d times this, with nothing left to cancel.
fn log_remainder(t: f32) -> f32 {
  let series = t * t * t * t * (-0.25 + t * (0.2 + t * (-1.0 / 6.0 + t * (1.0 / 7.0 + t * (-0.125 + t / 9.0)))));
  return select(log_one_plus(t) - t * (1.0 - t * (0.5 - t / 3.0)), series, abs(t) < 0.15);
}

// log(G / power), where G is gamma with shape `power` and rate 1.
fn log_gamma_ratio(key: vec2u, counter: u32, power: f32) -> f32 {
  let excess = select(-1.0 / 3.0, 2.0 / 3.0, power < 1.0);
  let d = power + excess;
  let boost = select(0.0, log(random_uniform(key, counter)) / power, power < 1.0);
  let spread = inverseSqrt(9.0 * d);
  for (var at = counter + 2u; at < counter + GAMMA_COUNTERS; at += 2u) {
    let t = spread * random_normal(key, at);
    if t > -1.0 && log(random_uniform(key, at + 1u)) < 3.0 * d * log_remainder(t) {
      return log_one_plus(excess / power) + 3.0 * log_one_plus(t) + boost;
    }
  }
  return boost;
}
