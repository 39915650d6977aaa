// The pass over the rows of an additive model: linear predictor, weights, and cross-products on the raw border.
// There are no float atomics, so `accumulate` gives an invocation one part of the rows and one segment of the
// columns, whose rows of that part's X'WX it alone writes; `raw_entry` adds the parts in order.
//
//   slots, edges    for each segment, where its entries begin in a row, and its first column
//   starts, values  for each row: the first column of each segment's run, and the entries
//   partial         for each part, raw_border rows of X'WX, each ending in its score
//   totals          for each invocation of `weigh_rows`, its deviance and its count of rows
//
// A kernel that uses this defines raw_coefficient(j), level_predictor(i), theta() and is_settled().
// Twin: src/kernels/row-pass.ts.

const OBSERVED_ROUND = 2u;

fn row_width() -> u32 { return slots(shape.segments) + shape.block; }

fn weigh_rows(lane: u32) {
  if is_settled() { return; }
  let part = share_of(lane, shape.lanes, shape.rows);
  let width = row_width();
  var total = vec2f();
  for (var i = part.x; i < part.y; i++) {
    let prior = weights(i);
    var weighed = Weighed(0.0, 0.0, 0.0, true);
    if prior > 0.0 {
      var shift = level_predictor(i);
      for (var s = 0u; s < shape.segments; s++) {
        let first = starts(i * shape.segments + s) - slots(s);
        for (var l = slots(s); l < slots(s + 1u); l++) { shift += values(i * width + l) * raw_coefficient(first + l); }
      }
      weighed = weigh_row(response(i), offset(i) + shift, theta(), shape.round == OBSERVED_ROUND);
    }
    if !weighed.possible { needs_float64(); }
    set_curvatures(i, prior * weighed.weight);
    set_row_scores(i, prior * weighed.score);
    total += vec2f(prior * weighed.deviance, sign(prior));
  }
  set_totals(2u * lane, total.x);
  set_totals(2u * lane + 1u, total.y);
}

fn accumulate(lane: u32) {
  if is_settled() { return; }
  let s = lane % shape.segments;
  let stride = shape.raw_border + 1u;
  let base = lane / shape.segments * shape.raw_border * stride;
  for (var at = edges(s) * stride; at < edges(s + 1u) * stride; at++) { set_partial(base + at, 0.0); }
  let part = share_of(lane / shape.segments, shape.parts, shape.rows);
  // The runs of a tensor product share their columns. The first has them all, and works for the others.
  if edges(s) == edges(s + 1u) { return; }
  var end = s + 1u;
  while end < shape.segments && edges(end) == edges(end + 1u) { end++; }
  for (var r = s; r < end; r++) { accumulate_run(r, part, base); }
}

fn accumulate_run(s: u32, part: vec2u, base: u32) {
  let stride = shape.raw_border + 1u;
  let width = row_width();
  let own = vec2u(slots(s), slots(s + 1u));
  for (var i = part.x; i < part.y; i++) {
    if weights(i) == 0.0 { continue; }
    for (var a = own.x; a < own.y; a++) {
      let row = base + (starts(i * shape.segments + s) + a - own.x) * stride;
      let value = values(i * width + a);
      let weighted = curvatures(i) * value;
      set_partial(row + shape.raw_border, partial(row + shape.raw_border) + row_scores(i) * value);
      for (var t = s; t < shape.segments; t++) {
        let first = row + starts(i * shape.segments + t) - slots(t);
        for (var l = max(a, slots(t)); l < slots(t + 1u); l++) {
          set_partial(first + l, partial(first + l) + weighted * values(i * width + l));
        }
      }
    }
  }
}

fn raw_entry(row: u32, column: u32) -> f32 {
  let stride = shape.raw_border + 1u;
  let at = min(row, column) * stride + max(row, column);
  var sum = 0.0;
  for (var part = 0u; part < shape.parts; part++) { sum += partial(part * shape.raw_border * stride + at); }
  return sum;
}

fn deviance_and_count() -> vec2f {
  var total = vec2f();
  for (var i = 0u; i < shape.row_lanes; i++) { total += vec2f(totals(2u * i), totals(2u * i + 1u)); }
  return total;
}
