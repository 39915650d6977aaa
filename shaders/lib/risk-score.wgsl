// From the sums of risk-sets.wgsl to the change in deviance, and to what the score is made of: each place's expected
// failures, and each time's surprise in the varying covariates.
//
//   hazards     for each time: the baseline's jump, what Efron's rule spares those who fail, and the sum of the jumps
//               from the far end of its part; `earlier` is that sum beyond each part
//   surprises   for each time, the score of each varying covariate
//   part_sums   for each part of the times: its change in deviance, its failures, and those times their cancellation
//
// A kernel that uses this defines describe_time(f, p, failing, totals, jumps) and take_change(change, holds).

// With late entry a risk set is those who joined less those who left. These bound joined over held: at most, and on average.
const MOST_TURNOVER = vec2f(3e4, 200.0);

// The failures at a time come as `steps` of equal `weight`. Efron's step k takes k/steps of their risk out of the set.
struct Failing {
  steps: u32,
  weight: f32,
  // Their weighted sum of the departure's log hazard ratio.
  shift: f32,
  // Their totals, if there is more than one step.
  totals: vec4f,
}

fn failing_at(f: u32) -> Failing {
  var sums = vec3f();
  for (var l = first_failure(f); l < joins(f + 1u); l++) {
    sums += vec3f(sign(weights(l)), weights(l), weights(l) * predictor(l, f).y);
  }
  let steps = select(u32(sums.x), min(u32(sums.x), 1u), shape.efron == 0u);
  var totals = vec4f();
  if steps > 1u { totals = sum_places(first_failure(f), joins(f + 1u), f, totals_group()); }
  return Failing(steps, sums.y / f32(max(steps, 1u)), sums.z, totals);
}

// A time's share of the deviance, less its share at the fit.
fn deviance_change(failing: Failing, totals: vec4f) -> f32 {
  var logs = 0.0;
  for (var k = 0u; k < failing.steps; k++) {
    let left = totals - f32(k) / f32(failing.steps) * failing.totals;
    logs += select(log(left.x / left.y), log_one_plus(left.z / left.y), abs(left.z) < 0.3 * left.y);
  }
  return 2.0 * (failing.weight * logs - failing.shift);
}

fn tied_sums(f: u32, failing: Failing, g: u32) -> vec4f {
  if failing.steps < 2u { return vec4f(); }
  return sum_places(first_failure(f), joins(f + 1u), f, g);
}

// Returns what the time adds to `part_sums`.
fn weigh_time(f: u32, p: u32) -> vec3f {
  let failing = failing_at(f);
  let count = failing.weight * f32(failing.steps);
  var totals = select(vec4f(1.0), at_risk(f, p, totals_group()), count > 0.0);
  let holds = totals.x > 1e-25 && totals.y > 1e-25 && totals.w < LOST && totals.w <= MOST_TURNOVER.x * totals.x;
  totals = select(vec4f(1.0), totals, holds);
  var jumps = vec2f();
  for (var k = 0u; k < failing.steps; k++) {
    let out = f32(k) / f32(failing.steps);
    jumps += failing.weight / (totals.x - out * failing.totals.x) * vec2f(1.0, out);
  }
  for (var a = shape.fixed; a < shape.fixed + VARYING; a++) {
    var seen = 0.0;
    for (var l = first_failure(f); l < joins(f + 1u); l++) { seen += (weights(l) + jumps.y * risk(l, f)) * covariate(l, a); }
    set_surprises(f * VARYING + a - shape.fixed, seen - jumps.x * held(at_time(f, 0u) + a));
  }
  describe_time(f, p, failing, totals, jumps);
  set_hazards(3u * f, jumps.x);
  set_hazards(3u * f + 1u, jumps.y);
  return select(vec3f(0.0, 0.0, LOST), vec3f(deviance_change(failing, totals), count, count * totals.w / totals.x), holds);
}

fn closes_stratum(f: u32) -> bool { return f + 1u == shape.times || openings(f + 1u) > f; }

fn weigh_times(p: u32) {
  if is_settled() { return; }
  let part = time_part(p);
  var sums = vec3f();
  var hazard = 0.0;
  for (var done = 1u; done <= part.y - part.x; done++) {
    let f = part.y - done;
    sums += weigh_time(f, p);
    hazard = select(hazard, 0.0, closes_stratum(f)) + hazards(3u * f);
    set_hazards(3u * f + 2u, hazard);
  }
  for (var i = 0u; i < 3u; i++) { set_part_sums(3u * p + i, sums[i]); }
}

fn join_parts(lane: u32) {
  if is_settled() { return; }
  var sums = vec3f();
  var hazard = 0.0;
  for (var done = 1u; done <= shape.time_parts; done++) {
    let p = shape.time_parts - done;
    let part = time_part(p);
    hazard = select(hazard, 0.0, closes_stratum(part.y - 1u));
    set_earlier(p, hazard);
    hazard = hazards(3u * part.x + 2u) + select(0.0, hazard, openings(part.y - 1u) <= part.x);
    sums += vec3f(part_sums(3u * p), part_sums(3u * p + 1u), part_sums(3u * p + 2u));
  }
  take_change(sums.x, sums.z <= MOST_TURNOVER.y * sums.y);
}

fn cumulative_hazard(f: u32) -> f32 {
  let p = f / time_part(0u).y;
  return hazards(3u * f + 2u) + select(0.0, earlier(p), openings(time_part(p).y - 1u) <= f);
}

fn expect_failures(lane: u32) {
  if is_settled() { return; }
  let part = share_of(lane, shape.lanes, shape.places);
  for (var l = part.x; l < part.y; l++) {
    let last = joined(l);
    var sum = -select(0.0, hazards(3u * last + 1u), l >= first_failure(last)) * risk(l, last);
    if VARYING == 0u {
      var before = 0.0;
      if !closes_stratum(until(l) - 1u) { before = cumulative_hazard(until(l)); }
      sum += risks(l) * (cumulative_hazard(last) - before);
    } else {
      for (var f = last; f < until(l); f++) { sum += hazards(3u * f) * risk(l, f); }
    }
    set_expected(l, sum);
  }
}

fn residual(l: u32) -> f32 { return select(0.0, weights(l), l >= first_failure(joined(l))) - expected(l); }

// For a varying coefficient c, its information with e, or past the border its score.
fn over_times(c: u32, e: u32) -> f32 {
  let j = carriers(c) - shape.fixed;
  var sum = 0.0;
  for (var start = 0u; start < shape.times; start += RUN) {
    var some = 0.0;
    for (var f = start; f < min(start + RUN, shape.times); f++) {
      let own = courses(f * shape.border + c);
      if e == shape.border { some += own * surprises(f * VARYING + j); } else { some += own * courses(f * shape.border + e) * products(at_product(f, j, 0u) + carriers(e)); }
    }
    sum += some;
  }
  return sum;
}
