// Profile least squares under a weight for each subject. Every column has lost its trend in time at the fit. A replicate
// has local lines of its own, which lie a small `shift` from those trends, so float32 sees only residuals and shifts.
//
//   time, starts  of each node: its time as a share of the range, and its first row
//   detrended     column by column, with the residual last;  trends  node by node
//   products      for each entry of the gram's upper triangle, each subject's share
//   least         the squared pivot of each covariate below which a replicate fails
//   sums          node by node, the weighted sum of each column, and then the weight
//
// Twin: src/methods/longitudinal/partial/profile-kernel.ts.

const NEAR_EDGE = 0.9995;
const WIDENING = 1.25;

fn mass(node: u32) -> f32 { return sums(node * (shape.columns + 1u) + shape.columns); }

fn gather(lane: u32) {
  let node = lane / (shape.columns + 1u);
  let column = lane % (shape.columns + 1u);
  var total = 0.0;
  for (var row = starts(node); row < starts(node + 1u); row++) {
    var value = 1.0;
    if column < shape.columns { value = detrended(column * starts(shape.nodes) + row); }
    total += drawn(subject(row)) * value;
  }
  set_sums(lane, total);
}

fn nearness(node: u32, point: f32, width: f32) -> f32 {
  let u = (time(node) - point) / width;
  return max(1.0 - u * u, 0.0);
}

fn follow(own: u32) {
  let point = time(own);
  // The distances to the two nearest nodes that have rows. Times count from the nearest.
  var nearest = vec2f(2.0);
  var origin = 0.0;
  for (var node = 0u; node < shape.nodes; node++) {
    if mass(node) == 0.0 { continue; }
    let distance = abs(time(node) - point);
    if distance < nearest.x { origin = time(node); }
    nearest = vec2f(min(distance, nearest.x), clamp(distance, nearest.x, nearest.y));
  }
  if mass(own) > 0.0 && nearest.y < 1.5 && nearest.y >= NEAR_EDGE * bandwidth(0u) {
    for (var column = 0u; column < shape.columns; column++) {
      set_shift(own * shape.columns + column, sums(own * (shape.columns + 1u) + column) / mass(own));
    }
    return;
  }
  let width = select(WIDENING * nearest.y, bandwidth(0u), nearest.y < NEAR_EDGE * bandwidth(0u));
  var moments = vec2f();
  for (var node = 0u; node < shape.nodes; node++) {
    moments += nearness(node, point, width) * mass(node) * vec2f(1.0, time(node) - origin);
  }
  let mean = moments.y / moments.x;
  var squares = 0.0;
  for (var node = 0u; node < shape.nodes; node++) {
    let distance = time(node) - origin - mean;
    squares += nearness(node, point, width) * mass(node) * distance * distance;
  }
  // A line through crowded times, carried far from them, needs more digits than their places have.
  let reach = point - origin - mean;
  if nearest.y > 1.5 || width < 1e-3 || !(squares > 1e-4 * abs(reach) * moments.x) {
    needs_float64();
    return;
  }
  for (var column = 0u; column < shape.columns; column++) { set_shift(own * shape.columns + column, 0.0); }
  for (var node = 0u; node < shape.nodes; node++) {
    let weight = nearness(node, point, width) * (1.0 / moments.x + reach * (time(node) - origin - mean) / squares);
    if weight == 0.0 { continue; }
    for (var column = 0u; column < shape.columns; column++) {
      let at = own * shape.columns + column;
      let rise = trends(node * shape.columns + column) - trends(at);
      set_shift(at, shift(at) + weight * (sums(node * (shape.columns + 1u) + column) + mass(node) * rise));
    }
  }
}

fn assemble(lane: u32) {
  let a = min(lane / shape.columns, lane % shape.columns);
  let b = max(lane / shape.columns, lane % shape.columns);
  let first = (a * (2u * shape.columns - a - 1u) / 2u + b) * shape.subjects;
  var total = 0.0;
  for (var i = 0u; i < shape.subjects; i++) { total += drawn(i) * products(first + i); }
  for (var node = 0u; node < shape.counted; node++) {
    let moved = vec2f(shift(node * shape.columns + a), shift(node * shape.columns + b));
    let at = node * (shape.columns + 1u);
    total += moved.x * (mass(node) * moved.y - sums(at + b)) - moved.y * sums(at + a);
  }
  if a == b && total < 20.0 * least(a) { needs_float64(); }
  set_gram(lane, total);
}
