// Minimizes ½δ'Hδ − g'δ + Σ cost·|anchor + δ|, with H = T'GT + diag(stiffness): ADMM, and then an active-set finish.
// `gram` is G with the score as its last column, and `columns` is T by columns. In `project` an invocation owns a row
// of H; in `solve` it owns an item. H is badly conditioned, so its factor only steers: every gradient is taken
// afresh through G. An item goes to the CPU if a pivot is tiny, δ is huge, or a zero or a non-zero is in doubt.
// Twin: src/methods/sparse/batches/lasso.ts, with src/math/lasso.ts.

const ADMM_STEPS = 25u;
const LEAST_PIVOT = 4e-6;
const LARGEST_DEPARTURE = 2e4;
const SETTLED = 1e-6;
const NONE = 0xffffffffu;

fn project(i: u32) {
  let raw = shape.raw;
  for (var a = 0u; a < raw; a++) {
    var total = 0.0;
    for (var b = 0u; b < raw; b++) { total += gram(a * (raw + 1u) + b) * columns(i * raw + b); }
    set_images(i * raw + a, total);
  }
  for (var j = 0u; j <= i; j++) {
    var total = select(0.0, stiffness(i), i == j);
    for (var a = 0u; a < raw; a++) { total += images(i * raw + a) * columns(j * raw + a); }
    set_hessian(i * shape.size + j, total);
  }
}

fn member(a: u32) -> u32 { return u32(members(a)); }

fn rho(i: u32) -> f32 { return costs(i) / thresholds(i); }

// The lower Cholesky factor of H + shift·ρ among the coordinates that have a sign. Returns their count, or NONE.
fn factorize(shift: f32) -> u32 {
  let size = shape.size;
  var count = 0u;
  for (var i = 0u; i < size; i++) {
    if signs(i) == 0.0 { continue; }
    set_members(count, f32(i));
    for (var b = 0u; b <= count; b++) {
      var rest = hessian(i * size + member(b));
      for (var c = 0u; c < b; c++) { rest -= lower(count * size + c) * lower(b * size + c); }
      if b < count {
        set_lower(count * size + b, rest / lower(b * size + b));
        continue;
      }
      rest += shift * rho(i);
      if !(rest > LEAST_PIVOT) { return NONE; }
      set_lower(count * size + b, sqrt(rest));
    }
    count++;
  }
  return count;
}

// Overwrites `work` with the inverse times it, and returns the product of the two.
fn substitute(count: u32) -> f32 {
  let size = shape.size;
  var squares = 0.0;
  for (var a = 0u; a < count; a++) {
    var rest = work(a);
    for (var b = 0u; b < a; b++) { rest -= lower(a * size + b) * work(b); }
    rest /= lower(a * size + a);
    squares += rest * rest;
    set_work(a, rest);
  }
  for (var a = count; a > 0u; a--) {
    var rest = work(a - 1u);
    for (var b = a; b < count; b++) { rest -= lower(b * size + a - 1u) * work(b); }
    set_work(a - 1u, rest / lower((a - 1u) * (size + 1u)));
  }
  return squares;
}

fn find_gradient() {
  let raw = shape.raw;
  for (var a = 0u; a < raw; a++) {
    var total = 0.0;
    for (var i = 0u; i < shape.size; i++) { total += columns(i * raw + a) * departure(i); }
    set_images(a, total);
  }
  for (var a = 0u; a < raw; a++) {
    var rest = gram(a * (raw + 1u) + raw);
    for (var b = 0u; b < raw; b++) { rest -= gram(a * (raw + 1u) + b) * images(b); }
    set_images(raw + a, rest);
  }
  for (var i = 0u; i < shape.size; i++) {
    var total = -stiffness(i) * (anchor(i) + departure(i));
    for (var a = 0u; a < raw; a++) { total += columns(i * raw + a) * images(raw + a); }
    set_gradient(i, total);
  }
}

// The split copy is held as its departure from the anchor.
fn run_admm() -> bool {
  let size = shape.size;
  for (var i = 0u; i < size; i++) {
    set_departure(i, 0.0);
    set_signs(i, 1.0);
  }
  if factorize(1.0) == NONE { return false; }
  find_gradient();
  for (var i = 0u; i < size; i++) {
    let pull = clamp(gradient(i) / max(costs(i), 1e-20), -1.0, 1.0);
    set_duals(i, thresholds(i) * select(sign(anchor(i)), pull, anchor(i) == 0.0));
  }
  for (var turn = 0u; turn < ADMM_STEPS; turn++) {
    for (var i = 0u; i < size; i++) { set_work(i, gradient(i) + rho(i) * (departure(i) - duals(i))); }
    substitute(size);
    for (var i = 0u; i < shape.free; i++) { set_departure(i, work(i)); }
    for (var i = shape.free; i < size; i++) {
      let wanted = anchor(i) + work(i) + duals(i);
      let taken = clamp(wanted, -thresholds(i), thresholds(i));
      set_signs(i, select(sign(wanted), 0.0, taken == wanted));
      set_departure(i, select(work(i) + duals(i) - taken, -anchor(i), taken == wanted));
      set_duals(i, taken);
    }
  }
  return true;
}

// Follows the step in `work` until a coordinate reaches 0, and holds it there. Returns whether one did.
fn advance(count: u32) -> bool {
  var reach = 1.0;
  var blocking = NONE;
  for (var a = shape.free; a < count; a++) {
    let i = member(a);
    let room = max(0.0, signs(i) * (anchor(i) + departure(i)));
    if -signs(i) * work(a) * reach <= room { continue; }
    reach = room / abs(work(a));
    blocking = i;
  }
  for (var a = 0u; a < count; a++) { set_departure(member(a), departure(member(a)) + reach * work(a)); }
  if blocking == NONE { return false; }
  set_signs(blocking, 0.0);
  set_departure(blocking, -anchor(blocking));
  return true;
}

// Whether rounding could not have changed which coordinates are 0.
fn is_clear() -> bool {
  var largest = 0.0;
  for (var i = 0u; i < shape.size; i++) { largest = max(largest, abs(departure(i))); }
  let doubt = 3e-7 * (10.0 + largest);
  for (var i = shape.free; i < shape.size; i++) {
    let margin = select(abs(anchor(i) + departure(i)) / 100.0, costs(i) - abs(gradient(i)), signs(i) == 0.0);
    if margin < doubt { return false; }
  }
  return largest < LARGEST_DEPARTURE;
}

fn finish() -> bool {
  var refinements = 0u;
  var count = 0u;
  for (var turn = 0u; turn < 100u + 10u * shape.size; turn++) {
    if refinements == 0u { count = factorize(0.0); }
    if count == NONE || refinements > 5u { return false; }
    find_gradient();
    for (var a = 0u; a < count; a++) { set_work(a, gradient(member(a)) - costs(member(a)) * signs(member(a))); }
    if substitute(count) > SETTLED || refinements == 0u {
      refinements = select(refinements + 1u, 0u, advance(count));
      continue;
    }
    var pressing = NONE;
    var most = 0.0;
    for (var i = shape.free; i < shape.size; i++) {
      let excess = abs(gradient(i)) - costs(i);
      if signs(i) != 0.0 || excess <= most { continue; }
      most = excess;
      pressing = i;
    }
    if pressing == NONE { return is_clear(); }
    set_signs(pressing, sign(gradient(pressing)));
    refinements = 0u;
  }
  return false;
}

fn solve(lane: u32) {
  if !(run_admm() && finish()) { needs_float64(); }
}
