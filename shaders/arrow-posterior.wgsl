// A draw from N(0, T(R'R)⁻¹T') for an arrow R: normal noise, solved back through R and carried to the raw
// coefficients. One invocation a draw. Twin: src/kernels/arrow-posterior.ts.

fn draw(lane: u32) {
  let key = stream_key(POSTERIOR);
  let shift = shape.raw_border - shape.border;
  for (var i = 0u; i < shape.raw_border; i++) { set_departure(i, 0.0); }
  for (var done = 1u; done <= shape.border; done++) {
    let j = shape.border - done;
    var sum = random_normal(key, j);
    for (var l = j + 1u; l < shape.border; l++) { sum -= root(row_start(shape.border, j) + l) * working(l); }
    set_working(j, sum / root(diagonal_at(shape.border, j)));
    for (var i = extents(2u * j); i < extents(2u * j + 1u); i++) {
      set_departure(i, departure(i) + transform(j * shape.raw_border + i) * working(j));
    }
  }
  for (var done = 1u; done <= shape.levels * shape.block; done++) {
    let row = size_of(shape.border) - done;
    let diagonal = diagonal_at(shape.border, row);
    var sum = random_normal(key, row);
    for (var l = 0u; l < shape.border; l++) { sum -= root(row_start(shape.border, row) + l) * working(l); }
    for (var b = 1u; b < shape.block - (row - shape.border) % shape.block; b++) { sum -= root(diagonal + b) * departure(shift + row + b); }
    set_departure(shift + row, sum / root(diagonal));
  }
}
