// The Gaussian that a target's quadratic gives at one λ, as a frame for the coefficients: with R'R = H + S, a chain
// holds the whitened vector w, and its departure is base + R⁻¹(side + w). A chain has two frames, and `frame_side`
// says which is in hand. Levels are eliminated side by side, and then the border is factorized.
//
//   chain_roots      R, with `side` as its right-hand side
//   chain_bases      0, or −origin where the penalty has crushed a coefficient, so that nothing large cancels
//   chain_frames     log|H + S| − log|S|₊ and the quadratic's least penalized deviance, each less that at the fit
//   chain_lane_sums  for each invocation over levels, its part of some sums
//
// Twin: src/kernels/chain-frame.ts.

const CRUSHING = 4.0;
// A pivot that rounding has taken is put back to this share of its entry. A chain that stays there goes to the CPU.
const THINNEST_PIVOT = 1e-7;

var<private> frame_side: u32;

fn chain_size() -> u32 { return size_of(shape.border); }
fn chain_row(row: u32) -> u32 { return row_start(shape.border, row); }
fn chain_root(at: u32) -> f32 { return chain_roots(frame_side * chain_row(chain_size()) + at); }
fn chain_set_root(at: u32, value: f32) { set_chain_roots(frame_side * chain_row(chain_size()) + at, value); }
fn chain_stiffness(row: u32) -> f32 { return chain_stiffnesses(frame_side * chain_size() + row); }
fn chain_base(row: u32) -> f32 { return chain_bases(frame_side * chain_size() + row); }
fn chain_levels_of(lane: u32) -> vec2u { return share_of(lane, shape.level_lanes, shape.levels); }
fn chain_lane_at(lane: u32) -> u32 { return lane * (shape.border + shape.block + 4u); }

// Adds up four sums of the lanes, in short runs to keep the rounding small.
fn chain_over_lanes(lanes: u32) -> vec4f {
  var total = vec4f();
  for (var first = 0u; first < lanes; first += 32u) {
    var some = vec4f();
    for (var lane = first; lane < min(first + 32u, lanes); lane++) {
      let at = chain_lane_at(lane);
      some += vec4f(chain_lane_sums(at), chain_lane_sums(at + 1u), chain_lane_sums(at + 2u), chain_lane_sums(at + 3u));
    }
    total += some;
  }
  return total;
}

fn chain_set_lane(lane: u32, sums: vec4f) {
  for (var i = 0u; i < 4u; i++) { set_chain_lane_sums(chain_lane_at(lane) + i, sums[i]); }
}

fn chain_stiffen(row: u32, column: u32) {
  var total = 0.0;
  for (var j = 0u; j < shape.penalties; j++) {
    total += exp(chain_position(next_side, j)) * diagonals(j * (shape.border + shape.block) + column);
  }
  let is_crushed = total > CRUSHING * (fit_stiffness(row) + gram(diagonal_at(shape.border, row)));
  set_chain_stiffnesses(frame_side * chain_size() + row, total);
  set_chain_bases(frame_side * chain_size() + row, select(0.0, -origin(row), is_crushed));
}

// The row's penalty at base + moved, less that at the fit.
fn chain_penalty_change(row: u32, moved: f32) -> f32 {
  let s = chain_stiffness(row);
  let fitted = origin(row);
  if chain_base(row) != 0.0 { return s * moved * moved - fit_stiffness(row) * fitted * fitted; }
  return s * moved * (2.0 * fitted + moved) + (s - fit_stiffness(row)) * fitted * fitted;
}

// Given the row of H times the base beyond the border: its right-hand side, and its part of the penalized deviance.
fn chain_at_base(row: u32, beyond: f32) -> vec2f {
  let at = chain_row(row);
  let slope = gram(at + shape.border);
  var pull = slope - beyond;
  for (var l = 0u; l < shape.border; l++) { pull -= gram(at + l) * chain_base(l); }
  let side = pull - chain_stiffness(row) * (origin(row) + chain_base(row));
  return vec2f(side, chain_penalty_change(row, 0.0) - chain_base(row) * (slope + pull));
}

fn chain_pivot(row: u32, entry: f32) -> f32 {
  return max(entry, THINNEST_PIVOT * (gram(diagonal_at(shape.border, row)) + chain_stiffness(row)));
}

fn chain_ratio(row: u32, pivot: f32) -> f32 {
  return pivot / select(1.0, chain_stiffness(row), chain_stiffness(row) > 0.0) / fit_ratios(row);
}

fn chain_eliminate(lane: u32) {
  let part = shape.border + shape.block * chain_levels_of(lane);
  let width = shape.border + 1u + shape.block;
  var ratio = ONE;
  var least = 0.0;
  for (var row = part.x; row < part.y; row++) { chain_stiffen(row, shape.border + (row - shape.border) % shape.block); }
  for (var row = part.x; row < part.y; row++) {
    let own = (row - shape.border) % shape.block;
    let at = chain_row(row);
    let diagonal = shape.border + 1u + own;
    var beyond = 0.0;
    for (var b = 0u; b < shape.block; b++) { beyond += gram(at + shape.border + 1u + b) * chain_base(row - own + b); }
    let at_base = chain_at_base(row, beyond);
    for (var l = 0u; l < width; l++) {
      var entry = select(gram(at + l), at_base.x, l == shape.border) + select(0.0, chain_stiffness(row), l == diagonal);
      for (var up = 1u; up <= own; up++) { entry -= chain_root(at - up * width + diagonal) * chain_root(at - up * width + l); }
      chain_set_root(at + l, entry);
    }
    let pivot = chain_pivot(row, chain_root(at + diagonal));
    let scaling = inverseSqrt(pivot);
    for (var l = 0u; l < width; l++) { chain_set_root(at + l, scaling * select(chain_root(at + l), pivot, l == diagonal)); }
    ratio = times(ratio, chain_ratio(row, pivot));
    least += at_base.y - chain_root(at + shape.border) * chain_root(at + shape.border);
  }
  chain_set_lane(lane, vec4f(log_of(ratio), least, 0.0, 0.0));
}

// Over the levels' rows: column j of R times its column l, and column j of H times the base.
fn chain_over_levels(j: u32, l: u32) -> vec2f {
  var total = vec2f();
  for (var first = shape.border; first < chain_size(); first += 64u) {
    var some = vec2f();
    for (var row = first; row < min(first + 64u, chain_size()); row++) {
      some.x += chain_root(chain_row(row) + j) * chain_root(chain_row(row) + l);
      if l == shape.border { some.y += gram(chain_row(row) + j) * chain_base(row); }
    }
    total += some;
  }
  return total;
}

fn chain_condense(j: u32) {
  let at = chain_row(j);
  for (var l = j; l < shape.border; l++) {
    chain_set_root(at + l, gram(at + l) + select(0.0, chain_stiffness(j), l == j) - chain_over_levels(j, l).x);
  }
  let sums = chain_over_levels(j, shape.border);
  let at_base = chain_at_base(j, sums.y);
  chain_set_root(at + shape.border, at_base.x - sums.x);
  set_chain_moved(j, at_base.y);
}

fn chain_factorize() {
  let width = shape.border + 1u;
  var ratio = ONE;
  var least = 0.0;
  for (var j = 0u; j < shape.border; j++) {
    var scaling = 0.0;
    for (var l = j; l < width; l++) {
      var entry = chain_root(j * width + l);
      for (var at = 0u; at < j * width; at += width) { entry -= chain_root(at + j) * chain_root(at + l); }
      if l == j {
        entry = chain_pivot(j, entry);
        scaling = inverseSqrt(entry);
        ratio = times(ratio, chain_ratio(j, entry));
      }
      chain_set_root(j * width + l, scaling * entry);
    }
    least += chain_moved(j) - chain_root(j * width + shape.border) * chain_root(j * width + shape.border);
  }
  let sums = chain_over_lanes(shape.level_lanes);
  set_chain_frames(2u * frame_side, log_of(ratio) + sums.x);
  set_chain_frames(2u * frame_side + 1u, least + sums.y);
}

// One row of R⁻¹(side + w), once the later rows are in `chain_moved`.
fn chain_substitute(row: u32, white: f32) -> f32 {
  let at = chain_row(row);
  let diagonal = diagonal_at(shape.border, row);
  var sum = chain_root(at + shape.border) + white;
  for (var l = select(0u, row + 1u, row < shape.border); l < shape.border; l++) { sum -= chain_root(at + l) * chain_moved(l); }
  if row >= shape.border {
    for (var b = 1u; b < shape.block - (row - shape.border) % shape.block; b++) { sum -= chain_root(diagonal + b) * chain_moved(row + b); }
  }
  set_chain_moved(row, sum / chain_root(diagonal));
  return chain_moved(row);
}

// The row's diagonal entry of (H + S)⁻¹: the squares of R⁻ᵀe, which is worked out in the lane's own room.
fn chain_variance(row: u32, lane: u32) -> f32 {
  let room = chain_lane_at(lane) + 4u;
  let is_level = row >= shape.border;
  let own = select(row, shape.border + (row - shape.border) % max(shape.block, 1u), is_level);
  for (var l = 0u; l < shape.border + shape.block; l++) { set_chain_lane_sums(room + l, select(0.0, 1.0, l == own)); }
  var squares = 0.0;
  for (var b = own; is_level && b < shape.border + shape.block; b++) {
    let at = chain_row(row + b - own);
    let entry = chain_lane_sums(room + b) / chain_root(at + 1u + b);
    squares += entry * entry;
    for (var l = 0u; l < shape.border + shape.block; l++) {
      set_chain_lane_sums(room + l, chain_lane_sums(room + l) - entry * chain_root(at + l + u32(l >= shape.border)));
    }
  }
  for (var j = select(row, 0u, is_level); j < shape.border; j++) {
    let at = chain_row(j);
    let entry = chain_lane_sums(room + j) / chain_root(at + j);
    squares += entry * entry;
    for (var l = j + 1u; l < shape.border; l++) { set_chain_lane_sums(room + l, chain_lane_sums(room + l) - entry * chain_root(at + l)); }
  }
  return squares;
}
