// The sums over the risk sets of a Cox model, at a departure from its fit. src/methods/survival/risk-sets.ts has the
// order of places and times. Covariates are dense and go in groups of four; one more group holds a risk set's totals.
//
// Without effects that vary in time, the sums are a scan: an invocation runs over one part of the times for one group,
// and `carry_sums` joins the parts. With them, an invocation sums one group over one whole risk set.
//
//   covariates       for each place: the `fixed` columns, then the VARYING covariates, centred within its stratum
//   offset           for each place, the fixed part of the fit's log hazard ratio
//   carriers         for each coefficient, the covariate that it multiplies
//   courses          for each time and coefficient, what else multiplies it
//   effects, drifts  for each time, the fit's varying effects and the departure's
//   openings         for each time, the first time of its stratum
//   held, carries    the sums of each time, within its part if they are a scan; and those before each part
//   products         for each time and varying covariate, the sums with that as a further factor
//
// A kernel that uses this defines coefficient(c) and is_settled(). Without INFORMATION the products are
// left out. Twin: src/methods/survival/batches/risk-pass.ts.

// Past this, a risk could overflow.
const FARTHEST_SHIFT = 25.0;
// Marks the totals of a risk set in which one went further.
const LOST = 1e30;
// Sums go in runs of this many, which keeps their rounding small.
const RUN = 64u;

fn totals_group() -> u32 { return shape.groups; }
fn at_time(f: u32, g: u32) -> u32 { return 4u * (f * (shape.groups + 1u) + g); }
fn at_product(f: u32, j: u32, g: u32) -> u32 { return 4u * ((f * VARYING + j) * shape.groups + g); }
fn time_part(part: u32) -> vec2u { return share_of(part, shape.time_parts, shape.times); }
fn first_failure(f: u32) -> u32 { return joins(f + 1u) - failures(f); }
fn covariate(l: u32, a: u32) -> f32 { return covariates(4u * l * shape.groups + a); }

fn covariate_group(l: u32, g: u32) -> vec4f {
  return vec4f(covariate(l, 4u * g), covariate(l, 4u * g + 1u), covariate(l, 4u * g + 2u), covariate(l, 4u * g + 3u));
}

fn held_group(at: u32) -> vec4f { return vec4f(held(at), held(at + 1u), held(at + 2u), held(at + 3u)); }
fn carried_group(at: u32) -> vec4f { return vec4f(carries(at), carries(at + 1u), carries(at + 2u), carries(at + 3u)); }
fn hold_group(at: u32, sums: vec4f) { for (var i = 0u; i < 4u; i++) { set_held(at + i, sums[i]); } }

// Invocations over the places, and then one for each time if effects vary.
fn shift_risks(lane: u32) {
  if is_settled() { return; }
  if lane >= shape.place_lanes {
    drift_effects(lane - shape.place_lanes);
    return;
  }
  let part = share_of(lane, shape.place_lanes, shape.places);
  for (var l = part.x; l < part.y; l++) {
    var shift = 0.0;
    for (var c = 0u; c < shape.border; c++) {
      if carriers(c) < shape.fixed { shift += covariate(l, carriers(c)) * coefficient(c); }
    }
    set_shifts(l, shift);
    if VARYING == 0u { set_risks(l, weights(l) * exp(offset(l) + min(shift, FARTHEST_SHIFT))); }
  }
}

fn drift_effects(f: u32) {
  var sums = array<f32, VARYING + 1u>();
  for (var c = 0u; c < shape.border; c++) {
    if carriers(c) >= shape.fixed { sums[carriers(c) - shape.fixed] += courses(f * shape.border + c) * coefficient(c); }
  }
  for (var j = 0u; j < VARYING; j++) { set_drifts(f * VARYING + j, sums[j]); }
}

// The log hazard ratio of a place at a time: the fit's, and the departure's.
fn predictor(l: u32, f: u32) -> vec2f {
  var sums = vec2f(offset(l), shifts(l));
  for (var j = 0u; j < VARYING; j++) {
    sums += covariate(l, shape.fixed + j) * vec2f(effects(f * VARYING + j), drifts(f * VARYING + j));
  }
  return sums;
}

fn risk(l: u32, f: u32) -> f32 {
  if VARYING == 0u { return risks(l); }
  let eta = predictor(l, f);
  return weights(l) * exp(eta.x + min(eta.y, FARTHEST_SHIFT));
}

// The totals are the risk, the risk at the fit, their difference in full precision, and the risk of all who ever joined.
fn summand(l: u32, f: u32, g: u32) -> vec4f {
  if g != totals_group() { return risk(l, f) * covariate_group(l, g); }
  let eta = predictor(l, f);
  let base = weights(l) * exp(eta.x);
  let own = risk(l, f);
  let is_lost = eta.y > FARTHEST_SHIFT && base > 0.0;
  return vec4f(own, base, base * exp_minus_one(min(eta.y, FARTHEST_SHIFT)), select(own, LOST, is_lost));
}

fn sum_places(first: u32, end: u32, f: u32, g: u32) -> vec4f {
  var sums = vec4f();
  for (var start = first; start < end; start += RUN) {
    var some = vec4f();
    for (var l = start; l < min(start + RUN, end); l++) { some += summand(l, f, g); }
    sums += some;
  }
  return sums;
}

fn scan_times(part: vec2u, g: u32) {
  let leaving = vec4f(1.0, 1.0, 1.0, f32(g != totals_group()));
  var sums = vec4f();
  for (var f = part.x; f < part.y; f++) {
    if openings(f) == f { sums = vec4f(); }
    for (var i = leaves(f); i < leaves(f + 1u); i++) { sums -= leaving * summand(leavers(i), f, g); }
    sums += sum_places(joins(f), joins(f + 1u), f, g);
    hold_group(at_time(f, g), sums);
  }
}

fn sum_risk_set(f: u32, g: u32) {
  var sums = array<vec4f, VARYING + 1u>();
  for (var start = joins(openings(f)); start < joins(f + 1u); start += RUN) {
    var some = array<vec4f, VARYING + 1u>();
    for (var l = start; l < min(start + RUN, joins(f + 1u)); l++) {
      if until(l) <= f { continue; }
      let own = summand(l, f, g);
      some[VARYING] += own;
      for (var j = 0u; j < VARYING * INFORMATION; j++) { some[j] += covariate(l, shape.fixed + j) * own; }
    }
    for (var j = 0u; j <= VARYING; j++) { sums[j] += some[j]; }
  }
  hold_group(at_time(f, g), sums[VARYING]);
  if g == totals_group() { return; }
  for (var i = 0u; i < 4u * VARYING * INFORMATION; i++) { set_products(at_product(f, i / 4u, g) + i % 4u, sums[i / 4u][i % 4u]); }
}

fn sum_risks(lane: u32) {
  if is_settled() { return; }
  let pieces = select(shape.times, shape.time_parts, VARYING == 0u);
  let g = totals_group() - lane / pieces;
  if VARYING == 0u { scan_times(time_part(lane % pieces), g); } else { sum_risk_set(lane % pieces, g); }
}

fn carry_sums(lane: u32) {
  if is_settled() { return; }
  let g = totals_group() - lane;
  var sums = vec4f();
  for (var p = 0u; p < shape.time_parts; p++) {
    let part = time_part(p);
    for (var i = 0u; i < 4u; i++) { set_carries(at_time(p, g) + i, sums[i]); }
    sums = select(vec4f(), sums, openings(part.y - 1u) < part.x) + held_group(at_time(part.y - 1u, g));
  }
}

// Over the risk set of f, which lies in part p.
fn at_risk(f: u32, p: u32, g: u32) -> vec4f {
  let within = held_group(at_time(f, g));
  if VARYING > 0u || openings(f) >= time_part(p).x { return within; }
  return within + carried_group(at_time(p, g));
}
