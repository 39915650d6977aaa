// The app's columns, read in place.
//
//   edges  for each interval: the float32 nearest its start, the position there, and 1 / its width; then the far end

@group(1) @binding(0) var<storage, read> x_words: array<u32>;
@group(1) @binding(1) var<storage, read> y_words: array<u32>;
@group(1) @binding(2) var<storage, read> weight_words: array<u32>;

fn x_bits(row: u32) -> u32 { return x_words[shape.x_start + row * shape.x_stride]; }
fn y_bits(row: u32) -> u32 { return y_words[shape.y_start + row * shape.y_stride]; }

fn weight_bits(row: u32) -> u32 {
  if shape.weight_stride == 0u { return bitcast<u32>(1.0f); }
  return weight_words[shape.weight_start + row * shape.weight_stride];
}

fn interval_of(x: f32) -> u32 {
  var below = 0u;
  var above = shape.intervals;
  while above - below > 1u {
    let middle = (below + above) / 2u;
    if x >= edges(3u * middle) { below = middle; } else { above = middle; }
  }
  return below;
}

// From −½ to ½. The difference is of two near floats, so a large origin costs nothing.
fn position_in(interval: u32, x: f32) -> f32 {
  return (x - edges(3u * interval)) * edges(3u * interval + 2u) + edges(3u * interval + 1u);
}
