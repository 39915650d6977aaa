// The leave-one-out error Σ w·(r / (1 − h))² of a solved item.
// `invert` walks back through the factor and leaves, for each column, a triangular root of the W × W block of the
// inverse that starts there. `add_rows` shares out the rows, and `total` adds their sums in order.
// Twin: src/kernels/leave-one-out.ts.

fn invert(lane: u32) {
  for (var done = 1u; done <= shape.k; done++) {
    let j = shape.k - done;
    invert_column(j);
    for (var i = 0u; i < W; i++) {
      for (var l = 0u; l < W; l++) { set_inverse_roots((j * W + i) * W + l, window[i][l].x); }
    }
  }
}

fn add_rows(lane: u32) {
  let part = share_of(lane, shape.lanes, shape.rows);
  var sum = 0.0;
  for (var i = part.x; i < part.y; i++) {
    let first = columns(i * SPAN);
    var residual = response(i);
    var leverage = 0.0;
    for (var a = 0u; a < SPAN; a++) {
      residual -= values(i * SPAN + a) * departure(first + a);
      var along = 0.0;
      for (var l = 0u; l < SPAN; l++) { along += inverse_roots((first * W + a) * W + l) * values(i * SPAN + l); }
      leverage += along * along;
    }
    // 1 − h would have too few digits left.
    if !(leverage < 0.98) { needs_float64(); }
    let deleted = residual / (1.0 - leverage);
    sum += deleted * deleted;
  }
  set_sums(lane, sum);
}

fn total(lane: u32) {
  var sum = 0.0;
  for (var i = 0u; i < shape.parts; i++) { sum += sums(i); }
  set_loss(0u, sum);
}
