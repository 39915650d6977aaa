// The Cholesky factor R of a small dense matrix, which one invocation works out in place in the block `root`. A matrix of
// `count` rows starts at `base`, has `count` + 1 numbers to a row, and uses its upper triangle. Vectors lie in `work`.

// False if a pivot falls below this share of its diagonal entry, where float32 no longer keeps the contract.
const LEAST_PIVOT = 2e-3;

fn factorize(base: u32, count: u32) -> bool {
  let stride = count + 1u;
  for (var j = 0u; j < count; j++) {
    var inverse = 0.0;
    for (var l = j; l < count; l++) {
      let entry = root(base + j * stride + l);
      var left = entry;
      for (var i = 0u; i < j; i++) { left -= root(base + i * stride + j) * root(base + i * stride + l); }
      if l == j {
        if !(left > LEAST_PIVOT * entry && left > 1e-30) { return false; }
        inverse = inverseSqrt(left);
      }
      set_root(base + j * stride + l, left * inverse);
    }
  }
  return true;
}

// Overwrites the vector at `at` with R⁻ᵀ times it, and gives the square of that.
fn forward(base: u32, count: u32, at: u32) -> f32 {
  var squares = 0.0;
  for (var j = 0u; j < count; j++) {
    var left = work(at + j);
    for (var i = 0u; i < j; i++) { left -= root(base + i * (count + 1u) + j) * work(at + i); }
    left /= root(base + j * (count + 2u));
    set_work(at + j, left);
    squares += left * left;
  }
  return squares;
}

fn solve(base: u32, count: u32, at: u32) {
  forward(base, count, at);
  for (var j = count - 1u; j < count; j--) {
    var left = work(at + j);
    for (var l = j + 1u; l < count; l++) { left -= root(base + j * (count + 1u) + l) * work(at + l); }
    set_work(at + j, left / root(base + j * (count + 2u)));
  }
}
