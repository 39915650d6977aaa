// One draw of the restricted likelihood ratio statistic when a variance is 0 (Crainiceanu and Ruppert 2004).
// `draw` has an invocation for each mode, which makes its χ². `climb` has one an item, which tries every ratio.
//
//   modes    each mode's eigenvalue μ and how often it occurs. The last has μ = 0: it is what the term cannot fit
//   ratios   a grid of variance ratios t, even in log t, each with its Σ log(1 + tμ)
//   squares  each mode's χ²
//
// `shape.df` is the sum of the counts, or 0 if the scale is known. Twin: src/kernels/null-ratio.ts.

const MOST_SUMMED = 40u;

fn draw(mode: u32) {
  let key = stream_key(POSTERIOR);
  let count = modes(2u * mode + 1u);
  var square = 0.0;
  if count > f32(MOST_SUMMED) {
    let spread = 2.0 / (9.0 * count);
    let root = 1.0 - spread + sqrt(spread) * random_normal(key, mode * MOST_SUMMED);
    square = count * root * root * root;
  } else {
    for (var i = 0u; i < u32(count); i++) {
      let z = random_normal(key, mode * MOST_SUMMED + i);
      square += z * z;
    }
  }
  set_squares(mode, square);
}

fn climb(lane: u32) {
  var best = 0.0;
  var before = 0.0;
  var middle = 0.0;
  for (var g = 0u; g < shape.points; g++) {
    let ratio = ratios(2u * g);
    var fitted = 0.0;
    var left = 0.0;
    for (var i = 0u; i < shape.count; i++) {
      let signal = ratio * modes(2u * i);
      let kept = squares(i) / (1.0 + signal);
      fitted += signal * kept;
      left += kept;
    }
    let value = select(f32(shape.df) * log_one_plus(fitted / left), fitted, shape.df == 0u) - ratios(2u * g + 1u);
    if g > 1u && middle > max(before, 0.0) && middle >= value {
      best = max(best, middle + (value - before) * (value - before) / (8.0 * ((middle - before) + (middle - value))));
    }
    best = max(best, value);
    before = middle;
    middle = value;
  }
  set_statistic(0u, best);
}
