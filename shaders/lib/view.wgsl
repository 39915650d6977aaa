// What every pass of the viewer knows. src/viewer/renderer.ts writes it.
struct View {
  to_clip: mat4x4f,
  eye: vec3f,
  pixel_ratio: f32,
  light: vec3f,
  contour_step: f32,
  // Of the canvas, in CSS pixels.
  size: vec2f,
  // The heights at which the ramp starts and ends.
  ramp_span: vec2f,
  first_contour: f32,
  ramp: array<vec4f, 8>,
}

@group(0) @binding(0) var<uniform> view: View;

// Two triangles over the square from (0, 0) to (1, 1), as a strip.
fn corner_of(vertex: u32) -> vec2f {
  return vec2f(f32(vertex & 1u), f32(vertex >> 1u));
}
