// Every criterion at one λ, in one forward pass: merges the rows of the data's root R with those of √λ·D.
// The data rows carry their derivative in their own log scale. Then the pivots give log|R'R + λD'D| and, as its
// derivative, the edf; the leftovers give the penalized sum of squares and, as its derivative, the RSS.
//
//   system       for each record: k rows of (W of R, one of z), the least-squares RSS, and n
//   tension      for each record: the right-hand sides of the P × k penalty rows
//   which        the record of this item
//   roots        P × k rows of D
//   restriction  k × 4, for ML: the directions that its determinant leaves out
//
// A kernel that uses this defines keep_row(j, row). Twin: src/kernels/merger.ts.

struct Scores {
  edf: f32,
  // Both sums of squares are in excess of the least-squares RSS.
  rss: f32,
  prss: f32,
  log_ratio: f32,
  log_restriction: f32,
}

fn system_start() -> u32 { return which(0u) * (shape.k * (W + 1u) + 2u); }
fn least_rss() -> f32 { return system(system_start() + shape.k * (W + 1u)); }
fn row_count() -> f32 { return system(system_start() + shape.k * (W + 1u) + 1u); }

fn penalty_row(p: u32, j: u32, root_lambda: f32) -> Row {
  var row = Row();
  for (var l = 0u; l < W; l++) { row[l].x = root_lambda * roots((p * shape.k + j) * W + l); }
  row[W].x = root_lambda * tension((which(0u) * P + p) * shape.k + j);
  return row;
}

// Rotates a row into a 4 × 4 triangle, held by rows.
fn absorb_four(triangle: ptr<function, mat4x4f>, incoming: vec4f) {
  var row = incoming;
  for (var i = 0u; i < M; i++) {
    let held = (*triangle)[i];
    let square = held[i] * held[i] + row[i] * row[i];
    if square > 1e-36 {
      (*triangle)[i] = (held[i] * held + row[i] * row) * inverseSqrt(square);
      row = (held[i] * row - row[i] * held) * inverseSqrt(square);
    }
  }
}

// Of the penalties alone, with their null space pinned, in units of `largest`.
fn log_penalty_pivots(root_lambda: vec2f, largest: f32) -> f32 {
  clear_window();
  var pivots = ONE;
  for (var j = 0u; j < shape.k; j++) {
    for (var p = 0u; p < P; p++) {
      var row = penalty_row(p, j, root_lambda[p] / largest);
      if p == LOWEST && roots((p * shape.k + j) * W) == 0.0 { row[0].x = 1.0; }
      absorb(row);
    }
    pivots = times(pivots, slide()[0].x);
  }
  return log_of(pivots);
}

fn merge(log_lambda: vec2f) -> Scores {
  let root_lambda = exp(0.5 * log_lambda);
  let largest = max(root_lambda[0], root_lambda[P - 1u]);
  let start = system_start();
  var scores = Scores();
  var pivots = ONE;
  var sums = vec2f();
  var edf_fraction = 0.0;
  var owed = array<vec4f, W>();
  var restricted = mat4x4f();
  clear_window();
  for (var j = 0u; j < shape.k; j++) {
    for (var p = 0u; p < P; p++) {
      let left = absorb(penalty_row(p, j, root_lambda[p]));
      sums += left.x * left;
    }
    var data_row = Row();
    for (var l = 0u; l <= W; l++) { data_row[l] = vec2f(system(start + j * (W + 1u) + l)); }
    let left = absorb(data_row);
    sums += left.x * left;

    let row = slide();
    keep_row(j, row);
    // Whole degrees of freedom are set aside: in a sum of hundreds, rounding is too coarse for the next term.
    edf_fraction += row[0].y / row[0].x;
    scores.edf += floor(edf_fraction);
    edf_fraction -= floor(edf_fraction);
    pivots = times(pivots, row[0].x / largest);
    if RESTRICT == 1u {
      let direction = vec4f(restriction(4u * j), restriction(4u * j + 1u), restriction(4u * j + 2u), restriction(4u * j + 3u));
      let solved = (direction - owed[0]) / row[0].x;
      for (var l = 1u; l < W; l++) { owed[l - 1u] = owed[l] + row[l].x * solved; }
      absorb_four(&restricted, solved);
    }
  }
  scores.edf += edf_fraction;
  scores.prss = sums.x;
  scores.rss = max(sums.y, 0.0);
  scores.log_ratio = 2.0 * log_of(pivots) + f32(M) * max(log_lambda[0], log_lambda[P - 1u]);
  if P == 2u { scores.log_ratio -= 2.0 * log_penalty_pivots(root_lambda, largest); }
  for (var i = 0u; i < M * RESTRICT; i++) { scores.log_restriction += 2.0 * log(restricted[i][i]); }
  return scores;
}
