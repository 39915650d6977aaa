// One smoothing spline for each coefficient. The subjects' mean of xx' unmixes the right-hand sides, and then an
// invocation solves one curve at one λ. Twin: src/methods/longitudinal/varying/component-kernel.ts.

fn entry(i: u32, j: u32) -> f32 { return gram(i * (shape.k + shape.curves + 1u) + j); }

fn sum_products(lane: u32) {
  let a = lane / shape.curves;
  let b = lane % shape.curves;
  var total = 0.0;
  for (var first = 0u; first < shape.subjects; first += 256u) {
    var part = 0.0;
    for (var i = first; i < min(first + 256u, shape.subjects); i++) {
      part += drawn(i) * covariates(i * shape.curves + a) * covariates(i * shape.curves + b);
    }
    total += part;
  }
  set_root(a * (shape.curves + 1u) + b, total);
}

fn mix_sides(lane: u32) {
  let count = root(0u);
  if shape.suits_float32 == 0u || !factorize(0u, shape.curves) {
    needs_float64();
    return;
  }
  for (var c = 0u; c < shape.k; c++) {
    for (var a = 0u; a < shape.curves; a++) { set_work(c * shape.curves + a, count * entry(c, shape.k + a)); }
    solve(0u, shape.curves, c * shape.curves);
  }
}

fn smooth_curve(lane: u32) {
  let k = shape.k;
  let base = shape.curves * (shape.curves + 1u) + lane * k * (k + 1u);
  let own = (shape.curves + lane) * k;
  let key = stream_key(PENALTY_NOISE);
  for (var c = 0u; c < k; c++) {
    for (var d = c + 1u; d < k; d++) { set_root(base + c * (k + 1u) + d, entry(c, d)); }
    set_root(base + c * (k + 2u), entry(c, c) + ridges(lane * k + c));
    var side = work(c * shape.curves + lane % shape.curves);
    if REPLICATE == 1u { side += spread(lane * k + c) * random_normal(key, lane * k + c); }
    set_work(own + c, side);
  }
  if !factorize(base, k) {
    needs_float64();
    return;
  }
  solve(base, k, own);
  for (var c = 0u; c < k; c++) { set_coefficients(lane * k + c, work(own + c)); }
  if REPLICATE == 0u { return; }
  var total = f32(k);
  for (var c = 0u; c < k; c++) {
    for (var d = 0u; d < k; d++) { set_work(own + d, select(0.0, sqrt(ridges(lane * k + c)), d == c)); }
    total -= forward(base, k, own);
  }
  set_edf(lane, total);
}
