// Feeds shaders/reduce.wgsl from the app's columns: first a sample of each interval, for the pilot, and then every
// row as its departure from the pilot. Rounding in the rotations then scales with the noise, and not with the signal.

var<private> here: u32;
var<private> own: Units;
// The anchor on this interval, as a polynomial in the position.
var<private> anchor_piece: array<f32, SPAN>;

fn starts(interval: u32) -> u32 { return select(row_starts(interval), sample_starts(interval), shape.sampling == 1u); }

fn row_at(i: u32) -> u32 {
  if shape.sampling == 0u { return order(i); }
  let rows = row_starts(here + 1u) - row_starts(here);
  return order(row_starts(here) + (i - sample_starts(here)) * rows / min(rows, SAMPLE));
}

fn weights(i: u32) -> f32 { return bitcast<f32>(weight_bits(row_at(i))) / own.mean_weight; }
fn position(i: u32) -> f32 { return position_in(here, bitcast<f32>(x_bits(row_at(i)))); }

fn response(i: u32) -> f32 {
  let t = position(i);
  var expected = 0.0;
  for (var power = 1u; power <= SPAN; power++) { expected = expected * t + anchor_piece[SPAN - power]; }
  return (bitcast<f32>(y_bits(row_at(i))) - own.centre) * own.per_unit - expected;
}

fn rotate_rows(lane: u32) {
  here = lane / shape.runs;
  own = units();
  for (var a = 0u; a < SPAN && shape.sampling == 0u; a++) {
    let coefficient = anchor(here * STEP + a);
    for (var power = 0u; power < SPAN; power++) { anchor_piece[power] += coefficient * pieces((here * SPAN + a) * SPAN + power); }
  }
  rotate(lane);
}

// One level of a tree over each interval's runs.
fn fold(lane: u32) {
  let folded = shape.lanes / shape.intervals;
  let part = lane / folded * shape.runs + share_of(lane % folded, folded, shape.runs);
  var totals = vec2f();
  for (var run = part.x; run < part.y; run++) { totals += absorb_run(run); }
  store_run(lane, totals);
}
