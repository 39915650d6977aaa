// One step's cross-products for a single large fit. An item is a run of rows, and the host adds the items' grams in
// float64. Twin: src/kernels/additive-pass.ts.

fn raw_coefficient(j: u32) -> f32 { return coefficients(j); }
fn level_predictor(i: u32) -> f32 { return 0.0; }
fn theta() -> f32 { return settings(0u); }
fn is_settled() -> bool { return false; }

fn gather(row: u32) {
  let stride = shape.raw_border + 1u;
  for (var column = 0u; column < stride; column++) { set_gram(row * stride + column, raw_entry(row, column)); }
  if row == 0u {
    let total = deviance_and_count();
    set_gram(shape.raw_border * stride, total.x);
    set_gram(shape.raw_border * stride + 1u, total.y);
  }
}
