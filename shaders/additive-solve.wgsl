// Solves one gram at many λ: an item is a vector of λ. Most of the work is in lib/arrow-solve.wgsl.
//
// At a small λ the levels explain nearly all of the intercept's H, and subtracting their part would cancel. So the host
// eliminates them in float64 at a tiny penalty S₀, and what a larger S gives back is added: G = R⁻ᵀ(S − S₀)C.
//
//   within   an arrow: the border with the levels eliminated; for a level, C = (H + S₀)⁻¹ times its border, and S₀
//
// With no levels and an H that is nearly singular, as a surface's is over holes in the data, rounding H alone would spoil
// the edf. `within` is then H's upper triangular root, and the rows of √S are rotated into it, one at a time in `spare`.
//
// Twin: src/kernels/additive-solve.ts.

fn multiplicity(level: u32) -> f32 { return 1.0; }
fn border_base(j: u32, l: u32) -> f32 { return within(at_row(j) + l); }
fn relief_at(row: u32, j: u32) -> f32 { return relief((row - shape.border) * shape.border + j); }

fn write_relief(row: u32) {
  let diagonal = diagonal_at(shape.border, row);
  let width = shape.border + 1u + shape.block;
  for (var j = 0u; j < shape.border; j++) {
    var entry = (stiffness(row) - within(diagonal)) * within(at_row(row) + j);
    for (var up = 1u; up <= (row - shape.border) % shape.block; up++) { entry -= factor(diagonal - up * width) * relief_at(row - up, j); }
    set_relief((row - shape.border) * shape.border + j, entry / factor(diagonal));
  }
}

fn copy_root(j: u32) {
  set_factor(at_row(j) + shape.border, stiffen(j));
  set_bulk(j, gram(at_row(j) + j) + stiffness(j));
  for (var l = j; l < shape.border; l++) { set_factor(at_row(j) + l, within(at_row(j) + l)); }
}

fn rotate_penalty(lane: u32) {
  let width = shape.border + 1u;
  for (var i = 0u; i < shape.penalized; i++) {
    for (var l = i; l < shape.border; l++) { set_spare(l, select(0.0, sqrt(stiffness(i)), l == i)); }
    for (var j = i; j < shape.border; j++) {
      let pair = vec2f(factor(j * width + j), spare(j));
      let squares = dot(pair, pair);
      if squares < 1e-30 { continue; }
      let turn = pair / sqrt(squares);
      for (var l = j; l < shape.border; l++) {
        let held = factor(j * width + l);
        let incoming = spare(l);
        set_factor(j * width + l, turn.x * held + turn.y * incoming);
        set_spare(l, turn.x * incoming - turn.y * held);
      }
    }
  }
  for (var j = 0u; j < shape.border; j++) {
    var side = factor(j * width + shape.border);
    for (var at = 0u; at < j * width; at += width) { side -= factor(at + j) * factor(at + shape.border); }
    let pivot = factor(j * width + j);
    if !(pivot > 1e-15) { needs_float64(); }
    set_factor(j * width + shape.border, side / pivot);
  }
  solve_border();
}

fn apply_root(j: u32) {
  var total = 0.0;
  for (var l = j; l < shape.border; l++) { total += within(at_row(j) + l) * moved(l); }
  set_spare(j, total);
}

fn advance_by_root(j: u32) {
  var explained = 0.0;
  for (var i = 0u; i <= j; i++) { explained += within(at_row(i) + j) * spare(i); }
  take_stride(j, explained);
}

fn update_by_root(lane: u32) { conclude(true); }
