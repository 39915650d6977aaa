// Writes what the app sees. src/guest/output.ts has the layouts.
//
//   covariance  for each column, a triangular root of the W × W block of (X'WX + λS)⁻¹ that starts there
//   critical    the log of the band's multiplier, at CRITICAL even steps of 1/df from 0 to 1
//   grid        for each point: its x, its first column, and SPAN values of the basis

@group(0) @binding(3) var<storage, read_write> summary: SplinerySummary;
// As words, since a NaN may not be stored as a float.
@group(0) @binding(4) var<storage, read_write> curve: array<array<u32, 5>>;

const NAN = 0x7fc00000u;
// Noise below this share of y's spread is mostly the rounding of each row's departure.
const LEAST_NOISE = 4e-6;
// A standard error below this share is mostly the rounding of the anchor.
const LEAST_ERROR = 5e-7;

fn multiplier(df: f32) -> f32 {
  let place = select(f32(CRITICAL) / max(df, 1.0), 0.0, shape.scale_is_known == 1u);
  let below = min(u32(place), CRITICAL - 1u);
  return exp(mix(critical(below), critical(below + 1u), place - f32(below)));
}

fn keep_covariance() {
  for (var done = 1u; done <= shape.k; done++) {
    let j = shape.k - done;
    invert_column(j);
    for (var i = 0u; i < W * W; i++) { set_covariance(j * W * W + i, window[i / W][i % W].x); }
  }
}

// Fills in the summary's figures, and says how far they can be believed.
fn judge(whole: Census) -> u32 {
  let own = units();
  let n = whole.counts.x;
  let edf = scores(0u);
  let is_known = shape.scale_is_known == 1u;
  let is_constant = whole.least.y == whole.most.y;
  // Near interpolation, n − edf is mostly rounding.
  if flags(DOUBT) == 1u || !is_within(bitcast<u32>(edf), 1e4) || (n - edf < 0.5 && !is_known) { return NEEDS_FLOAT64; }
  let estimated = select((least(0u) + scores(1u)) / (n - edf), 0.0, is_constant);
  let noise = sqrt(select(estimated, known_scale(), is_known));
  let sigma = noise * own.unit * sqrt(own.mean_weight);
  if noise > 0.0 && !(noise < 1e15 && sigma > 2e-19 && sigma < 1e19) { return NEEDS_FLOAT64; }

  for (var p = 0u; p < P; p++) {
    summary.log_lambda[p] = log_lambda(p) + log(own.mean_weight) - landmarks(3u * p + 2u);
    summary.lambda[p] = exp(clamp(summary.log_lambda[p], -87.0, 88.0));
  }
  summary.edf = edf;
  summary.scale = sigma * sigma;
  summary.multiplier = multiplier(n - edf);
  set_spread(0u, noise * own.unit);
  return select(FITTED, NOISELESS, !is_constant && noise < max(LEAST_NOISE, LEAST_ERROR * sqrt(n / f32(shape.k))));
}

fn report(lane: u32) {
  // The height of this dispatch was fixed in the encoder, and `ticket` went by the queue: see src/guest/ring.ts.
  if workgroups.y != shape.ticket { set_flags(ROW_STATUS, STALE); }
  let whole = read_census(0u);
  summary = SplinerySummary();
  summary.n = u32(whole.counts.x);
  summary.missing = u32(whole.counts.y);
  summary.outside = u32(whole.counts.z);
  summary.status = flags(ROW_STATUS);
  if summary.status == FITTED {
    summary.status = judge(whole);
    keep_covariance();
  }
  set_flags(DOUBT, 0u);
}

fn evaluate(point: u32) {
  let at = point * (SPAN + 2u);
  let x = bitcast<u32>(grid(at));
  if summary.status != FITTED && summary.status != NOISELESS {
    curve[point] = array(x, NAN, NAN, NAN, NAN);
    return;
  }
  let first = u32(grid(at + 1u));
  var shift = 0.0;
  var variance = 0.0;
  for (var a = 0u; a < SPAN; a++) {
    let j = first + a;
    shift += grid(at + 2u + a) * (anchor(j) + ((moved(j) - pilot(j)) + departure(j)));
    var sum = 0.0;
    for (var l = a; l < SPAN; l++) { sum += covariance((first * W + a) * W + l) * grid(at + 2u + l); }
    variance += sum * sum;
  }
  let own = units();
  let estimate = own.centre + own.unit * shift;
  let se = spread(0u) * sqrt(variance);
  let half = summary.multiplier * se;
  let words = bitcast<vec4u>(vec4f(estimate, estimate - half, estimate + half, se));
  curve[point] = array(x, words[0], words[1], words[2], words[3]);
}
