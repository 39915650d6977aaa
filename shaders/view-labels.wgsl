// Labels, copied pixel for pixel from an atlas of white text, and tinted.
@group(0) @binding(1) var atlas: texture_2d<f32>;

struct Label {
  // In device pixels: the corner on the canvas, and the corner in the atlas.
  @location(0) corners: vec4f,
  // The size in the atlas, and 1 if it reads upward.
  @location(1) shape: vec3f,
  @location(2) colour: vec3f,
}

struct Point {
  @builtin(position) clip: vec4f,
  @location(0) texel: vec2f,
  @location(1) colour: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, label: Label) -> Point {
  let within = corner_of(index) * label.shape.xy;
  let pixel = label.corners.xy + select(within, vec2f(within.y, label.shape.x - within.x), label.shape.z > 0.5);
  let clip = (2.0 * pixel / round(view.size * view.pixel_ratio) - 1.0) * vec2f(1.0, -1.0);
  return Point(vec4f(clip, 0.0, 1.0), label.corners.zw + within, label.colour);
}

@fragment
fn fragment(point: Point) -> @location(0) vec4f {
  return vec4f(point.colour, 1.0) * textureLoad(atlas, vec2i(point.texel), 0).a;
}
