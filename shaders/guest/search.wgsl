// Feeds shaders/choose.wgsl. The range of λ depends on n and on the weights, which only the device knows.
//
//   landmarks  for each penalty, the ends of the search in log(λ/n), and the log of its unit

// This far past the ends of the search, a λ is as good as 0 or ∞.
const REACH = 18.420681;

var<private> GOAL: u32;

fn search(i: u32) -> f32 {
  if i == 4u { return select(known_scale(), 0.0, shape.sampling == 1u); }
  if i == 5u { return shape.edf; }
  let p = i / 2u;
  if p >= P { return 0.0; }
  let ends = vec2f(landmarks(3u * p), landmarks(3u * p + 1u)) + log(row_count());
  if ((shape.given >> p) & 1u) == 0u { return ends[i % 2u]; }
  let given = vec2f(shape.log_lambda_u, shape.log_lambda_v)[p] + landmarks(3u * p + 2u) - log(units().mean_weight);
  return clamp(given, ends.x - REACH, ends.y + REACH);
}

fn decide(lane: u32) {
  GOAL = shape.goal;
  if shape.sampling == 0u {
    choose(lane);
    return;
  }
  // A pilot need only be near.
  let point = parabola_start(lowest_point());
  set_log_lambda(0u, point.x);
  set_log_lambda(1u, point.y);
}
