// Sparse rows times sets of coefficients. An item is one point under every replicate, or one replicate at every point.
//
//   columns, values  `width` entries for each point
//   coefficients     by column, then set
//   curve            by point, then set; invocations share it out
//
// Twin: src/kernels/curves.ts.

fn evaluate(lane: u32) {
  let part = share_of(lane, shape.lanes, shape.points * shape.sets);
  for (var i = part.x; i < part.y; i++) {
    let first = i / shape.sets * shape.width;
    let member = i % shape.sets;
    var sum = 0.0;
    for (var l = first; l < first + shape.width; l++) { sum += values(l) * coefficients(columns(l) * shape.sets + member); }
    set_curve(i, sum);
  }
}
