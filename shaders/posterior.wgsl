// A draw from N(0, (R'R)⁻¹) for a banded R: normal noise, solved back through R. One invocation a draw.
// Twin: src/kernels/posterior.ts.

fn draw(lane: u32) {
  let key = stream_key(POSTERIOR);
  for (var done = 1u; done <= shape.k; done++) {
    let j = shape.k - done;
    var sum = random_normal(key, j);
    for (var l = 1u; l < min(shape.width, done); l++) { sum -= root(j * shape.width + l) * departure(j + l); }
    set_departure(j, sum / root(j * shape.width));
  }
}
