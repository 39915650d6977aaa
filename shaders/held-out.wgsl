// The squared error of a solved item on the fold that it left out, from that fold's own reduced system.
// One invocation an item. Twin: src/kernels/held-out.ts.

fn measure(lane: u32) {
  let start = which(0u) * (shape.k * (W + 1u) + 2u);
  var sum = 0.0;
  for (var j = 0u; j < shape.k; j++) {
    var residual = held(start + j * (W + 1u) + W);
    for (var l = 0u; l < W; l++) { residual -= held(start + j * (W + 1u) + l) * departure(min(j + l, shape.k - 1u)); }
    sum += residual * residual;
  }
  set_loss(0u, held(start + shape.k * (W + 1u)) + sum);
}
