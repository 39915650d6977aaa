// Near 1, a GPU's log is only good to an absolute error, which a count of rows would magnify.
fn log_one_plus(x: f32) -> f32 {
  let s = x / (2.0 + x);
  let q = s * s;
  let series = 2.0 * s * (1.0 + q * (1.0 / 3.0 + q * (0.2 + q * (1.0 / 7.0 + q / 9.0))));
  return select(log(1.0 + x), series, x > -0.33 && x < 0.5);
}

// exp(x) − 1, good to a relative error near 0 too.
fn exp_minus_one(x: f32) -> f32 {
  let series = x * (1.0 + x / 2.0 * (1.0 + x / 3.0 * (1.0 + x / 4.0 * (1.0 + x / 5.0 * (1.0 + x / 6.0)))));
  return select(exp(x) - 1.0, series, abs(x) < 0.25);
}
