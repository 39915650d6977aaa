// Rows to cross-products, in square-root form: R with R'R = X'WX, z with R'z = X'Wy, and the least-squares RSS.
// Basis rows are made on the spot and rotated straight in, so a singular X'WX does no harm.
// `rotate` gives each invocation one run of rows within an interval; `combine` merges their triangles in order.
//
//   pieces    for each interval and function, SPAN polynomial coefficients
//   starts    the first row of each interval; rows are sorted by interval
//   position  of each row in its interval, from −½ to ½
//   partial   for each run: its triangle, its RSS and its count of rows
//
// Twin: src/kernels/reduce.ts.

const PARTIAL = SPAN * (SPAN + 1u) + 2u;

fn store_run(lane: u32, totals: vec2f) {
  for (var a = 0u; a < SPAN; a++) {
    let at = lane * PARTIAL + a * (SPAN + 1u);
    for (var l = 0u; l < SPAN; l++) { if l >= a { set_partial(at + l, window[a][l].x); } }
    set_partial(at + SPAN, window[a][W].x);
  }
  set_partial((lane + 1u) * PARTIAL - 2u, totals.x);
  set_partial((lane + 1u) * PARTIAL - 1u, totals.y);
}

// Rotates a run's triangle into the window. Returns what that adds to the RSS, and its count of rows.
fn absorb_run(run: u32) -> vec2f {
  let start = run * PARTIAL;
  var totals = vec2f(partial(start + PARTIAL - 2u), partial(start + PARTIAL - 1u));
  for (var a = 0u; a < SPAN; a++) {
    var row = Row();
    for (var l = 0u; l < SPAN; l++) { if l >= a { row[l].x = partial(start + a * (SPAN + 1u) + l); } }
    row[W].x = partial(start + a * (SPAN + 1u) + SPAN);
    let left = absorb(row).x;
    totals.x += left * left;
  }
  return totals;
}

fn rotate(lane: u32) {
  let interval = lane / shape.runs;
  var polynomials = array<f32, SPAN * SPAN>();
  for (var i = 0u; i < SPAN * SPAN; i++) { polynomials[i] = pieces(interval * SPAN * SPAN + i); }
  let first = starts(interval);
  let run = first + share_of(lane % shape.runs, shape.runs, starts(interval + 1u) - first);
  var totals = vec2f();
  for (var i = run.x; i < run.y; i++) {
    let root_weight = sqrt(weights(i));
    let t = position(i);
    var row = Row();
    for (var a = 0u; a < SPAN; a++) {
      var value = 0.0;
      for (var power = 1u; power <= SPAN; power++) { value = value * t + polynomials[(a + 1u) * SPAN - power]; }
      row[a].x = root_weight * value;
    }
    row[W].x = root_weight * response(i);
    let left = absorb(row).x;
    totals += vec2f(left * left, sign(root_weight));
  }
  store_run(lane, totals);
}

fn combine(lane: u32) {
  var rss = 0.0;
  var count = 0u;
  for (var j = 0u; j < shape.k; j++) {
    let interval = j / STEP;
    let runs = select(0u, shape.runs, j % STEP == 0u && interval < shape.intervals);
    for (var run = 0u; run < runs; run++) {
      let totals = absorb_run(interval * shape.runs + run);
      rss += totals.x;
      count += u32(totals.y);
    }
    let finished = slide();
    for (var l = 0u; l <= W; l++) { set_system(j * (W + 1u) + l, finished[l].x); }
  }
  set_system(shape.k * (W + 1u), max(rss, f32(count) * 1e-26));
  set_system(shape.k * (W + 1u) + 1u, f32(count));
}
