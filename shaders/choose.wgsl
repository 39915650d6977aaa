// Chooses λ for each item. `scan` scores a lattice, one invocation a point; `choose` refines each minimum that
// could be the best.
//
//   search      the ends of log λ for each penalty, a known scale or 0, and a target edf or 0
//   null_space  k × 4: what the penalties leave free, orthonormal under an even design
//   trusted     for each penalty, the log(λ/n) up to which float32 scores can be believed
//   values      the criterion on the lattice, the second λ running fastest
//
// Twin: src/kernels/choose.ts.

const NOISE = 1e-4;
const SPACING = 0.2;
// A score that cannot be believed must be this far above the best.
const MARGIN = 2.0;
const CROSSINGS = 2u;
const CROSS_STEP = 1.0;
const STENCIL = array(vec2f(0, 0), vec2f(1, 0), vec2f(-1, 0), vec2f(0, 1), vec2f(0, -1), vec2f(1, 1), vec2f(-1, -1));

fn keep_row(j: u32, row: Row) {}

fn low() -> vec2f { return vec2f(search(0u), search(2u)); }
fn high() -> vec2f { return vec2f(search(1u), search(3u)); }
fn points() -> vec2u { return vec2u(shape.points_u, shape.points_v); }
fn point_count() -> u32 { return shape.points_u * shape.points_v; }
fn lattice_step() -> vec2f { return (high() - low()) / vec2f(max(points(), vec2u(2u)) - 1u); }
fn cell_of(index: u32) -> vec2u { return vec2u(index / shape.points_v, index % shape.points_v); }
fn lattice_point(index: u32) -> vec2f { return low() + vec2f(cell_of(index)) * lattice_step(); }

fn objective(point: vec2f) -> f32 {
  let merged = merge(point);
  // Near interpolation, n − edf is mostly rounding.
  if CRITERION >= GCV && row_count() - merged.edf < 0.5 { needs_float64(); }
  return criterion(merged, least_rss(), row_count(), search(4u));
}

fn scan(lane: u32) {
  set_values(lane, objective(lattice_point(lane)));
}

fn clearly_determined() -> bool {
  var triangle = mat4x4f();
  for (var j = 0u; j < shape.k; j++) {
    var row = vec4f();
    for (var l = 0u; l < W; l++) {
      let at = 4u * min(j + l, shape.k - 1u);
      row += system(j * (W + 1u) + l) * vec4f(null_space(at), null_space(at + 1u), null_space(at + 2u), null_space(at + 3u));
    }
    absorb_four(&triangle, row);
  }
  var least = row_count();
  for (var i = 0u; i < M; i++) { least = min(least, triangle[i][i] * triangle[i][i]); }
  return row_count() > f32(M) && least > 1e-5 * row_count();
}

// The lattice's values on either side of a point along an axis, or its own where there is none.
fn neighbours(index: u32, axis: u32) -> vec2f {
  let stride = select(shape.points_v, 1u, axis == 1u);
  let place = cell_of(index)[axis];
  return vec2f(values(select(index, index - stride, place > 0u)), values(select(index, index + stride, place + 1u < points()[axis])));
}

fn lowest_point() -> u32 {
  var found = 0u;
  for (var index = 1u; index < point_count(); index++) {
    if values(index) <= values(found) { found = index; }
  }
  return found;
}

// Whether a point is a local minimum that might dip below `best`. Rounding pits a plateau with minima, so only its
// last point counts.
fn could_beat(index: u32, best: f32) -> bool {
  let value = values(index);
  var dip = 0.0;
  for (var axis = 0u; axis < P; axis++) {
    let rise = neighbours(index, axis) - value;
    if rise.x < -NOISE || (rise.y <= NOISE && cell_of(index)[axis] + 1u < points()[axis]) { return false; }
    dip += 0.5 * max(rise.x, rise.y);
  }
  return value - dip < best - NOISE;
}

fn parabola_start(index: u32) -> vec2f {
  var point = lattice_point(index);
  for (var axis = 0u; axis < P; axis++) {
    let rise = neighbours(index, axis) - values(index);
    if all(rise > vec2f(NOISE)) && rise.x < 1e20 {
      point[axis] += 0.5 * lattice_step()[axis] * (rise.x - rise.y) / (rise.x + rise.y);
    }
  }
  return point;
}

// Newton steps on a stencil. Returns the point and its value.
fn refine(start: vec2f) -> vec3f {
  var point = start;
  var best = vec3f(start, UNUSABLE);
  var h = select(SPACING, 4.0 * SPACING, P == 2u);
  // In stencils. With two λ it grows while steps succeed, since a valley can run on for many decades as one λ falls to 0.
  var longest = 2.0;
  for (var turn = 0u; turn < 30u; turn++) {
    var f = array<f32, 7>();
    for (var i = 0u; i < 4u * P - 1u; i++) {
      f[i] = objective(point + h * STENCIL[i]);
      if !(f[i] < 0.1 * UNUSABLE) { needs_float64(); }
    }
    if f[0] > best.z + NOISE {
      if distance(point, best.xy) < 0.1 * SPACING { return best; }
      point = mix(best.xy, point, 0.3);
      h = max(0.5 * h, SPACING);
      longest = 2.0;
      continue;
    }
    best = vec3f(point, f[0]);
    let slope = 0.5 * vec2f(f[1] - f[2], f[3] - f[4]);
    let curvature = vec2f(f[1] + f[2], f[3] + f[4]) - 2.0 * f[0];
    let free = (abs(slope) + abs(curvature) > vec2f(0.1 * NOISE)) & select((point < high()), (point > low()), (slope > vec2f()));
    var stride = select(vec2f(), select(-longest * sign(slope), -slope / curvature, longest * curvature > abs(slope)), free);
    let twist = 0.5 * (f[5] + f[6] - 2.0 * f[0] - curvature.x - curvature.y);
    let volume = curvature.x * curvature.y - twist * twist;
    if P == 2u && all(free) && curvature.x > 0.0 && volume > 0.0 { stride = (twist * slope.yx - curvature.yx * slope) / volume; }
    let reach = max(abs(stride.x), abs(stride.y));
    point = clamp(point + h * stride / max(1.0, reach / longest), low(), high());
    if P == 2u && reach >= longest { longest = min(2.0 * longest, 2.0 / h); }
    if reach < 0.75 {
      if h <= SPACING { return vec3f(point, f[0] + 0.5 * dot(slope, stride)); }
      h = SPACING;
    }
  }
  needs_float64();
  return best;
}

// The lowest point on the two lines through `centre`, and its value. A lattice over two λ can step over the dip at
// the bend of a valley.
fn lowest_on_cross(centre: vec2f) -> vec3f {
  var found = vec3f(centre, UNUSABLE);
  let counts = vec2u(ceil((high() - low()) / CROSS_STEP));
  for (var i = 0u; i < counts.x + counts.y; i++) {
    let along = low() + CROSS_STEP * vec2f(f32(i), f32(i) - f32(counts.x));
    let point = select(centre, along, vec2((i < counts.x), (i >= counts.x)));
    let value = objective(point);
    if value < found.z { found = vec3f(point, value); }
  }
  return found;
}

fn minimize() -> vec2f {
  let count = point_count();
  let lowest = lowest_point();
  var best = vec3f(high(), values(count - 1u) - NOISE);
  // One loop serves every start, so that the invocations of a group refine together.
  var start = parabola_start(lowest);
  var next = 0u;
  var crossings = select(0u, CROSSINGS, P == 2u && all(points() > vec2u(1u)));
  loop {
    let refined = refine(start);
    if refined.z < best.z { best = refined; }
    while next < count && (next == lowest || !could_beat(next, best.z)) { next++; }
    if next < count {
      start = parabola_start(next);
      next++;
      continue;
    }
    if P == 1u || crossings == 0u { break; }
    crossings--;
    let found = lowest_on_cross(best.xy);
    if !(found.z < best.z - NOISE) { break; }
    start = found.xy;
  }
  let limit = vec2f(trusted(0u), trusted(1u)) + log(row_count()) - lattice_step();
  for (var index = 0u; index < count; index++) {
    if any(lattice_point(index) > limit) && !(values(index) > best.z + MARGIN) { needs_float64(); }
  }
  return best.xy;
}

fn reach_edf(wanted: f32) -> vec2f {
  var below = low();
  var above = high();
  for (var halving = 0u; halving < 22u; halving++) {
    let middle = 0.5 * (below + above);
    if merge(middle).edf > wanted { below = middle; } else { above = middle; }
  }
  return above;
}

fn choose(lane: u32) {
  var point = low();
  if GOAL == 1u { point = minimize(); }
  if GOAL == 2u { point = reach_edf(search(5u)); }
  if !clearly_determined() || any(point > vec2f(trusted(0u), trusted(1u)) + log(row_count())) { needs_float64(); }
  set_log_lambda(0u, point.x);
  set_log_lambda(1u, point.y);
}
