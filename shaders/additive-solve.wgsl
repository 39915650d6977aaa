// Solves one gram at many λ: an item is a vector of λ. Most of the work is in lib/arrow-solve.wgsl.
//
// At a small λ the levels explain nearly all of the intercept's H, and subtracting their part would cancel. So the host
// eliminates them in float64 at a tiny penalty S₀, and what a larger S gives back is added: G = R⁻ᵀ(S − S₀)C.
//
//   within   an arrow: the border with the levels eliminated; for a level, C = (H + S₀)⁻¹ times its border, and S₀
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
