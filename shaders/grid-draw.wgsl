// Random errors on a grid, as coordinates in the modes of its two axes; with FINISH, as a draw of the coefficients.
// x runs fastest everywhere. A lane owns a run of the cells, lines or entries that its pass writes.
//
//   pool      with POOLED, the errors to draw from; otherwise each is standard normal
//   spread    what multiplies the errors in each cell, or in all of them if there is one value
//   starts    with BINNED, where each cell's observations start among all of them
//   reach     and how far the square runs that an empty cell takes its mean over
//   shares    and 1 over the weight in that square
//   columns, basis   the rows of the basis along x
//   values_y  each mode of y at the lines;  modes_x, modes_y  each mode's coefficients
//   gain, sd  with FINISH, a mode is gain · its error + sd · a standard normal number
//
// Only errors pass through here, so float32 rounds in proportion to the noise. Twin: src/kernels/grid-draw.ts.

fn error_in(key: vec2u, cell: u32) -> f32 {
  let factor = spread(min(cell, shape.spreads - 1u));
  if POOLED == 0u { return factor * random_normal(key, cell); }
  if BINNED == 0u { return factor * pool(random_index(key, cell, shape.pooled)); }
  var sum = 0.0;
  for (var i = starts(cell); i < starts(cell + 1u); i++) { sum += pool(random_index(key, i, shape.pooled)); }
  return factor * sum;
}

fn draw_sums(lane: u32) {
  let key = stream_key(RESAMPLE);
  let part = share_of(lane, shape.lanes, shape.nx * shape.ny);
  for (var cell = part.x; cell < part.y; cell++) { set_sums(cell, error_in(key, cell)); }
}

// The inside of a square is empty, so only its rim is read.
fn mean_at(i: u32, j: u32) -> f32 {
  let r = reach(j * shape.nx + i);
  var sum = 0.0;
  for (var y = j - min(j, r); y <= min(j + r, shape.ny - 1u); y++) {
    if y + r == j || y == j + r {
      for (var x = i - min(i, r); x <= min(i + r, shape.nx - 1u); x++) { sum += sums(y * shape.nx + x); }
    } else {
      if i >= r { sum += sums(y * shape.nx + i - r); }
      if i + r < shape.nx { sum += sums(y * shape.nx + i + r); }
    }
  }
  return sum * shares(j * shape.nx + i);
}

fn reduce_lines(lane: u32) {
  let key = stream_key(RESAMPLE);
  let part = share_of(lane, shape.lanes, shape.ny);
  for (var j = part.x; j < part.y; j++) {
    for (var a = 0u; a < shape.kx; a++) { set_lines(j * shape.kx + a, 0.0); }
    var total = 0.0;
    for (var i = 0u; i < shape.nx;) {
      let first = columns(i * SPAN);
      var run = array<f32, SPAN>();
      for (; i < shape.nx && columns(i * SPAN) == first; i++) {
        var error = 0.0;
        if BINNED == 1u { error = mean_at(i, j); } else { error = error_in(key, j * shape.nx + i); }
        for (var a = 0u; a < SPAN; a++) { run[a] += error * basis(i * SPAN + a); }
        total += error * error;
      }
      let at = j * shape.kx + first;
      for (var a = 0u; a < SPAN; a++) { set_lines(at + a, lines(at + a) + run[a]); }
    }
    set_squares(j, total);
  }
}

// One product of the four, each of which writes kx × ky numbers: into the modes of y and of x, and back out of them.
fn multiply(lane: u32) {
  let key = stream_key(POSTERIOR);
  let part = share_of(lane, shape.lanes, shape.kx * shape.ky);
  for (var at = part.x; at < part.y; at++) {
    let i = at % shape.kx;
    let j = at / shape.kx;
    var sum = 0.0;
    if shape.round == 0u {
      for (var l = 0u; l < shape.ny; l++) { sum += values_y(j * shape.ny + l) * lines(l * shape.kx + i); }
      set_half(at, sum);
    } else if shape.round == 1u {
      for (var l = 0u; l < shape.kx && shape.ny > 0u; l++) { sum += half(j * shape.kx + l) * modes_x(i * shape.kx + l); }
      if FINISH == 1u { sum = gain(at) * sum + sd(at) * random_normal(key, at); }
      set_result(at, sum);
    } else if shape.round == 2u {
      for (var l = 0u; l < shape.ky; l++) { sum += modes_y(l * shape.ky + j) * result(l * shape.kx + i); }
      set_half(at, sum);
    } else {
      for (var l = 0u; l < shape.kx; l++) { sum += half(j * shape.kx + l) * modes_x(l * shape.kx + i); }
      set_result(at, sum);
    }
  }
}
