// Moves the curve that a system's right-hand sides are departures from. That curve is a `trend`, which the penalties
// leave free and so exerts no tension, plus a `pilot`.

fn entry(record: u32, j: u32, l: u32) -> u32 { return record * (shape.k * (W + 1u) + 2u) + j * (W + 1u) + l; }
fn column(j: u32, l: u32) -> u32 { return min(j + l, shape.k - 1u); }

fn free_row(j: u32) -> vec4f {
  var row = vec4f();
  for (var l = 0u; l < W; l++) { row += system(entry(0u, j, l)) * null_vectors(column(j, l)); }
  return row;
}

// Takes the least-squares trend out of the sample's system.
fn detrend(lane: u32) {
  for (var j = 0u; j < shape.k; j++) {
    var row = Row();
    let free = free_row(j);
    for (var i = 0u; i < M; i++) { row[i].x = free[i]; }
    row[W].x = system(entry(0u, j, W));
    absorb(row);
  }
  var found = vec4f();
  for (var done = 1u; done <= M; done++) {
    let i = M - done;
    var sum = window[i][W].x;
    for (var l = i + 1u; l < M; l++) { sum -= window[i][l].x * found[l]; }
    if window[i][i].x > 1e-4 * window[0][0].x { found[i] = sum / window[i][i].x; }
  }
  for (var i = 0u; i < 4u; i++) { set_trend(i, found[i]); }
  for (var j = 0u; j < shape.k; j++) {
    set_system(entry(0u, j, W), system(entry(0u, j, W)) - dot(free_row(j), found));
    for (var p = 0u; p < P; p++) { set_tension(p * shape.k + j, 0.0); }
  }
}

fn pull(p: u32, j: u32, record: u32) -> f32 {
  var total = 0.0;
  for (var l = 0u; l < W; l++) {
    total -= roots((p * shape.k + j) * W + l) * select(pilot(column(j, l)), moved(column(j, l)), record == 1u);
  }
  return total;
}

// Any pilot gives the same answer but for rounding, so one that went astray on its sample is dropped.
fn adopt(lane: u32) {
  var is_tame = true;
  for (var j = 0u; j < shape.k; j++) { is_tame = is_tame && is_within(bitcast<u32>(departure(j)), 1e4); }
  for (var j = 0u; j < shape.k; j++) { set_pilot(j, select(0.0, departure(j), is_tame)); }
  for (var i = 0u; i < P * shape.k; i++) { set_tension(i, pull(i / shape.k, i % shape.k, 0u)); }
}

// Writes the second record, around the last solve. A λ far from the pilot's is then a small departure too.
fn recentre(lane: u32) {
  for (var j = 0u; j < shape.k; j++) { set_moved(j, pilot(j) + departure(j)); }
  for (var j = 0u; j < shape.k; j++) {
    var side = system(entry(0u, j, W));
    for (var l = 0u; l < W; l++) {
      set_system(entry(1u, j, l), system(entry(0u, j, l)));
      side -= system(entry(0u, j, l)) * (moved(column(j, l)) - pilot(column(j, l)));
    }
    set_system(entry(1u, j, W), side);
    for (var p = 0u; p < P; p++) { set_tension((P + p) * shape.k + j, pull(p, j, 1u)); }
  }
  for (var l = 0u; l < 2u; l++) { set_system(entry(1u, shape.k, l), system(entry(0u, shape.k, l))); }
}
