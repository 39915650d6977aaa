// Groups the rows by interval: a counting sort without atomics, so that every run gives the same order.
// A lane owns every `chunks`-th row, and so neighbouring lanes read neighbouring words.
//
//   lane_counts   by interval, then lane: its rows there; then those of the lanes before it in its block
//   block_counts  the same for each block of BLOCK lanes, within its interval
//   census        of all rows, then of each block, then of each lane
//   row_starts    where each interval starts in `order`; `sample_starts` is the same for the pilot's sample

const USED = 0u;
const MISSING = 1u;
const OUTSIDE = 2u;
const INVALID = 3u;
const WEIGHTLESS = 4u;

const FAR = 3.4e38;
const NO_ROWS = Census(vec4f(), vec2f(FAR), vec2f(-FAR), 0.0, 0.0);
// Squares of y, and sums of weights, must stay finite.
const LARGEST_Y = 1e18;
const LARGEST_WEIGHT = 1e30;

fn kind_of(row: u32) -> u32 {
  let x = x_bits(row);
  let y = y_bits(row);
  let weight = weight_bits(row);
  if is_nan(x) || is_nan(y) || is_nan(weight) { return MISSING; }
  if !is_within(x, FAR) || !is_within(y, LARGEST_Y) { return INVALID; }
  if is_within(weight, 1.2e-38) { return WEIGHTLESS; }
  // A sign bit makes the word larger still.
  if weight > bitcast<u32>(f32(LARGEST_WEIGHT)) { return INVALID; }
  return select(OUTSIDE, USED, bitcast<f32>(x) >= edges(0u) && bitcast<f32>(x) <= edges(3u * shape.intervals));
}

fn joined(a: Census, b: Census) -> Census {
  let weight = a.weight + b.weight;
  let share = select(0.0, b.weight / weight, b.weight > 0.0);
  return Census(a.counts + b.counts, min(a.least, b.least), max(a.most, b.most), weight, a.mean + share * (b.mean - a.mean));
}

fn write_census(index: u32, found: Census) {
  let at = index * CENSUS;
  for (var i = 0u; i < 4u; i++) { set_census(at + i, found.counts[i]); }
  for (var i = 0u; i < 2u; i++) {
    set_census(at + 4u + i, found.least[i]);
    set_census(at + 6u + i, found.most[i]);
  }
  set_census(at + 8u, found.weight);
  set_census(at + 9u, found.mean);
}

fn join_censuses(into: u32, span: vec2u) {
  var found = NO_ROWS;
  for (var i = span.x; i < span.y; i++) { found = joined(found, read_census(i)); }
  write_census(into, found);
}

fn blocks() -> u32 { return (shape.chunks + BLOCK - 1u) / BLOCK; }

fn count(lane: u32) {
  for (var interval = 0u; interval < shape.intervals; interval++) { set_lane_counts(interval * shape.chunks + lane, 0u); }
  var found = NO_ROWS;
  for (var row = lane; row < shape.count; row += shape.chunks) {
    let kind = kind_of(row);
    found.counts += vec4f(vec4u(kind) == vec4u(USED, MISSING, OUTSIDE, INVALID));
    if kind != USED { continue; }
    let point = bitcast<vec2f>(vec2u(x_bits(row), y_bits(row)));
    found = joined(found, Census(vec4f(), point, point, bitcast<f32>(weight_bits(row)), point.y));
    let cell = interval_of(point.x) * shape.chunks + lane;
    set_lane_counts(cell, lane_counts(cell) + 1u);
  }
  write_census(1u + BLOCK + lane, found);
}

// In this pass and the next, the census is added up as if it were one more interval.
fn sum_lanes(lane: u32) {
  let interval = lane / blocks();
  let block = lane % blocks();
  let span = min(vec2u(block, block + 1u) * BLOCK, vec2u(shape.chunks));
  if interval == shape.intervals {
    join_censuses(1u + block, 1u + BLOCK + span);
    return;
  }
  var before = 0u;
  for (var cell = interval * shape.chunks + span.x; cell < interval * shape.chunks + span.y; cell++) {
    let own = lane_counts(cell);
    set_lane_counts(cell, before);
    before += own;
  }
  set_block_counts(lane, before);
}

fn sum_blocks(interval: u32) {
  if interval == shape.intervals {
    join_censuses(0u, vec2u(1u, 1u + blocks()));
    return;
  }
  var before = 0u;
  for (var cell = interval * blocks(); cell < (interval + 1u) * blocks(); cell++) {
    let own = block_counts(cell);
    set_block_counts(cell, before);
    before += own;
  }
  set_row_starts(interval + 1u, before);
}

fn sum_intervals(lane: u32) {
  for (var interval = 0u; interval < shape.intervals; interval++) {
    let own = row_starts(interval + 1u);
    set_row_starts(interval + 1u, row_starts(interval) + own);
    set_sample_starts(interval + 1u, sample_starts(interval) + min(own, SAMPLE));
  }
  let whole = read_census(0u);
  let is_few = whole.counts[USED] <= f32(M) || whole.least.x == whole.most.x;
  set_flags(ROW_STATUS, select(select(FITTED, TOO_FEW_POINTS, is_few), INVALID_INPUT, whole.counts[INVALID] > 0.0));
}

fn scatter(lane: u32) {
  for (var row = lane; row < shape.count; row += shape.chunks) {
    if kind_of(row) != USED { continue; }
    let interval = interval_of(bitcast<f32>(x_bits(row)));
    let cell = interval * shape.chunks + lane;
    let place = lane_counts(cell);
    set_lane_counts(cell, place + 1u);
    set_order(row_starts(interval) + block_counts(interval * blocks() + lane / BLOCK) + place, row);
  }
}
