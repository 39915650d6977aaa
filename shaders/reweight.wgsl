// A replicate's row weights: each row's own, times how often its unit was drawn (case) or times an exponential draw
// for its unit (Bayesian). A unit is a row or a cluster. Invocations share out the draws, and then the rows.
// Twin: src/kernels/reweight.ts.

fn draw(lane: u32) {
  let key = stream_key(RESAMPLE);
  let part = share_of(lane, shape.lanes, shape.units);
  for (var i = part.x; i < part.y; i++) { add_counts(random_index(key, i, shape.units)); }
}

fn weigh(lane: u32) {
  let key = stream_key(RESAMPLE);
  let part = share_of(lane, shape.lanes, shape.rows);
  for (var i = part.x; i < part.y; i++) {
    if BAYESIAN == 1u {
      // An inexact log could put a draw near 0 below it.
      set_drawn(i, weights(i) * max(-log(random_uniform(key, unit(i))), 1e-8));
    } else {
      set_drawn(i, weights(i) * f32(counts(unit(i))));
    }
  }
}
