// Markov chains for a penalized model with any number of λ. An item is a chain. It holds its coefficients whitened by
// the frame of its λ (lib/chain-frame.wgsl), in which they are nearly standard normal whatever λ is. A step makes:
//
//   a walk for each λ and extra   A random step, or a jump to anywhere in the posterior. The whitened coefficients stay,
//                                 so β follows λ. With an exact quadratic, β and φ are integrated out.
//   the levels' move              As the next, but each level is accepted alone. A refresh then sums their scores again.
//   the coefficients' move        The scoring proposal with the fit's weights (Gamerman 1997), damped in the manner of
//                                 Crank-Nicolson Langevin (Cotter et al. 2013); then φ. With an exact quadratic, a draw.
//
// The host lays down the passes of many steps, with the move as each one's round, and a likelihood puts its own between
// `pass_place_levels` and `pass_pull_levels`. A small model with an exact quadratic takes all its steps in `pass_leg`.
// Each block of state holds two points, the current one and the trial; accepting swaps them.
// src/kernels/chain-plan.ts lists the blocks. Twin: src/kernels/chain-twin.ts.

const LEVELS_MOVE = 0u;
const REFRESH_MOVE = 1u;
const COEFFICIENTS_MOVE = 2u;
const START_MOVE = 3u;
const FIRST_CHAIN_STREAM = 16u;

const KIND_COUNTER = 0u;
const SIZE_COUNTER = 1u;
const VERDICT_COUNTER = 2u;
const SCALE_COUNTER = 8u;
const ROWS_COUNTER = 32u;

// Places in `chain_memory`.
const POINT_IN_HAND = 0u;
const FRAME_IN_HAND = 1u;
const STEPS_DONE = 2u;
const WALK_ODDS = 3u;
const BORDER_PENALTY = 4u;

const SCALE_STEPS = 8u;
const SHORT_SHARE = 0.15;
const STEEPEST = 5.0;
// The float32 rule, which docs/accuracy.md explains.
const MOST_CHAIN_INFLATION = 1e5;

var<private> chain_move: u32;
var<private> chain_key: vec2u;
var<private> now_side: u32;
var<private> next_side: u32;

fn chain_is(kind: u32) -> bool { return chain_move == shape.walks + kind; }
fn chain_is_reframing() -> bool { return chain_move < shape.free || chain_is(START_MOVE); }
fn chain_width() -> u32 { return shape.penalties + 1u + shape.walks - shape.free; }
fn chain_position(side: u32, j: u32) -> f32 { return chain_positions(side * chain_width() + j); }
fn chain_set_position(side: u32, j: u32, value: f32) { set_chain_positions(side * chain_width() + j, value); }
fn chain_at(side: u32, row: u32) -> u32 { return side * chain_size() + row; }
fn chain_energy_at(side: u32) -> u32 { return side * (1u + shape.levels); }
fn chain_deviation() -> f32 { return exp(0.5 * chain_position(next_side, shape.penalties)); }

// What a likelihood reads.
fn trial(row: u32) -> f32 { return chain_departures(chain_at(1u - u32(chain_memory(POINT_IN_HAND)), row)); }
fn trial_extra(i: u32) -> f32 { return chain_position(1u - u32(chain_memory(POINT_IN_HAND)), shape.penalties + 1u + i); }

fn chain_enter(which: u32) {
  chain_move = which;
  now_side = u32(chain_memory(POINT_IN_HAND));
  next_side = 1u - now_side;
  frame_side = u32(chain_memory(FRAME_IN_HAND)) ^ u32(chain_is_reframing());
  chain_key = stream_key(FIRST_CHAIN_STREAM + (shape.taken + u32(chain_memory(STEPS_DONE))) * (shape.walks + 4u) + which);
}

fn chain_log_priors(side: u32, log_scale: f32, rated: f32) -> f32 {
  var total = 0.0;
  for (var j = 0u; j < shape.penalties; j++) {
    let at = 6u * j;
    total += log_lambda_prior(priors(at), rated * priors(at + 1u), priors(at + 2u), priors(at + 3u), chain_position(side, j), log_scale);
  }
  return total;
}

// How far the rate of 1/φ is above that at the fit, as a share of it.
fn chain_rate_excess(side: u32, its_frame: u32) -> f32 {
  var excess = 0.5 * chain_frames(2u * its_frame + 1u);
  for (var j = 0u; j < shape.penalties; j++) { excess += priors(6u * j + 1u) * exp(chain_position(side, j)); }
  return excess / scale_law(1u);
}

// Given φ and in whitened coordinates; or, for an exact quadratic, of λ alone.
fn chain_log_density(side: u32, its_frame: u32) -> f32 {
  let log_ratio = chain_frames(2u * its_frame);
  if EXACT == 1u && shape.scaled == 1u {
    return chain_log_priors(side, 0.0, 0.0) - 0.5 * log_ratio - scale_law(0u) * log_one_plus(chain_rate_excess(side, its_frame));
  }
  let log_scale = chain_position(side, shape.penalties);
  let energy = select(chain_energies(chain_energy_at(side)), chain_frames(2u * its_frame + 1u), EXACT == 1u);
  return chain_log_priors(side, log_scale, 1.0) - 0.5 * (log_ratio + energy * exp(-log_scale));
}

fn chain_logistic(z: f32) -> f32 { return -abs(z) - 2.0 * log(1.0 + exp(-abs(z))); }
fn chain_is_jump() -> bool { return random_uniform(chain_key, KIND_COUNTER) < proposals(4u * chain_move + 3u); }

fn chain_walk() {
  let j = walkers(chain_move);
  let here = chain_position(now_side, j);
  var there = here + proposals(4u * chain_move) * random_normal(chain_key, SIZE_COUNTER);
  var log_odds = 0.0;
  if chain_is_jump() {
    let centre = proposals(4u * chain_move + 1u);
    let spread = proposals(4u * chain_move + 2u);
    let share = random_uniform(chain_key, SIZE_COUNTER);
    let z = log(share / (1.0 - share));
    there = centre + spread * z;
    log_odds = chain_logistic((here - centre) / spread) - chain_logistic(z);
  }
  let is_inside = chain_move >= shape.free || (there >= priors(6u * j + 4u) && there <= priors(6u * j + 5u));
  if is_inside && abs(there) > 70.0 { needs_float64(); }
  chain_set_position(next_side, j, select(here, there, is_inside));
  set_chain_memory(WALK_ODDS, select(-IMPOSSIBLE, log_odds, is_inside));
}

fn chain_propose() {
  for (var j = 0u; j < chain_width(); j++) {
    chain_set_position(next_side, j, select(chain_position(now_side, j), first_position(j), chain_is(START_MOVE)));
  }
  if chain_move < shape.walks { chain_walk(); }
  if EXACT == 1u && shape.scaled == 1u && chain_is(COEFFICIENTS_MOVE) {
    let typical = log(scale_law(1u) / scale_law(0u)) + log_one_plus(chain_rate_excess(now_side, frame_side));
    chain_set_position(next_side, shape.penalties, typical - log_gamma_ratio(chain_key, SCALE_COUNTER, scale_law(0u)));
  }
  if !chain_is_reframing() { return; }
  for (var row = 0u; row < shape.border; row++) { chain_stiffen(row, row); }
}

// Now and then the step is cut short, which frees a chain from where the frozen weights are far too small.
fn chain_shortening(counter: u32) -> f32 {
  let share = random_uniform(chain_key, counter) / SHORT_SHARE;
  return select(1.0, exp(-4.0 * share), share < 1.0);
}

fn chain_damping(counter: u32) -> f32 { return proposals(4u * chain_move) * chain_shortening(counter); }
fn chain_level_counter(own: u32) -> u32 { return ROWS_COUNTER + chain_size() + 2u * own; }

fn chain_drift(side: u32, row: u32, deviation: f32) -> f32 {
  return clamp(chain_drifts(chain_at(side, row)), -STEEPEST * deviation, STEEPEST * deviation);
}

// Sets the trial's coefficients from `first` up to `end`, which diffuse if `damping` is above 0. Returns their penalty.
fn chain_place(first: u32, end: u32, damping: f32) -> f32 {
  let deviation = chain_deviation();
  var penalty = 0.0;
  for (var after = end; after > first; after--) {
    let row = after - 1u;
    var white = select(chain_whites(chain_at(now_side, row)), first_white(row), chain_is(START_MOVE));
    if EXACT == 1u {
      white = deviation * random_normal(chain_key, ROWS_COUNTER + row);
    } else if damping > 0.0 {
      let noise = deviation * sqrt(damping * (2.0 - damping)) * random_normal(chain_key, ROWS_COUNTER + row);
      white += damping * chain_drift(now_side, row, deviation) + noise;
    }
    let moved = chain_substitute(row, white);
    set_chain_whites(chain_at(next_side, row), white);
    set_chain_departures(chain_at(next_side, row), chain_base(row) + moved);
    penalty += chain_penalty_change(row, moved);
  }
  return penalty;
}

fn chain_place_border() {
  if chain_is_reframing() { chain_factorize(); }
  if EXACT == 1u && chain_is_reframing() { return; }
  let damping = select(0.0, chain_damping(KIND_COUNTER), chain_is(COEFFICIENTS_MOVE));
  set_chain_memory(BORDER_PENALTY, chain_place(0u, shape.border, damping));
}

fn chain_place_levels(lane: u32) {
  let part = chain_levels_of(lane);
  for (var own = part.x; own < part.y; own++) {
    let first = shape.border + own * shape.block;
    let damping = select(0.0, chain_damping(chain_level_counter(own)), chain_is(LEVELS_MOVE));
    set_chain_energies(chain_energy_at(next_side) + 1u + own, chain_place(first, first + shape.block, damping));
  }
}

fn chain_gradient(row: u32) -> f32 {
  return score(row) - chain_stiffness(row) * (select(origin(row), 0.0, chain_base(row) != 0.0) + chain_moved(row));
}

// The log of the proposal's density backward over that forward.
fn chain_reversal(first: u32, end: u32, damping: f32) -> f32 {
  let deviation = chain_deviation();
  var total = 0.0;
  for (var row = first; row < end; row++) {
    let there = chain_drift(now_side, row, deviation);
    let back = chain_drift(next_side, row, deviation);
    let stride = chain_whites(chain_at(next_side, row)) - chain_whites(chain_at(now_side, row));
    total += (there + back) * (damping * (there - back) - 2.0 * stride);
  }
  return total / (2.0 * (2.0 - damping) * deviation * deviation);
}

fn chain_tally(is_tuned: bool, is_accepted: bool) -> vec4f {
  let counts = vec2f(1.0, f32(is_accepted));
  return select(vec4f(0.0, 0.0, counts), vec4f(counts, 0.0, 0.0), is_tuned);
}

fn chain_judge_level(own: u32) -> vec4f {
  let first = shape.border + own * shape.block;
  let counter = chain_level_counter(own);
  let fall = chain_energies(chain_energy_at(now_side) + 1u + own) - chain_energies(chain_energy_at(next_side) + 1u + own);
  let log_odds = 0.5 * fall / (chain_deviation() * chain_deviation()) + chain_reversal(first, first + shape.block, chain_damping(counter));
  let is_accepted = log(random_uniform(chain_key, counter + 1u)) < log_odds;
  for (var row = first; is_accepted && row < first + shape.block; row++) {
    set_chain_whites(chain_at(now_side, row), chain_whites(chain_at(next_side, row)));
  }
  return chain_tally(chain_shortening(counter) == 1.0, is_accepted);
}

// The levels' rows of R⁻ᵀ times the gradient, and what they take from the border's. The lane's sums are its penalty,
// or in the levels' move its tallies.
fn chain_pull_levels(lane: u32) {
  let part = chain_levels_of(lane);
  let room = chain_lane_at(lane) + 4u;
  var sums = vec4f();
  for (var l = 0u; l < shape.border; l++) { set_chain_lane_sums(room + l, 0.0); }
  for (var own = part.x; own < part.y; own++) {
    let first = shape.border + own * shape.block;
    for (var b = 0u; b < shape.block; b++) {
      let column = shape.border + 1u + b;
      var drift = chain_gradient(first + b);
      for (var up = first; up < first + b; up++) { drift -= chain_root(chain_row(up) + column) * chain_drifts(chain_at(next_side, up)); }
      let at = chain_row(first + b);
      drift /= chain_root(at + column);
      set_chain_drifts(chain_at(next_side, first + b), drift);
      for (var l = 0u; l < shape.border; l++) { set_chain_lane_sums(room + l, chain_lane_sums(room + l) + drift * chain_root(at + l)); }
    }
    let energy = chain_energy_at(next_side) + 1u + own;
    let penalty = chain_energies(energy);
    set_chain_energies(energy, penalty + change(1u + own));
    if chain_is(LEVELS_MOVE) { sums += chain_judge_level(own); } else { sums.x += penalty; }
  }
  chain_set_lane(lane, sums);
}

// Adds the prior on the unpenalized coefficients to what the likelihood gave.
fn chain_add_prior() {
  for (var j = 0u; j < shape.border; j++) {
    let slope = prior_gram(chain_row(j) + shape.border);
    var pull = slope;
    for (var l = 0u; l < shape.border; l++) { pull -= prior_gram(chain_row(j) + l) * trial(l); }
    set_change(0u, change(0u) - trial(j) * (slope + pull));
    set_score(j, score(j) + pull);
  }
}

fn chain_pull_border() {
  if shape.has_prior == 1u { chain_add_prior(); }
  for (var j = 0u; j < shape.border; j++) {
    var drift = chain_gradient(j);
    for (var lane = 0u; lane < shape.level_lanes; lane++) { drift -= chain_lane_sums(chain_lane_at(lane) + 4u + j); }
    for (var up = 0u; up < j; up++) { drift -= chain_root(chain_row(up) + j) * chain_drifts(chain_at(next_side, up)); }
    set_chain_drifts(chain_at(next_side, j), drift / chain_root(chain_row(j) + j));
  }
  set_chain_energies(chain_energy_at(next_side), change(0u) + chain_memory(BORDER_PENALTY) + chain_over_lanes(shape.level_lanes).x);
}

fn chain_walk_scale(side: u32) {
  var density = -IMPOSSIBLE;
  for (var i = 0u; i <= SCALE_STEPS; i++) {
    let counter = SCALE_COUNTER + 2u * i;
    let to = chain_position(side, shape.penalties) + select(0.0, 2.4 * scale_table(1u) * random_normal(chain_key, counter), i > 0u);
    let there = read_table(shape.scale_table_offset, to) - 0.5 * chain_energies(chain_energy_at(side)) * exp(-to) + chain_log_priors(side, to, 1.0);
    if log(random_uniform(chain_key, counter + 1u)) < there - density {
      chain_set_position(side, shape.penalties, to);
      density = there;
    }
  }
}

fn chain_count(counts: vec4f) {
  for (var i = 0u; i < 4u; i++) { set_tallies(4u * chain_move + i, tallies(4u * chain_move + i) + counts[i]); }
}

fn chain_decide() {
  if chain_is(LEVELS_MOVE) {
    chain_count(chain_over_lanes(shape.level_lanes));
    return;
  }
  if EXACT == 0u { chain_pull_border(); }
  let is_walk = chain_move < shape.walks;
  var is_accepted = true;
  if is_walk || (EXACT == 0u && chain_is(COEFFICIENTS_MOVE)) {
    var log_odds = chain_memory(WALK_ODDS);
    if !is_walk { log_odds = chain_reversal(0u, shape.border, chain_damping(KIND_COUNTER)); }
    log_odds += chain_log_density(next_side, frame_side) - chain_log_density(now_side, u32(chain_memory(FRAME_IN_HAND)));
    is_accepted = log(random_uniform(chain_key, VERDICT_COUNTER)) < log_odds;
    chain_count(chain_tally(select(chain_shortening(KIND_COUNTER) == 1.0, !chain_is_jump(), is_walk), is_accepted));
  } else if EXACT == 0u && !(change(0u) < 0.5 * IMPOSSIBLE) {
    needs_float64();
  }
  if is_accepted {
    set_chain_memory(POINT_IN_HAND, f32(next_side));
    set_chain_memory(FRAME_IN_HAND, f32(frame_side));
  }
  if !chain_is(COEFFICIENTS_MOVE) { return; }
  if EXACT == 0u && shape.scaled == 1u { chain_walk_scale(select(now_side, next_side, is_accepted)); }
  set_chain_memory(STEPS_DONE, chain_memory(STEPS_DONE) + 1.0);
}

fn chain_draw() -> u32 { return (shape.overdue + u32(chain_memory(STEPS_DONE)) - 1u) / shape.thin; }

fn chain_measure(lane: u32) {
  var edf = 0.0;
  for (var row = lane; row < chain_size(); row += shape.measure_lanes) {
    let variance = chain_variance(row, lane);
    if !((gram(diagonal_at(shape.border, row)) + chain_stiffness(row)) * variance <= MOST_CHAIN_INFLATION) { needs_float64(); }
    edf += 1.0 - chain_stiffness(row) * variance;
    set_departures(chain_draw() * chain_size() + row, chain_departures(chain_at(now_side, row)));
    set_last_white(row, chain_whites(chain_at(now_side, row)));
  }
  chain_set_lane(lane, vec4f(edf, 0.0, 0.0, 0.0));
}

fn chain_record() {
  for (var j = 0u; j < chain_width(); j++) { set_positions(chain_draw() * chain_width() + j, chain_position(now_side, j)); }
  set_edfs(chain_draw(), chain_over_lanes(shape.measure_lanes).x);
  set_last_density(0u, chain_log_density(now_side, frame_side));
}

fn chain_forget() {
  for (var i = 0u; i <= BORDER_PENALTY; i++) { set_chain_memory(i, 0.0); }
}

fn pass_propose(lane: u32) {
  if shape.round == shape.walks + START_MOVE { chain_forget(); }
  chain_enter(shape.round);
  chain_propose();
}

fn pass_eliminate(lane: u32) { chain_enter(shape.round); chain_eliminate(lane); }
fn pass_condense(lane: u32) { chain_enter(shape.round); chain_condense(lane); }
fn pass_place_border(lane: u32) { chain_enter(shape.round); chain_place_border(); }
fn pass_place_levels(lane: u32) { chain_enter(shape.round); chain_place_levels(lane); }
fn pass_pull_levels(lane: u32) { chain_enter(shape.round); chain_pull_levels(lane); }
fn pass_decide(lane: u32) { chain_enter(shape.round); chain_decide(); }
fn pass_measure(lane: u32) { chain_enter(shape.round); chain_measure(lane); }
fn pass_record(lane: u32) { chain_enter(shape.round); chain_record(); }

fn pass_leg(unused: u32) {
  chain_forget();
  var which = shape.walks + START_MOVE;
  while u32(chain_memory(STEPS_DONE)) < shape.steps {
    chain_enter(which);
    chain_propose();
    if chain_is_reframing() {
      for (var lane = 0u; lane < shape.level_lanes; lane++) { chain_eliminate(lane); }
      for (var j = 0u; j < shape.border; j++) { chain_condense(j); }
    }
    chain_place_border();
    for (var lane = 0u; !chain_is_reframing() && lane < shape.level_lanes; lane++) { chain_place_levels(lane); }
    chain_decide();
    let done = u32(chain_memory(STEPS_DONE));
    if chain_is(COEFFICIENTS_MOVE) && (done == shape.steps || (shape.overdue + done) % shape.thin == 0u) {
      chain_enter(which);
      for (var lane = 0u; lane < shape.measure_lanes; lane++) { chain_measure(lane); }
      chain_record();
    }
    which = select(0u, which + 1u, which < shape.walks);
    if which == shape.walks { which += COEFFICIENTS_MOVE; }
  }
}
