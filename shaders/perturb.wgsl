// A replicate's errors, to stand in for the residuals. Invocations share out the rows.
//
//   pool     standardized residuals; for the parametric method, their standard deviation
//   effects  the same for the clusters' means, which the pool then lacks
//   spread   each row's 1/√weight
//
// Twin: src/kernels/perturb.ts.

const RESIDUAL = 0u;
const WILD = 1u;
const PARAMETRIC = 2u;

fn row_error(key: vec2u, i: u32) -> f32 {
  if METHOD == RESIDUAL { return pool(random_index(key, i, shape.rows)); }
  if METHOD == WILD { return select(pool(i), -pool(i), random_index(key, unit(i), 2u) == 1u); }
  if METHOD == PARAMETRIC { return pool(0u) * random_normal(key, i); }
  let length = shape.block_length;
  return pool(random_index(key, i / length, shape.rows - length + 1u) + i % length);
}

fn cluster_error(key: vec2u, i: u32) -> f32 {
  if EFFECTS == 0u { return 0.0; }
  if METHOD == PARAMETRIC { return effects(0u) * random_normal(key, unit(i)); }
  return effects(random_index(key, unit(i), shape.units));
}

fn perturb(lane: u32) {
  let row_key = stream_key(RESAMPLE);
  let cluster_key = stream_key(CLUSTER_EFFECT);
  let part = share_of(lane, shape.lanes, shape.rows);
  for (var i = part.x; i < part.y; i++) {
    set_drawn(i, spread(i) * (row_error(row_key, i) + cluster_error(cluster_key, i)));
  }
}
