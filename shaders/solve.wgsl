// The coefficients at one λ, as a departure from the fit that the system was centred on. One invocation an item.
//
//   factor      k rows of the merged root, each with its right-hand side
//   least       the system's least-squares RSS, which the sums of squares in `scores` are in excess of
//   saturation  for each penalty, the λ/n past which rounding errors stop growing; then the most magnification allowed
//
// It hands the item to the CPU by the rule of src/kernels/float32-rule.ts. Twin: src/kernels/solve.ts.

const MOST_PENALTY = 100.0;
const CONFLICT = 1e4;

fn keep_row(j: u32, row: Row) {
  for (var l = 0u; l <= W; l++) { set_factor(j * (W + 1u) + l, row[l].x); }
}

fn diagonal(j: u32, lambda: vec2f) -> f32 {
  var total = 0.0;
  for (var l = 0u; l < W; l++) {
    if l > j { break; }
    let datum = system(system_start() + (j - l) * (W + 1u) + l);
    total += datum * datum;
    for (var p = 0u; p < P; p++) {
      let root = roots((p * shape.k + j - l) * W + l);
      total += lambda[p] * root * root;
    }
  }
  return total;
}

fn capped_lambdas() -> vec2f {
  let lambda = exp(vec2f(log_lambda(0u), log_lambda(1u)));
  let caps = row_count() * vec2f(saturation(0u), saturation(1u));
  let excess = select(0.0, min(lambda.x / caps.x, lambda.y / caps.y), P == 2u);
  return min(lambda, caps * max(1.0, f32(shape.k) * excess / CONFLICT));
}

fn solve(lane: u32) {
  let merged = merge_and_report();
  set_least(0u, least_rss());
  let rss = least_rss() + merged.rss;
  let per_noise = inverseSqrt(rss / row_count());
  let lambda = capped_lambdas();
  var sound = merged.prss <= MOST_PENALTY * rss;
  var later = array<f32, W>();
  clear_window();
  for (var done = 1u; done <= shape.k; done++) {
    let j = shape.k - done;
    var sum = factor(j * (W + 1u) + W);
    for (var back = 1u; back < W; back++) {
      let l = W - back;
      later[l] = later[l - 1u];
      sum -= factor(j * (W + 1u) + l) * later[l];
    }
    let pivot = factor(j * (W + 1u));
    later[0] = sum / pivot;
    set_departure(j, later[0]);
    invert_column(j);
    let magnification = sqrt(diagonal(j, lambda)) * max(window[0][0].x, abs(later[0]) * per_noise);
    sound = sound && pivot > 1e-15 && pivot < 1e17 && magnification <= saturation(2u);
  }
  if !sound { needs_float64(); }
}
