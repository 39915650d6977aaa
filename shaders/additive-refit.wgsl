// The gram of an additive model from its rows, at a departure from the fit: the likelihood of lib/refit.wgsl.
//
//   transform, extents      from working to raw coefficients, column by column, and each column's non-zeros
//   by_level, level_starts  the rows of each level
//   raw, half               X'WX on raw coefficients, and that times the transform
//
// Twin: src/kernels/additive-refit.ts.

fn theta() -> f32 { return settings(1u); }
fn raw_coefficient(j: u32) -> f32 { return raw_departure(j); }
fn transform_at(column: u32, i: u32) -> f32 { return transform(column * shape.raw_border + i); }

fn level_predictor(i: u32) -> f32 {
  var sum = 0.0;
  for (var b = 0u; b < shape.block; b++) {
    sum += values((i + 1u) * row_width() - shape.block + b) * departure(shape.border + level(i) * shape.block + b);
  }
  return sum;
}

// When whole levels are resampled, one that is drawn twice stands for two, and so does its penalty.
fn multiplicity(own: u32) -> f32 {
  if shape.whole_levels == 0u || level_starts(own) == level_starts(own + 1u) { return 1.0; }
  let row = by_level(level_starts(own));
  return max(weights(row) / prior_weights(row), 1e-6);
}

fn expand(i: u32) {
  if is_settled() { return; }
  var sum = 0.0;
  for (var j = 0u; j < shape.border; j++) { sum += transform_at(j, i) * departure(j); }
  set_raw_departure(i, sum);
}

fn gather_border(i: u32) {
  for (var column = 0u; column <= shape.raw_border; column++) { set_raw(row_start(shape.raw_border, i) + column, raw_entry(i, column)); }
}

fn gather_level(own: u32, a: u32) {
  let at = row_start(shape.raw_border, shape.raw_border + own * shape.block + a);
  let width = row_width();
  for (var l = 0u; l <= shape.raw_border + shape.block; l++) { set_raw(at + l, 0.0); }
  for (var place = level_starts(own); place < level_starts(own + 1u); place++) {
    let i = by_level(place);
    let effects = (i + 1u) * width - shape.block;
    let weighted = curvatures(i) * values(effects + a);
    for (var s = 0u; s < shape.segments; s++) {
      let first = at + starts(i * shape.segments + s) - slots(s);
      for (var l = slots(s); l < slots(s + 1u); l++) { set_raw(first + l, raw(first + l) + weighted * values(i * width + l)); }
    }
    let side = at + shape.raw_border;
    set_raw(side, raw(side) + row_scores(i) * values(effects + a));
    for (var b = 0u; b < shape.block; b++) { set_raw(side + 1u + b, raw(side + 1u + b) + weighted * values(effects + b)); }
  }
}

// Column j of a raw row times the transform; past the border, its right-hand side and its block as they are.
fn projected(row: u32, j: u32) -> f32 {
  let at = row_start(shape.raw_border, row);
  if j >= shape.border { return raw(at + shape.raw_border + j - shape.border); }
  var sum = 0.0;
  for (var i = extents(2u * j); i < extents(2u * j + 1u); i++) { sum += raw(at + i) * transform_at(j, i); }
  return sum;
}

// One invocation for each raw row of the border, and then some for the levels.
fn gather(lane: u32) {
  if is_settled() { return; }
  if lane < shape.raw_border {
    gather_border(lane);
    for (var j = 0u; j <= shape.border; j++) { set_half(lane * (shape.border + 1u) + j, projected(lane, j)); }
    return;
  }
  let part = share_of(lane - shape.raw_border, shape.lanes - shape.raw_border, shape.levels * shape.block);
  for (var row = part.x; row < part.y; row++) {
    gather_level(row / shape.block, row % shape.block);
    for (var j = 0u; j <= shape.border + shape.block; j++) { set_gram(at_row(shape.border + row) + j, projected(shape.raw_border + row, j)); }
  }
}

fn project(j: u32) {
  if is_settled() { return; }
  for (var l = 0u; l <= shape.border; l++) {
    var sum = 0.0;
    for (var i = extents(2u * j); i < extents(2u * j + 1u); i++) { sum += transform_at(j, i) * half(i * (shape.border + 1u) + l); }
    set_gram(at_row(j) + l, sum);
  }
  if j == 0u {
    let total = deviance_and_count();
    set_gram(at_row(size()), total.x);
    set_gram(at_row(size()) + 1u, total.y);
  }
}
