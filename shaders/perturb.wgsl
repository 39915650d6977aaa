// A replicate's errors, to stand in for the residuals. An invocation owns a run of rows. With a correlation it starts
// `warm_up` rows early, which leaves its errors within 1e-5 of those of one pass over all the rows.
//
//   pool         standardized residuals; for the parametric method, their standard deviation
//   effects      the same for the clusters' means, which the pool then lacks
//   correlation  the share of each error that the next row takes over
//   spread       each row's 1/√weight
//
// Twin: src/kernels/perturb.ts.

const RESIDUAL = 0u;
const WILD = 1u;
const PARAMETRIC = 2u;

fn row_error(key: vec2u, i: u32, phase: u32) -> f32 {
  if METHOD == RESIDUAL { return pool(random_index(key, i, shape.rows)); }
  if METHOD == WILD { return pool(i) * random_normal(key, unit(i)); }
  if METHOD == PARAMETRIC { return pool(0u) * random_normal(key, i); }
  // Blocks wrap around, so that every residual is as likely, and the phase moves their seams.
  let length = shape.block_length;
  let place = i + phase;
  return pool((random_index(key, place / length, shape.rows) + place % length) % shape.rows);
}

fn cluster_error(key: vec2u, i: u32) -> f32 {
  if EFFECTS == 0u { return 0.0; }
  if METHOD == PARAMETRIC { return effects(0u) * random_normal(key, unit(i)); }
  return effects(random_index(key, unit(i), shape.units));
}

fn perturb(lane: u32) {
  let row_key = stream_key(RESAMPLE);
  let cluster_key = stream_key(CLUSTER_EFFECT);
  let phase = random_index(cluster_key, 0u, shape.block_length);
  let part = share_of(lane, shape.lanes, shape.rows);
  var error = 0.0;
  for (var place = part.x; place < part.y + shape.warm_up; place++) {
    error = correlation(0u) * error + row_error(row_key, place, phase);
    if place >= part.x + shape.warm_up {
      let i = place - shape.warm_up;
      set_drawn(i, spread(i) * (error + cluster_error(cluster_key, i)));
    }
  }
}
