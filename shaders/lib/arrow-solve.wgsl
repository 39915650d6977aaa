// One penalized Newton step on an arrow matrix, by Cholesky, in seven passes. The penalties are diagonal, so a huge λ
// only scales a row, and float32 holds. Levels are eliminated side by side, then the border is solved.
//
//   gram        H with the score as its right-hand side, then the deviance and n
//   diagonals   for each penalty, its diagonal over the border and one level
//   anchor      the coefficients that `departure` is from
//   moved       from the point where the gram was taken
//   pull        the score at the current point: g − H·moved
//   inverse     R⁻¹ of the border; `carried` is one row of the whole R⁻¹ for each invocation over levels
//   bulk        for each row of the border, the size of what was summed on its diagonal
//   settings    a known scale or 0, then what the kernel itself needs
//   state       1 once converged; the decrement; then the last pull and step of each log λ
//
// With F a level's rows of R, eliminating the levels leaves B + Σ G'F on the border: plainly B = H and G = −F. A kernel
// that uses this defines B as border_base(j, l), G as relief_at(row, j) with write_relief(row), and multiplicity(level).
// Twin: src/kernels/penalized-solver.ts.

// A round that runs even after convergence.
const FORCED_ROUND = 1u;
// The float32 rule, which docs/accuracy.md explains.
const MOST_INFLATION = 2500.0;
const MOST_MAGNIFICATION = 1e4;
const MOST_CANCELLATION = 200.0;
const SOP_TOLERANCE = 2e-3;
const DECREMENT_TOLERANCE = 1e-6;

fn is_settled() -> bool { return shape.round == 0u && state(0u) > 0.0; }
fn size() -> u32 { return size_of(shape.border); }
fn at_row(row: u32) -> u32 { return row_start(shape.border, row); }

fn share(j: u32, row: u32, logged: f32) -> f32 {
  let columns = shape.border + shape.block;
  if row < shape.border { return exp(logged) * diagonals(j * columns + row); }
  let own = row - shape.border;
  return exp(logged) * diagonals(j * columns + shape.border + own % shape.block) * multiplicity(own / shape.block);
}

// Sets the row's entry of S, and returns its right-hand side.
fn stiffen(row: u32) -> f32 {
  var total = 0.0;
  for (var j = 0u; j < shape.penalties; j++) { total += share(j, row, log_lambda(j)); }
  set_stiffness(row, total);
  return pull(row) - total * beta(row);
}

fn start_item(lane: u32) {
  let part = share_of(lane, shape.lanes, size());
  for (var row = part.x; row < part.y; row++) {
    set_beta(row, anchor(row));
    set_departure(row, 0.0);
  }
  if lane > 0u { return; }
  for (var j = 0u; j < shape.penalties; j++) { set_log_lambda(j, first_lambda(j)); }
  for (var i = 0u; i < 2u + 2u * shape.penalties; i++) { set_state(i, 0.0); }
}

fn take_gram(lane: u32) {
  if is_settled() { return; }
  let part = share_of(lane, shape.lanes, size());
  for (var row = part.x; row < part.y; row++) {
    set_pull(row, gram(at_row(row) + shape.border));
    set_moved(row, 0.0);
  }
}

fn inverse_root(pivot: f32) -> f32 {
  if !(pivot > 1e-30) { needs_float64(); }
  return inverseSqrt(pivot);
}

fn eliminate(lane: u32) {
  if is_settled() { return; }
  let part = shape.border + shape.block * share_of(lane, shape.lanes, shape.levels);
  let width = shape.border + 1u + shape.block;
  for (var row = part.x; row < part.y; row++) {
    let own = (row - shape.border) % shape.block;
    let at = at_row(row);
    let diagonal = shape.border + 1u + own;
    let side = stiffen(row);
    for (var l = 0u; l < width; l++) {
      var entry = select(gram(at + l), side, l == shape.border) + select(0.0, stiffness(row), l == diagonal);
      for (var up = 1u; up <= own; up++) { entry -= factor(at - up * width + diagonal) * factor(at - up * width + l); }
      set_factor(at + l, entry);
    }
    let scaling = inverse_root(factor(at + diagonal));
    for (var l = 0u; l < width; l++) { set_factor(at + l, scaling * factor(at + l)); }
    write_relief(row);
  }
}

// Short runs of sums keep the rounding of many levels small.
fn over_levels(j: u32, l: u32) -> f32 {
  var total = 0.0;
  for (var far = shape.border; far < size(); far += 256u) {
    var many = 0.0;
    for (var first = far; first < min(far + 256u, size()); first += 16u) {
      var some = 0.0;
      for (var row = first; row < min(first + 16u, size()); row++) {
        some += select(relief_at(row, j), -factor(at_row(row) + j), l == shape.border) * factor(at_row(row) + l);
      }
      many += some;
    }
    total += many;
  }
  return total;
}

fn condense(j: u32) {
  if is_settled() { return; }
  set_factor(at_row(j) + shape.border, stiffen(j) + over_levels(j, shape.border));
  for (var l = j; l < shape.border; l++) {
    let base = border_base(j, l) + select(0.0, stiffness(j), l == j);
    let entry = base + over_levels(j, l);
    set_factor(at_row(j) + l, entry);
    if l == j { set_bulk(j, max(base, entry)); }
  }
}

fn factorize(lane: u32) {
  if is_settled() { return; }
  let width = shape.border + 1u;
  for (var j = 0u; j < shape.border; j++) {
    var scaling = 0.0;
    for (var l = j; l < width; l++) {
      var entry = factor(j * width + l);
      for (var at = 0u; at < j * width; at += width) { entry -= factor(at + j) * factor(at + l); }
      if l == j { scaling = inverse_root(entry); }
      set_factor(j * width + l, scaling * entry);
    }
  }
  solve_border();
}

fn solve_border() {
  let width = shape.border + 1u;
  for (var done = 1u; done <= shape.border; done++) {
    let j = shape.border - done;
    var sum = factor(j * width + shape.border);
    for (var l = j + 1u; l < shape.border; l++) { sum -= factor(j * width + l) * stride(l); }
    set_stride(j, sum / factor(j * width + j));
    set_moved(j, moved(j) + stride(j));
  }
}

fn invert(j: u32) {
  if is_settled() { return; }
  let width = shape.border + 1u;
  var squares = 0.0;
  for (var l = j; l < shape.border; l++) {
    var sum = select(0.0, 1.0, l == j);
    for (var i = j; i < l; i++) { sum -= inverse(j * shape.border + i) * factor(i * width + l); }
    let entry = sum / factor(l * width + l);
    set_inverse(j * shape.border + l, entry);
    squares += entry * entry;
  }
  set_variance(j, squares);
}

fn level_variance(row: u32, own: u32, base: u32) -> f32 {
  let width = shape.border + 1u + shape.block;
  var squares = 0.0;
  for (var l = 0u; l < width; l++) { set_carried(base + l, select(0.0, 1.0, l == shape.border + 1u + own)); }
  for (var b = own; b < shape.block; b++) {
    let at = at_row(row + b - own);
    let entry = carried(base + shape.border + 1u + b) / factor(at + shape.border + 1u + b);
    squares += entry * entry;
    for (var l = 0u; l < width; l++) { set_carried(base + l, carried(base + l) - entry * factor(at + l)); }
  }
  for (var l = 0u; l < shape.border; l++) {
    var entry = 0.0;
    for (var i = 0u; i <= l; i++) { entry += carried(base + i) * inverse(i * shape.border + l); }
    squares += entry * entry;
  }
  return squares;
}

fn substitute(lane: u32) {
  if is_settled() { return; }
  let part = shape.border + shape.block * share_of(lane, shape.lanes, shape.levels);
  for (var done = 1u; done <= part.y - part.x; done++) {
    let row = part.y - done;
    let own = (row - shape.border) % shape.block;
    let at = at_row(row);
    var sum = factor(at + shape.border);
    for (var l = 0u; l < shape.border; l++) { sum -= factor(at + l) * stride(l); }
    for (var b = own + 1u; b < shape.block; b++) { sum -= factor(at + shape.border + 1u + b) * stride(row + b - own); }
    set_stride(row, sum / factor(at + shape.border + 1u + own));
    set_moved(row, moved(row) + stride(row));
    if shape.round == 0u { set_variance(row, level_variance(row, own, lane * (shape.border + 1u + shape.block))); }
  }
}

fn advance_row(row: u32) {
  let at = at_row(row);
  var explained = 0.0;
  for (var l = 0u; l < shape.border; l++) { explained += gram(at + l) * moved(l); }
  if row < shape.border {
    for (var other = shape.border; other < size(); other++) { explained += gram(at_row(other) + row) * moved(other); }
  } else {
    let first = row - (row - shape.border) % shape.block;
    for (var b = 0u; b < shape.block; b++) { explained += gram(at + shape.border + 1u + b) * moved(first + b); }
  }
  take_stride(row, explained);
}

// `explained` is the row's entry of H·moved.
fn take_stride(row: u32, explained: f32) {
  set_pull(row, gram(at_row(row) + shape.border) - explained);
  set_departure(row, departure(row) + stride(row));
  // At the solution Sβ is the pull. Where the penalty dominates, β plus its step would be all rounding.
  let is_stiff = stiffness(row) > gram(diagonal_at(shape.border, row));
  set_beta(row, select(beta(row) + stride(row), pull(row) / stiffness(row), is_stiff));
}

// One invocation for each row of the border, and then some for the levels.
fn advance(lane: u32) {
  if is_settled() { return; }
  var part = vec2u(lane, lane + 1u);
  if lane >= shape.border {
    part = shape.border + share_of(lane - shape.border, shape.lanes - shape.border, shape.levels * shape.block);
  }
  for (var row = part.x; row < part.y; row++) { advance_row(row); }
}

fn report_ratios(lane: u32) {
  var penalized = ONE;
  var free = ONE;
  for (var row = 0u; row < size(); row++) {
    let pivot = factor(diagonal_at(shape.border, row));
    if stiffness(row) > 0.0 { penalized = times(penalized, pivot * pivot / stiffness(row)); } else { free = times(free, pivot * pivot); }
  }
  set_scores(3u, log_of(penalized) + log_of(free));
  set_scores(4u, log_of(penalized));
}

// Twin: src/kernels/sop.ts. Returns whether this λ is in balance already.
fn sop_step(j: u32, scale: f32) -> bool {
  let before = log_lambda(j);
  var dimension = 0.0;
  var roughness = 0.0;
  for (var row = 0u; row < size(); row++) {
    let own = share(j, row, before);
    if own > 0.0 {
      dimension += own / stiffness(row) * (1.0 - stiffness(row) * variance(row));
      roughness += own * beta(row) * beta(row) / scale;
    }
  }
  let ends = vec2f(bounds(j), bounds(shape.penalties + j));
  let is_free = select((before > ends.x), (before < ends.y), (dimension > roughness));
  let balanced = !is_free || abs(dimension - roughness) <= SOP_TOLERANCE;
  let last = vec2f(state(2u + 2u * j), state(3u + 2u * j));
  if !balanced {
    let wanted = clamp(log(max(dimension, 1e-12) / max(roughness, 1e-20)), -3.0, 3.0);
    let slope = select((last.x - wanted) / last.y, 1.0, last.y == 0.0);
    set_log_lambda(j, clamp(before + clamp(wanted / clamp(slope, 0.1, 2.0), -2.0, 2.0), ends.x, ends.y));
    set_state(2u + 2u * j, wanted);
  }
  set_state(3u + 2u * j, log_lambda(j) - before);
  return balanced;
}

fn update(lane: u32) { conclude(false); }

// `is_rooted` if H was only ever used through its root, so that rounding grows as the root of what it would.
fn conclude(is_rooted: bool) {
  if is_settled() { return; }
  // The edf, the fall in deviance, the penalty, and the decrement.
  var sums = vec4f();
  // Of the matrix as it was factorized, and of H + S itself.
  var inflation = vec2f();
  var distance = 0.0;
  // The size of the terms that cancel in the deviance.
  var swing = 0.0;
  for (var first = 0u; first < size(); first += 128u) {
    var some = vec4f();
    for (var row = first; row < min(first + 128u, size()); row++) {
      let s = stiffness(row);
      let h = gram(diagonal_at(shape.border, row));
      let side = factor(at_row(row) + shape.border);
      some += vec4f(1.0 - s * variance(row), (gram(at_row(row) + shape.border) + pull(row)) * moved(row), s * beta(row) * beta(row), side * side);
      var diagonal = vec2f(h + s);
      if row < shape.border { diagonal.x = bulk(row); }
      inflation = max(inflation, diagonal * variance(row));
      swing += h * moved(row) * moved(row);
      distance = max(distance, h * departure(row) * departure(row));
    }
    sums += some;
  }
  let at_gram = gram(at_row(size()));
  let deviance = at_gram - sums.y;
  let residual_df = gram(at_row(size()) + 1u) - sums.x;
  let scale = select(deviance / residual_df, settings(0u), settings(0u) > 0.0);
  var converged = LINEAR == 1u || sums.w < DECREMENT_TOLERANCE * scale;
  for (var j = 0u; j < shape.penalties * shape.reselect; j++) { converged = sop_step(j, scale) && converged; }
  if !converged { return; }

  set_state(0u, 1.0);
  set_scores(0u, sums.x);
  set_scores(1u, deviance);
  set_scores(2u, sums.z);
  report_ratios(0u);
  if is_rooted {
    inflation = sqrt(inflation);
    swing = 2.0 * sqrt(swing * (at_gram + deviance));
  }
  let magnification = inflation.y * sqrt(distance / scale / min(residual_df, 1e4));
  let holds = inflation.x <= MOST_INFLATION && magnification <= MOST_MAGNIFICATION && at_gram + swing <= MOST_CANCELLATION * deviance;
  if !(holds && residual_df > 2.0 && deviance > 1e-28) { needs_float64(); }
}

fn insist_on_convergence(lane: u32) {
  if state(0u) == 0.0 { needs_float64(); }
}
