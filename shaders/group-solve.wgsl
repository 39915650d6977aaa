// Least squares with a diagonal ridge, and SCAD or the lasso on groups, as a departure from an anchor. An invocation has
// one item, and a pass takes one step. Twin: src/methods/longitudinal/sums/group-solver.ts, which explains the method.

const SCAD = 0u;
const LASSO = 2u;
const SCAD_A = 3.7;

fn entry(i: u32, j: u32) -> f32 { return gram(i * (shape.size + 1u) + j); }

fn residual_product(j: u32) -> f32 {
  var total = side(j);
  for (var l = 0u; l < shape.size; l++) { total -= entry(j, l) * departure(l); }
  return total;
}

// `work` holds the direction.
fn stretch(g: u32) {
  let half = slopes(g) / 2.0;
  let first = edges(g);
  let end = edges(g + 1u);
  for (var j = first; j < end; j++) {
    set_work(j, anchor(j) + departure(j));
    set_departure(j, -anchor(j));
  }
  var along = 0.0;
  var squares = 0.0;
  var pull_squares = 0.0;
  for (var j = first; j < end; j++) {
    set_pull(j, residual_product(j));
    along += work(j) * pull(j);
    squares += work(j) * work(j);
    pull_squares += pull(j) * pull(j);
  }
  if !(along > half * sqrt(squares)) {
    for (var j = first; j < end; j++) { set_work(j, pull(j)); }
    along = pull_squares;
    squares = pull_squares;
  }
  let gain = along - half * sqrt(squares);
  set_norms(g, 0.0);
  if !(gain > 0.0) { return; }
  var curvature = 0.0;
  for (var j = first; j < end; j++) {
    curvature += ridge(j) * work(j) * work(j);
    for (var l = first; l < end; l++) { curvature += work(j) * entry(j, l) * work(l); }
  }
  for (var j = first; j < end; j++) { set_departure(j, departure(j) + gain / curvature * work(j)); }
  set_norms(g, gain / curvature * sqrt(squares));
}

fn ridge_step() {
  var count = 0u;
  for (var g = 0u; g < shape.groups; g++) {
    if norms(g) == 0.0 { continue; }
    for (var j = edges(g); j < edges(g + 1u); j++) {
      set_kept(count, f32(j));
      set_stiffness(j, ridge(j) + slopes(g) / (2.0 * norms(g)));
      set_departure(j, 0.0);
      count++;
    }
  }
  set_kept(shape.size, f32(count));
  for (var i = 0u; i < count; i++) {
    let j = u32(kept(i));
    for (var l = i + 1u; l < count; l++) { set_root(i * (count + 1u) + l, entry(j, u32(kept(l)))); }
    set_root(i * (count + 2u), entry(j, j) + stiffness(j));
    set_work(i, residual_product(j) - stiffness(j) * anchor(j));
  }
  if !factorize(0u, count) {
    needs_float64();
    return;
  }
  solve(0u, count, 0u);
  for (var i = 0u; i < count; i++) { set_departure(u32(kept(i)), work(i)); }
  for (var g = 0u; g < shape.groups; g++) {
    if norms(g) == 0.0 { continue; }
    var squares = 0.0;
    for (var j = edges(g); j < edges(g + 1u); j++) { squares += (anchor(j) + departure(j)) * (anchor(j) + departure(j)); }
    set_norms(g, max(sqrt(squares), 1e-15));
  }
}

fn begin(lane: u32) {
  let key = stream_key(PENALTY_NOISE);
  for (var j = 0u; j < shape.size; j++) {
    set_side(j, entry(j, shape.size));
    if NOISE == 1u { set_side(j, side(j) + spread(j) * random_normal(key, j)); }
    set_departure(j, 0.0);
  }
  set_settled(0u, 1.0);
  for (var g = 0u; g < shape.groups; g++) {
    set_norms(g, 1.0);
    set_slopes(g, 0.0);
    if thresholds(g) > 0.0 { set_settled(0u, 0.0); }
  }
  ridge_step();
}

fn advance(lane: u32) {
  if settled(0u) == 1.0 { return; }
  for (var j = 0u; j < shape.size; j++) { set_previous(j, departure(j)); }
  for (var g = 0u; g < shape.groups; g++) {
    let tapered = clamp((SCAD_A * thresholds(g) - norms(g)) / (SCAD_A - 1.0), 0.0, thresholds(g));
    if shape.round == 0u || shape.rule == SCAD {
      set_slopes(g, gains(g) * select(tapered, thresholds(g), shape.rule == LASSO));
    }
    if slopes(g) > 0.0 { stretch(g); }
  }
  ridge_step();
  var excess = 0.0;
  for (var j = 0u; j < shape.size; j++) {
    let moved = departure(j) - previous(j);
    excess += entry(j, j) * (moved * moved - tolerance(1u) * departure(j) * departure(j));
  }
  set_settled(0u, f32(excess <= tolerance(0u)));
}

fn finish(lane: u32) {
  if settled(0u) == 0.0 { needs_float64(); }
  let count = u32(kept(shape.size) * counts_edf(0u));
  var total = f32(count);
  for (var i = 0u; i < count; i++) {
    let own = stiffness(u32(kept(i)));
    if own == 0.0 { continue; }
    for (var l = 0u; l < count; l++) { set_work(l, select(0.0, sqrt(own), l == i)); }
    total -= forward(0u, count, 0u);
  }
  set_edf(0u, total);
}
