// Local polynomials at points × bandwidths: an invocation is one small weighted fit, by Fisher scoring. For least squares
// the first step is the answer, and the next mends its rounding.
//
//   across, down, mass, mean   of each site, in rising order of `across`
//   points    the two coordinates of each;  starts  a first guess of η there
//   widths    for each bandwidth and point, the two widths;  runs  the first site in reach, and the one after the last
//   fits      for each bandwidth and point, the TERMS Taylor coefficients and then the leverage of a row of precision 1
//
// The kernel is (1 − r^INNER)^OUTER, or with INNER 0 the Gaussian. A window that needs widening, or a likelihood with no
// clear maximum, goes to the twin: src/methods/local/batch/kernels.ts.

const LINEAR = FAMILY == GAUSSIAN && LINK == 0u;
const SOUND_PIVOT = 5e-4;
const MOST_REMOTE = 45.0;

alias Terms = array<f32, TERMS>;

var<private> root: array<f32, TERMS * TERMS>;

fn terms_at(z: vec2f) -> Terms {
  var terms: Terms;
  terms[0] = 1.0;
  var degree = 0u;
  var left = 0u;
  for (var j = 1u; j < TERMS; j++) {
    if PLANE == 0u {
      terms[j] = terms[j - 1u] * z.x;
      continue;
    }
    if left == 0u {
      degree++;
      left = degree + 1u;
    }
    left--;
    terms[j] = terms[j - degree - u32(left == 0u)] * select(z.x, z.y, left == 0u);
  }
  return terms;
}

fn nearness(u: vec2f) -> f32 {
  let square = dot(u, u);
  if INNER == 0u { return select(exp(-0.5 * square), 0.0, square > 49.0); }
  // On a line the host has settled which sites are in. In a plane, rounding must not decide for a flat kernel.
  if OUTER == 0u && PLANE == 1u && abs(square - 1.0) < 1e-4 { needs_float64(); }
  let base = max(1.0 - select(sqrt(square) * select(1.0, square, INNER == 3u), square, INNER == 2u), 0.0);
  var weight = f32(PLANE == 0u || square <= 1.0);
  for (var k = 0u; k < OUTER; k++) { weight *= base; }
  return weight;
}

fn factorize() -> bool {
  for (var j = 0u; j < TERMS; j++) {
    let whole = root[j * TERMS + j];
    for (var i = 0u; i < j; i++) {
      for (var l = j; l < TERMS; l++) { root[j * TERMS + l] -= root[i * TERMS + j] * root[i * TERMS + l]; }
    }
    if !(root[j * TERMS + j] > max(SOUND_PIVOT * whole, 1e-25)) { return false; }
    let scaling = 1.0 / sqrt(root[j * TERMS + j]);
    for (var l = j; l < TERMS; l++) { root[j * TERMS + l] *= scaling; }
  }
  return true;
}

// Overwrites b with R⁻ᵀb, and returns its square.
fn forward(b: ptr<function, Terms>) -> f32 {
  var square = 0.0;
  for (var j = 0u; j < TERMS; j++) {
    for (var i = 0u; i < j; i++) { (*b)[j] -= root[i * TERMS + j] * (*b)[i]; }
    (*b)[j] /= root[j * TERMS + j];
    square += (*b)[j] * (*b)[j];
  }
  return square;
}

fn backward(b: ptr<function, Terms>) {
  for (var k = 1u; k <= TERMS; k++) {
    let j = TERMS - k;
    for (var l = j + 1u; l < TERMS; l++) { (*b)[j] -= root[j * TERMS + l] * (*b)[l]; }
    (*b)[j] /= root[j * TERMS + j];
  }
}

fn fit(lane: u32) {
  let place = lane % shape.points;
  let point = vec2f(points(2u * place), points(2u * place + 1u));
  let width = vec2f(widths(2u * lane), widths(2u * lane + 1u));
  let unit = min(width, vec2f(1.0));
  var beta: Terms;
  beta[0] = starts(place);
  var settled = false;
  var total = 0.0;
  for (var steps = 0u; steps < 30u && !settled; steps++) {
    // Spelt out: left to be zeroed, it kept the last step on both software drivers.
    var step = Terms();
    let refactors = !LINEAR || steps == 0u;
    if refactors { root = array<f32, TERMS * TERMS>(); }
    for (var site = runs(2u * lane); site < runs(2u * lane + 1u); site++) {
      var gap = vec2f(across(site) - point.x, 0.0);
      if PLANE == 1u { gap.y = down(site) - point.y; }
      let prior = nearness(gap / width) * mass(site);
      if prior == 0.0 { continue; }
      var terms = terms_at(gap / unit);
      var eta = 0.0;
      for (var j = 0u; j < TERMS; j++) { eta += beta[j] * terms[j]; }
      let row = weigh_row(mean(site), eta, theta(0u), false);
      if !row.possible { needs_float64(); }
      for (var j = 0u; j < TERMS; j++) {
        step[j] += prior * row.score * terms[j];
        if !refactors { continue; }
        for (var l = j; l < TERMS; l++) { root[j * TERMS + l] += prior * row.weight * terms[j] * terms[l]; }
      }
    }
    if refactors {
      total = root[0];
      if !factorize() { break; }
    }
    // The root mean square of the change in η.
    let change = sqrt(forward(&step) / total) / select(1.0, abs(beta[0]), LINK == 0u || LINK > 4u);
    backward(&step);
    let damping = select(1.0 / max(change, 1.0), 1.0, LINEAR);
    for (var j = 0u; j < TERMS; j++) { beta[j] += damping * step[j]; }
    settled = select(change < 2e-5, steps == 1u, LINEAR);
  }
  var first: Terms;
  first[0] = 1.0;
  let own = forward(&first);
  // Sites that crowd within a thousandth of the range have lost their digits.
  let spread = select(unit.x, unit.x * root[min(TERMS + 1u, TERMS * TERMS - 1u)] / root[0], TERMS > 1u);
  if !settled || !(own * total < MOST_REMOTE * f32(TERMS * TERMS)) || spread < 2e-4 || width.y < 1e-3 {
    needs_float64();
    return;
  }
  var units = terms_at(unit);
  for (var j = 0u; j < TERMS; j++) { set_fits(lane * (TERMS + 1u) + j, beta[j] / units[j]); }
  set_fits(lane * (TERMS + 1u) + TERMS, own);
}
