// The right-hand sides of the penalty rows for a replicate's final solve. One invocation a row.
//
//   settings  the share of the tension to keep, the noise's standard deviation, and a floor for each log λ
//
// Twin: src/kernels/penalty-noise.ts.

fn shake(lane: u32) {
  let p = lane / shape.k;
  let size = settings(1u) * exp(-0.5 * max(log_lambda(p), settings(2u + p)));
  let noise = select(size * random_normal(stream_key(PENALTY_NOISE), lane), 0.0, roots(lane * shape.width) == 0.0);
  set_shaken(lane, settings(0u) * tension(lane) + noise);
}
