// Counter-based random numbers. The integers are those of src/math/random.ts, which explains the methods.

const RESAMPLE = 0u;
const CLUSTER_EFFECT = 1u;
const PENALTY_NOISE = 2u;
const POSTERIOR = 3u;

fn scramble(value: u32) -> u32 {
  var x = (value ^ (value >> 16u)) * 0x7feb352du;
  x = (x ^ (x >> 15u)) * 0x846ca68bu;
  return x ^ (x >> 16u);
}

fn stream_key(stream: u32) -> vec2u {
  let inner = scramble(scramble(frame.seed ^ 0x9e3779b9u) + item) ^ scramble(stream + 1u);
  return vec2u(inner, scramble(scramble(scramble(item ^ 0x85ebca6bu) + stream) ^ frame.seed));
}

fn random_bits(key: vec2u, counter: u32) -> u32 {
  return scramble(scramble(counter ^ key.x) + key.y);
}

// The high word of bits × count, from 16-bit halves.
fn random_index(key: vec2u, counter: u32, count: u32) -> u32 {
  let bits = random_bits(key, counter);
  let a = vec2u(bits & 0xffffu, bits >> 16u);
  let b = vec2u(count & 0xffffu, count >> 16u);
  let middle = a.y * b.x + ((a.x * b.x) >> 16u);
  return a.y * b.y + (middle >> 16u) + ((a.x * b.y + (middle & 0xffffu)) >> 16u);
}

fn random_uniform(key: vec2u, counter: u32) -> f32 {
  return (f32(random_bits(key, counter) >> 9u) + 0.5) * 0x1p-23f;
}

fn random_normal(key: vec2u, counter: u32) -> f32 {
  let u = random_uniform(key, counter);
  let depth = -log(4.0 * u * (1.0 - u));
  var p: f32;
  if depth < 5.0 {
    let w = depth - 2.5;
    p = ((2.81022636e-8 * w + 3.43273939e-7) * w - 3.5233877e-6) * w - 4.39150654e-6;
    p = ((((p * w + 2.1858087e-4) * w - 1.25372503e-3) * w - 4.17768164e-3) * w + 0.246640727) * w + 1.50140941;
  } else {
    let w = sqrt(depth) - 3.0;
    p = ((-2.00214257e-4 * w + 1.00950558e-4) * w + 1.34934322e-3) * w - 3.67342844e-3;
    p = ((((p * w + 5.73950773e-3) * w - 7.6224613e-3) * w + 9.43887047e-3) * w + 1.00167406) * w + 2.83297682;
  }
  return sqrt(2.0) * p * (2.0 * u - 1.0);
}
