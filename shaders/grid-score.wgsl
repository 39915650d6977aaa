// Scores a sandwich smoother at one λ of x and a run of λ of y, in the modes of its axes (Xiao, Li and Ruppert 2013).
// If an axis keeps the share w of a mode and loses r = 1 − w, the smoother loses r_x + w_x·r_y of a pair of modes. That
// separates, so `fold` sums over x once, and then each λ of y costs only ky. Every term is positive at any λ.
//
//   roughness  of the modes of x, and then of y
//   squares    of the response in each pair of modes, x running fastest;  noise  each pair's variance
//   lambda     that of x, and then the run of those of y
//   folded     six sums for each mode of y
//   scores     for each λ of y: the excess of the RSS and of the penalized RSS, the noise that is kept, and with RATIO
//              the product of the shares lost, as a logarithm and a power of two
//
// Twin: src/methods/grid/score-kernel.ts.

// The shares kept and lost.
fn shares(mode: u32, strength: f32) -> vec2f {
  let stiffness = strength * roughness(mode);
  return vec2f(1.0, stiffness) / (1.0 + stiffness);
}

fn fold(j: u32) {
  var rss = vec3f();
  var rest = vec3f();
  for (var i = 0u; i < shape.kx; i++) {
    let x = shares(i, lambda(0u));
    let parts = x * squares(j * shape.kx + i);
    rss += vec3f(parts.y * x.y, 2.0 * parts.y * x.x, parts.x * x.x);
    rest += vec3f(parts.y, parts.x, x.x * noise(j * shape.kx + i));
  }
  for (var l = 0u; l < 3u; l++) {
    set_folded(6u * j + l, rss[l]);
    set_folded(6u * j + 3u + l, rest[l]);
  }
}

fn score(lane: u32) {
  var sums = vec3f();
  for (var j = 0u; j < shape.ky; j++) {
    let y = shares(shape.kx + j, lambda(1u + lane));
    let at = 6u * j;
    sums += vec3f(
      folded(at) + y.y * (folded(at + 1u) + y.y * folded(at + 2u)),
      folded(at + 3u) + y.y * folded(at + 4u),
      y.x * folded(at + 5u),
    );
  }
  var ratio = ONE;
  for (var j = 0u; j < shape.ky * RATIO; j++) {
    let y = shares(shape.kx + j, lambda(1u + lane));
    for (var i = select(0u, shape.free_x, j < shape.free_y); i < shape.kx; i++) {
      let stiffness = lambda(0u) * roughness(i);
      ratio = times(ratio, (stiffness + y.y) / (1.0 + stiffness));
    }
  }
  for (var l = 0u; l < 3u; l++) { set_scores(5u * lane + l, sums[l]); }
  set_scores(5u * lane + 3u, log(ratio.fraction));
  set_scores(5u * lane + 4u, f32(ratio.exponent));
}
