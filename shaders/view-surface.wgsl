// The surface: coloured by height, lit from both sides, with contour lines a pixel wide.
struct Point {
  @builtin(position) clip: vec4f,
  @location(0) place: vec3f,
  @location(1) normal: vec3f,
}

@vertex
fn vertex(@location(0) place: vec3f, @location(1) normal: vec3f) -> Point {
  return Point(view.to_clip * vec4f(place, 1.0), place, normal);
}

fn ramp_at(height: f32) -> vec3f {
  let along = 7.0 * saturate((height - view.ramp_span.x) / (view.ramp_span.y - view.ramp_span.x));
  let below = min(u32(along), 6u);
  return mix(view.ramp[below].rgb, view.ramp[below + 1u].rgb, along - f32(below));
}

@fragment
fn fragment(point: Point, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
  let normal = normalize(point.normal) * select(-1.0, 1.0, is_top);
  let halfway = normalize(view.light + normalize(view.eye - point.place));
  let diffuse = 0.5 + 0.5 * dot(normal, view.light);
  let shine = 0.12 * pow(max(dot(normal, halfway), 1e-4), 40.0);
  let lit = ramp_at(point.place.z) * (0.5 + 0.56 * diffuse) + shine;

  let level = (point.place.z - view.first_contour) / view.contour_step;
  let slope = fwidth(level);
  let pixels_off = abs(level - round(level)) / max(slope, 1e-5);
  // A plateau that lies on a level is not a line.
  let line = (1.0 - saturate(pixels_off / view.pixel_ratio)) * step(1e-5, slope);
  return vec4f(mix(lit, vec3f(1.0), 0.35 * line), 1.0);
}
