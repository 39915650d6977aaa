// The deviance and score of a Cox model at a chain's trial point, for arrow-chain.wgsl, from lib/risk-score.wgsl.
//
//   partial   for each part of the places, its score in the fixed covariates
//   lost      1 if the trial is so far from the fit that float32 cannot weigh it, and so is refused
//
// Twin: src/methods/survival/batches/chain.ts.

fn coefficient(c: u32) -> f32 { return trial(c); }
fn is_settled() -> bool { return false; }
fn describe_time(f: u32, p: u32, failing: Failing, totals: vec4f, jumps: vec2f) {}

fn take_change(total: f32, holds: bool) {
  set_lost(0u, f32(!holds));
  set_change(0u, select(IMPOSSIBLE, total, holds));
}

fn sum_residuals(lane: u32) {
  let g = lane / shape.tile_parts;
  let part = share_of(lane % shape.tile_parts, shape.tile_parts, shape.places);
  var sums = vec4f();
  for (var l = part.x; l < part.y; l++) { sums += residual(l) * covariate_group(l, g); }
  for (var i = 0u; i < 4u; i++) { set_partial((4u * g + i) * shape.tile_parts + lane % shape.tile_parts, sums[i]); }
}

fn gather_score(c: u32) {
  var sum = 0.0;
  if carriers(c) >= shape.fixed {
    sum = over_times(c, shape.border);
  } else {
    for (var part = 0u; part < shape.tile_parts; part++) { sum += partial(carriers(c) * shape.tile_parts + part); }
  }
  set_score(c, select(sum, 0.0, lost(0u) > 0.0));
}
