// Leave-one-subject-out errors from the root of the whole fit, with one small solve a subject. Invocations share out the
// subjects. Twin: src/methods/longitudinal/sums/held-out-kernel.ts.

fn design_at(row: u32, column: u32) -> f32 {
  let first = row * (shape.curves + shape.constants);
  let varying_columns = shape.curves * shape.k;
  if column >= varying_columns { return values(first + shape.curves + column - varying_columns); }
  let at = 4u * (interval(row) * shape.k + column % shape.k);
  let t = position(row);
  return values(first + column / shape.k) * (pieces(at) + t * (pieces(at + 1u) + t * (pieces(at + 2u) + t * pieces(at + 3u))));
}

fn hold_out(lane: u32) {
  let size = shape.curves * shape.k + shape.constants;
  let columns = u32(kept(size));
  let matrix = size * (size + 1u) + lane * shape.visits * (shape.visits + 1u);
  let errors = lane * shape.visits * (size + 1u);
  let whitened = errors + shape.visits;
  let part = share_of(lane, shape.lanes, shape.subjects);
  var total = 0.0;
  for (var subject = part.x; subject < part.y; subject++) {
    let first = starts(subject);
    let count = starts(subject + 1u) - first;
    for (var a = 0u; a < count; a++) {
      var mean = 0.0;
      for (var j = 0u; j < size; j++) { mean += design_at(first + a, j) * departure(j); }
      set_work(errors + a, response(first + a) - mean);
      let own = whitened + a * size;
      for (var i = 0u; i < columns; i++) { set_work(own + i, design_at(first + a, u32(kept(i)))); }
      forward(0u, columns, own);
      for (var b = 0u; b <= a; b++) {
        var left = f32(a == b);
        for (var i = 0u; i < columns; i++) { left -= work(own + i) * work(whitened + b * size + i); }
        set_root(matrix + b * (count + 1u) + a, left);
      }
    }
    // A leverage near 1 leaves too few digits.
    var usable = factorize(matrix, count);
    for (var a = 0u; a < count; a++) { usable = usable && root(matrix + a * (count + 2u)) > 0.15; }
    if !usable {
      needs_float64();
      return;
    }
    solve(matrix, count, errors);
    for (var a = 0u; a < count; a++) {
      total += (work(errors + a) - response(first + a)) * (work(errors + a) + response(first + a));
    }
  }
  set_excess(lane, total);
}
