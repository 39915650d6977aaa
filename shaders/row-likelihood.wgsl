// The deviance and score of an additive model at a chain's trial point, for arrow-chain.wgsl. Rows are in order of level.
//
//   offset               each row's linear predictor at the fit
//   transform, extents   from working to raw coefficients, column by column, and each column's non-zeros
//   theta_table          θ if it is held; otherwise the log density of log θ with the coefficients at the fit
//   partial              for each invocation of `weigh_trial`, its score on the raw border and then its change
//   by_row               if there are levels, each row's change and score
//
// Twin: src/kernels/row-likelihood.ts.

fn row_width() -> u32 { return slots(shape.segments) + shape.block; }
fn is_theta_sampled() -> bool { return shape.walks > shape.free; }

fn expand_trial(i: u32) {
  var sum = 0.0;
  for (var j = 0u; j < shape.border; j++) { sum += transform(j * shape.raw_border + i) * trial(j); }
  set_raw(i, sum);
}

// Where a mean is as good as 0 or 1, η is held back, and the deviance goes on in a straight line.
fn weigh_anywhere(y: f32, eta: f32, theta: f32) -> Weighed {
  var held = eta;
  if LINK == 1u && FAMILY != GAMMA { held = max(eta, -29.9); }
  if LINK == 2u { held = clamp(eta, -29.9, 29.9); }
  if LINK == 3u { held = clamp(eta, -6.99, 6.99); }
  if LINK == 4u { held = clamp(eta, -29.9, 3.39); }
  var weighed = weigh_row(y, held, theta, true);
  weighed.deviance -= 2.0 * weighed.score * (eta - held);
  return weighed;
}

// A row's change in deviance, and its score. A small change is the integral of the score, by the trapezium rule with
// its end correction, so that its error is a share of itself and not of the deviance.
fn row_change(y: f32, eta: f32, shift: f32, theta: f32) -> vec2f {
  let before = weigh_anywhere(y, eta, theta);
  let after = weigh_anywhere(y, eta + shift, theta);
  let has_pole = LINK == 0u || LINK > 4u || (LINK == 1u && FAMILY == BINOMIAL);
  var reach = select(0.1, 0.03 * abs(eta), has_pole);
  if LINK == 1u { reach = min(reach, 0.1); }
  let integral = -shift * (before.score + after.score + shift * (after.weight - before.weight) / 6.0);
  let both = vec2f(select(after.deviance - before.deviance, integral, abs(shift) < reach), after.score);
  return select(vec2f(IMPOSSIBLE, 0.0), both, after.possible && both.x < IMPOSSIBLE);
}

fn weigh_trial(lane: u32) {
  let part = share_of(lane, shape.lanes, shape.rows);
  let width = row_width();
  let base = lane * (shape.raw_border + 1u);
  var theta = theta_table(0u);
  if is_theta_sampled() { theta = exp(clamp(trial_extra(0u), -40.0, 40.0)); }
  for (var j = 0u; j < shape.raw_border; j++) { set_partial(base + j, 0.0); }
  var total = 0.0;
  for (var i = part.x; i < part.y; i++) {
    var shift = 0.0;
    for (var b = 0u; b < shape.block; b++) {
      shift += values((i + 1u) * width - shape.block + b) * trial(shape.border + level(i) * shape.block + b);
    }
    for (var s = 0u; s < shape.segments; s++) {
      let first = starts(i * shape.segments + s) - slots(s);
      for (var l = slots(s); l < slots(s + 1u); l++) { shift += values(i * width + l) * raw(first + l); }
    }
    let plain = row_change(response(i), offset(i), shift, theta);
    let own = select(plain, weights(i) * plain, plain.x < IMPOSSIBLE);
    total += own.x;
    for (var s = 0u; s < shape.segments; s++) {
      let first = base + starts(i * shape.segments + s) - slots(s);
      for (var l = slots(s); l < slots(s + 1u); l++) { set_partial(first + l, partial(first + l) + own.y * values(i * width + l)); }
    }
    if shape.levels > 0u {
      set_by_row(2u * i, own.x);
      set_by_row(2u * i + 1u, own.y);
    }
  }
  set_partial(base + shape.raw_border, total);
}

fn gather_level(own: u32) {
  let part = vec2u(level_starts(own), level_starts(own + 1u));
  var total = 0.0;
  for (var i = part.x; i < part.y; i++) { total += by_row(2u * i); }
  set_change(1u + own, total);
  for (var b = 0u; b < shape.block; b++) {
    var sum = 0.0;
    for (var i = part.x; i < part.y; i++) { sum += by_row(2u * i + 1u) * values((i + 1u) * row_width() - shape.block + b); }
    set_score(shape.border + own * shape.block + b, sum);
  }
}

// One invocation for each raw column, one for the change, and then some for the levels.
fn gather_trial(lane: u32) {
  let columns = shape.raw_border + 1u;
  if lane >= columns {
    let part = share_of(lane - columns, shape.lanes - columns, shape.levels);
    for (var own = part.x; own < part.y; own++) { gather_level(own); }
    return;
  }
  var total = 0.0;
  for (var first = 0u; first < shape.row_lanes; first += 32u) {
    var some = 0.0;
    for (var part = first; part < min(first + 32u, shape.row_lanes); part++) { some += partial(part * columns + lane); }
    total += some;
  }
  if lane < shape.raw_border {
    set_raw(lane, total);
    return;
  }
  if is_theta_sampled() { total -= 2.0 * read_table(shape.theta_table_offset, trial_extra(0u)); }
  set_change(0u, total);
}

fn project_score(j: u32) {
  var sum = 0.0;
  for (var i = extents(2u * j); i < extents(2u * j + 1u); i++) { sum += transform(j * shape.raw_border + i) * raw(i); }
  set_score(j, sum);
}
