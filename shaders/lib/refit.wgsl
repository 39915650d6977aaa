// Refits a model as a departure from its fit: Newton steps, with a step of SOP after each if λ is chosen again. An item
// is a replicate or a vector of λ. The host lays down a fixed number of rounds; an item that has converged skips the
// rest, and one that never does goes to the CPU. The likelihood's own passes write `gram` from `departure`.
//
//   settings   a known scale or 0, θ, the share of the anchor to keep, and the noise for the border and the levels
//
// Twin: src/kernels/refit.ts.

fn border_base(j: u32, l: u32) -> f32 { return gram(at_row(j) + l); }
fn relief_at(row: u32, j: u32) -> f32 { return -factor(at_row(row) + j); }
fn write_relief(row: u32) {}

// Moves the centre of each penalty for the final solve, as penalty-noise.wgsl does for one curve.
fn shake(lane: u32) {
  let key = stream_key(PENALTY_NOISE);
  let part = share_of(lane, shape.lanes, size());
  for (var row = part.x; row < part.y; row++) {
    var least = 0.0;
    for (var j = 0u; j < shape.penalties; j++) { least += share(j, row, max(log_lambda(j), noise_floor(j))); }
    let noise = select(settings(4u), settings(3u), row < shape.border) * random_normal(key, row) * inverseSqrt(least);
    set_beta(row, select(departure(row), beta(row), settings(2u) > 0.0) - select(0.0, noise, least > 0.0));
  }
}
