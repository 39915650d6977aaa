import { SmoothStatus, WGSL_TYPES } from "splinery/gpu";

// Stands in for whatever makes an app's data: noisy points on a wave, in no order.
export const simulation = /* wgsl */ `
@group(0) @binding(0) var<uniform> time: f32;
@group(0) @binding(1) var<storage, read_write> points: array<vec2f>;

fn random(key: u32) -> f32 {
  var bits = (key + 1u) * 0x9e3779b9u;
  bits = (bits ^ (bits >> 16u)) * 0x85ebca6bu;
  bits = (bits ^ (bits >> 13u)) * 0xc2b2ae35u;
  return (f32(bits >> 9u) + 0.5) / 8388608.0;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let x = random(3u * id.x);
  let noise = sqrt(-2.0 * log(random(3u * id.x + 1u))) * cos(6.2832 * random(3u * id.x + 2u) + 0.3 * time);
  let peak = 12.0 * (x - 0.62 - 0.2 * sin(0.4 * time));
  points[id.x] = vec2f(x, 0.8 * cos(9.0 * x + 0.5 * time) + 1.5 * exp(-peak * peak) + 0.4 * noise);
}`;

export const drawing = /* wgsl */ `${WGSL_TYPES}
@group(0) @binding(0) var<storage, read> curve: array<SplineryPoint>;
@group(0) @binding(1) var<uniform> summary: SplinerySummary;

// The picture spans x from 0 to 1 and y from −2 to 3. PIXEL is one pixel of it at 900 × 420, in clip space.
const PIXEL = vec2f(2.0 / 900.0, 2.0 / 420.0);
fn clip(x: f32, y: f32) -> vec2f { return vec2f(2.0 * x - 1.0, (y - 0.5) / 2.5); }

struct Vertex { @builtin(position) position: vec4f, @location(0) colour: vec4f, @location(1) from_centre: vec2f }

// A curve that could not be fitted holds NaN, so it is not drawn.
fn on_curve(position: vec2f, colour: vec4f) -> Vertex {
  let is_fitted = summary.status == ${SmoothStatus.fitted}u;
  return Vertex(vec4f(select(vec2f(), position, is_fitted), 0.0, 1.0), colour, vec2f());
}

// Both are triangle strips, with two vertices for each point of the curve.
@vertex fn band(@builtin(vertex_index) i: u32) -> Vertex {
  let point = curve[i / 2u];
  return on_curve(clip(point.x, select(point.lower, point.upper, i % 2u == 1u)), vec4f(0.22, 0.66, 0.95, 0.42));
}

@vertex fn line(@builtin(vertex_index) i: u32) -> Vertex {
  let point = curve[i / 2u];
  let before = curve[max(i / 2u, 1u) - 1u];
  let after = curve[min(i / 2u + 1u, arrayLength(&curve) - 1u)];
  let along = normalize((clip(after.x, after.estimate) - clip(before.x, before.estimate)) / PIXEL);
  let side = select(-1.2, 1.2, i % 2u == 1u) * vec2f(-along.y, along.x);
  return on_curve(clip(point.x, point.estimate) + side * PIXEL, vec4f(0.8, 0.95, 1.0, 1.0));
}

@vertex fn dots(@builtin(vertex_index) i: u32, @location(0) point: vec2f) -> Vertex {
  let corner = 2.0 * vec2f(f32(i % 2u), f32(i / 2u)) - 1.0;
  let crowding = min(1.0, pow(300.0 / f32(summary.n), 0.2));
  let position = clip(point.x, point.y) + 3.0 * crowding * corner * PIXEL;
  return Vertex(vec4f(position, 0.0, 1.0), vec4f(1.0, 0.72, 0.42, 0.8 * crowding), corner);
}

@fragment fn paint(vertex: Vertex) -> @location(0) vec4f {
  return vec4f(vertex.colour.rgb, vertex.colour.a * (1.0 - smoothstep(0.7, 1.0, length(vertex.from_centre))));
}`;
