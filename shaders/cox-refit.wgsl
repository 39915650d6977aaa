// The gram of a Cox model, from the sums of lib/risk-sets.wgsl: the likelihood of lib/refit.wgsl.
//
// Among fixed columns the information is Σ eₗxₗxₗ' over the places, with eₗ a place's expected failures, less the outer
// products of each risk set's mean. The means of Efron's steps lie in a plane, so two vectors a time stand for them all.
// A varying effect's rows are sums over the times of the risk set's covariance, which takes the place of `products`.
//
//   held, tilt  become the two vectors
//   tiles       for each part of the rows and pair of groups: 4 × 4 of the information, 4 of the score, 4 of Σ eₗxₗ²
//   level       the deviance at the fit; `change` is the item's less that, which float32 can hold at any n
//
// Twin: src/methods/survival/batches/refit.ts.

const TILE = 24u;

fn coefficient(c: u32) -> f32 { return departure(c); }
fn multiplicity(own: u32) -> f32 { return 1.0; }

fn tilt_group(at: u32) -> vec4f { return vec4f(tilt(at), tilt(at + 1u), tilt(at + 2u), tilt(at + 3u)); }

fn write_covariances(f: u32, jumps: vec2f) {
  let at = at_time(f, 0u);
  for (var j = 0u; j < VARYING; j++) {
    let own = shape.fixed + j;
    for (var a = 0u; a < shape.fixed + VARYING; a++) {
      var spared = 0.0;
      for (var l = first_failure(f); l < joins(f + 1u) && jumps.y > 0.0; l++) { spared += risk(l, f) * covariate(l, own) * covariate(l, a); }
      let entry = at_product(f, j, 0u) + a;
      let means = held(at + own) * held(at + a) + tilt(at + own) * tilt(at + a);
      set_products(entry, jumps.x * products(entry) - jumps.y * spared - means);
    }
  }
}

fn describe_time(f: u32, p: u32, failing: Failing, totals: vec4f, jumps: vec2f) {
  // With κ = k/steps and r the whole risk over that of step k: Σ r² κⁱ.
  var moments = vec3f();
  for (var k = 0u; k < failing.steps; k++) {
    let out = f32(k) / f32(failing.steps);
    let ratio = 1.0 / (1.0 - out * failing.totals.x / totals.x);
    moments += failing.weight * ratio * ratio * vec3f(1.0, out, out * out);
  }
  let centre = moments.y / max(moments.x, 1e-30);
  let lengths = sqrt(vec2f(moments.x, max(moments.z - centre * moments.y, 0.0))) / totals.x;
  for (var g = 0u; g < shape.groups; g++) {
    let tied = tied_sums(f, failing, g);
    hold_group(at_time(f, g), lengths.x * (at_risk(f, p, g) - centre * tied));
    for (var i = 0u; i < 4u; i++) { set_tilt(at_time(f, g) + i, lengths.y * tied[i]); }
  }
  write_covariances(f, jumps);
}

fn take_change(total: f32, holds: bool) {
  if !holds { needs_float64(); }
  set_change(0u, total);
  set_gram(at_row(size()), level(0u) + total);
  set_gram(at_row(size()) + 1u, f32(shape.places));
}

fn outer(a: vec4f, b: vec4f) -> mat4x4f { return mat4x4f(a.x * b, a.y * b, a.z * b, a.w * b); }
fn at_tile(part: u32, g: u32, h: u32) -> u32 { return TILE * (part * shape.pairs + g * (g + 1u) / 2u + h); }

// Sums one tile in registers, over one part of the places and one of the times.
fn accumulate(lane: u32) {
  if is_settled() { return; }
  let part = lane / shape.pairs;
  var g = 0u;
  var h = lane % shape.pairs;
  for (; h > g; g++) { h -= g + 1u; }
  var information = mat4x4f();
  var score = vec4f();
  let places = share_of(part, shape.tile_parts, shape.places);
  for (var l = places.x; l < places.y; l++) {
    let own = covariate_group(l, g);
    information += outer(expected(l) * own, covariate_group(l, h));
    if g == h { score += residual(l) * own; }
  }
  var means = mat4x4f();
  let times = share_of(part, shape.tile_parts, shape.times);
  for (var f = times.x; f < times.y; f++) {
    means += outer(held_group(at_time(f, g)), held_group(at_time(f, h)));
    if shape.efron == 1u && failures(f) > 1u { means += outer(tilt_group(at_time(f, g)), tilt_group(at_time(f, h))); }
  }
  let at = at_tile(part, g, h);
  for (var i = 0u; i < 4u; i++) {
    for (var j = 0u; j < 4u; j++) { set_tiles(at + 4u * i + j, information[i][j] - means[i][j]); }
    set_tiles(at + 16u + i, score[i]);
    set_tiles(at + 20u + i, information[i][i]);
  }
}

fn over_tiles(g: u32, h: u32, i: u32) -> f32 {
  var sum = 0.0;
  for (var part = 0u; part < shape.tile_parts; part++) { sum += tiles(at_tile(part, g, h) + i); }
  return sum;
}

// One invocation for each entry.
fn assemble(lane: u32) {
  let c = lane / (shape.border + 1u);
  let e = lane % (shape.border + 1u);
  if is_settled() { return; }
  let a = carriers(c);
  if e == shape.border {
    if a >= shape.fixed { set_gram(lane, over_times(c, e)); } else { set_gram(lane, over_tiles(a / 4u, a / 4u, 16u + a % 4u)); }
    return;
  }
  let b = carriers(e);
  if a < b || (a == b && c < e) { return; }
  var entry = 0.0;
  if a >= shape.fixed { entry = over_times(c, e); } else { entry = over_tiles(a / 4u, b / 4u, 4u * (a % 4u) + b % 4u); }
  set_gram(lane, entry);
  set_gram(at_row(e) + c, entry);
}

// The size of what was summed for a coefficient's information, before the means were taken from it.
fn gross_information(c: u32) -> f32 {
  let a = carriers(c);
  if a < shape.fixed { return over_tiles(a / 4u, a / 4u, 20u + a % 4u); }
  var sum = gram(at_row(c) + c);
  for (var f = 0u; f < shape.times; f++) {
    let mean = courses(f * shape.border + c) * held(at_time(f, 0u) + a);
    sum += mean * mean;
  }
  return sum;
}

fn report_change(c: u32) {
  if !(gross_information(c) * variance(c) <= MOST_INFLATION) { needs_float64(); }
  if c > 0u { return; }
  var fall = 0.0;
  for (var row = 0u; row < size(); row++) { fall += (gram(at_row(row) + shape.border) + pull(row)) * moved(row); }
  set_change(0u, change(0u) - fall);
}
