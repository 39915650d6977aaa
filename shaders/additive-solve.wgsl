// Solves one gram at many λ: an item is a vector of λ. All the work is in lib/arrow-solve.wgsl.
// Twin: src/kernels/additive-solve.ts.

fn multiplicity(level: u32) -> f32 { return 1.0; }
