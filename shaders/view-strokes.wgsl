// Lines with round ends, as wide as asked in CSS pixels. A dot is a line of no length.
struct Stroke {
  @location(0) start: vec3f,
  @location(1) end: vec3f,
  @location(2) colour: vec4f,
  // The radius, and the share of the way to the screen by which its depth is lifted.
  @location(3) shape: vec2f,
}

struct Point {
  @builtin(position) clip: vec4f,
  @location(0) colour: vec4f,
  // Pixels along the line from its start, and across it.
  @location(1) offset: vec2f,
  @location(2) length_and_radius: vec2f,
}

fn on_screen(place: vec3f) -> vec3f {
  let clip = view.to_clip * vec4f(place, 1.0);
  return vec3f(0.5 * view.size * clip.xy, clip.z) / clip.w;
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, stroke: Stroke) -> Point {
  let start = on_screen(stroke.start);
  let end = on_screen(stroke.end);
  let span = distance(start.xy, end.xy);
  let along = select(vec2f(1.0, 0.0), (end.xy - start.xy) / max(span, 1e-3), span > 1e-3);
  let corner = corner_of(index);
  let offset = (2.0 * corner - 1.0) * (stroke.shape.x + 1.0) + vec2f(corner.x * span, 0.0);
  let pixel = start.xy + offset.x * along + offset.y * vec2f(-along.y, along.x);
  let depth = mix(start.z, end.z, corner.x) * (1.0 - stroke.shape.y);
  return Point(vec4f(2.0 * pixel / view.size, depth, 1.0), stroke.colour, offset, vec2f(span, stroke.shape.x));
}

@fragment
fn fragment(point: Point) -> @location(0) vec4f {
  let nearest = vec2f(clamp(point.offset.x, 0.0, point.length_and_radius.x), 0.0);
  let cover = saturate(0.5 + view.pixel_ratio * (point.length_and_radius.y - distance(point.offset, nearest)));
  return vec4f(point.colour.rgb, 1.0) * point.colour.a * cover;
}
