// The frame round every pass of a smoother that runs in an app's own encoder. There is one item, and no host to fall
// back on. src/guest/programs.ts adds Shape, run_lane and the blocks' accessors; src/guest/passes.ts gives the order.
//
//   census  what the rows hold: see Census
//   flags   the status that the rows alone settle, and whether float32 is in doubt for the fit in hand
//   system  two records: the rows as departures from the pilot, which a refit starts from, and from the last solve

@group(0) @binding(0) var<uniform> shape: Shape;
@group(0) @binding(1) var<storage, read> tables: array<u32>;
@group(0) @binding(2) var<storage, read_write> work: array<u32>;

const FITTED = 0u;
const TOO_FEW_POINTS = 1u;
const INVALID_INPUT = 2u;
const NEEDS_FLOAT64 = 3u;
const NOISELESS = 4u;
const STALE = 5u;

const ROW_STATUS = 0u;
const DOUBT = 1u;

struct Census {
  // Rows in use, missing, outside the range, and invalid.
  counts: vec4f,
  // Of x and y.
  least: vec2f,
  most: vec2f,
  weight: f32,
  mean: f32,
}

const CENSUS = 10u;

var<private> workgroups: vec3u;

fn read_census(index: u32) -> Census {
  let at = index * CENSUS;
  return Census(
    vec4f(census(at), census(at + 1u), census(at + 2u), census(at + 3u)),
    vec2f(census(at + 4u), census(at + 5u)),
    vec2f(census(at + 6u), census(at + 7u)),
    census(at + 8u),
    census(at + 9u),
  );
}

// The kernels see weights of mean 1, and (y − centre) / unit within ±2. A power of two divides without rounding.
struct Units { centre: f32, unit: f32, per_unit: f32, mean_weight: f32 }

fn units() -> Units {
  let whole = read_census(0u);
  let centre = clamp(whole.mean, whole.least.y, whole.most.y);
  let reach = max(whole.most.y - centre, centre - whole.least.y);
  let exponent = bitcast<u32>(select(1.0, reach, reach > 1e-37)) & 0x7f800000u;
  return Units(centre, bitcast<f32>(exponent), bitcast<f32>(0x7f000000u - exponent), whole.weight / whole.counts.x);
}

// In those units, or 0 if the scale is to be estimated.
fn known_scale() -> f32 {
  let own = units();
  let logged = shape.log_scale - log(own.mean_weight) - 2.0 * log(own.unit);
  return select(0.0, exp(clamp(logged, -70.0, 70.0)), shape.scale_is_known == 1u);
}

fn null_vectors(j: u32) -> vec4f {
  return vec4f(null_space(4u * j), null_space(4u * j + 1u), null_space(4u * j + 2u), null_space(4u * j + 3u));
}

// A coefficient of the curve that the rows are departures from.
fn anchor(j: u32) -> f32 {
  return dot(vec4f(trend(0u), trend(1u), trend(2u), trend(3u)), null_vectors(j)) + pilot(j);
}

// Tests of a float's value are optimized away, so these look at its bits.
fn is_nan(bits: u32) -> bool { return (bits & 0x7fffffffu) > 0x7f800000u; }
fn is_within(bits: u32, limit: f32) -> bool { return (bits & 0x7fffffffu) <= bitcast<u32>(limit); }

fn which(i: u32) -> u32 { return shape.record; }

// Only the passes whose results are reported can raise a doubt.
fn needs_float64() {
  if shape.strict == 1u { set_flags(DOUBT, 1u); }
}

// The lane's part of `count` things, from x up to y.
fn share_of(lane: u32, lanes: u32, count: u32) -> vec2u {
  return min(vec2u(lane, lane + 1u) * ((count + lanes - 1u) / lanes), vec2u(count));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  workgroups = groups;
  if id.x < shape.lanes && id.y == 0u && (shape.always == 1u || flags(ROW_STATUS) == FITTED) { run_lane(id.x); }
}
