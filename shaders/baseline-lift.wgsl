// What a replicate's local lines add to the baseline at each node, once its coefficients are known: the shift of the
// residual, less those of the covariates times the departure. Twin: src/methods/longitudinal/partial/profile-kernel.ts.

fn raise(node: u32) {
  let first = node * (shape.size + 1u);
  var total = shift(first + shape.size);
  for (var j = 0u; j < shape.size; j++) { total -= shift(first + j) * departure(j); }
  set_lift(node, total);
}
