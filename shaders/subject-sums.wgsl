// The gram of a varying-coefficient design, under a weight for each subject. An invocation sums the moments of one pair
// of variables over one run of rows; the runs of an interval are added up; and each entry is a combination of moments.
// Twin: src/methods/longitudinal/sums/sums-kernel.ts.

const MOMENTS = 7u;

fn variables() -> u32 { return shape.curves + shape.constants; }

// Pairs go by their first variable, and the response counts as the last.
fn first_pair(a: u32) -> u32 { return a * (2u * variables() + 3u - a) / 2u; }

fn sum_run(lane: u32) {
  let width = variables();
  let run = lane / first_pair(width);
  let pair = lane % first_pair(width);
  var a = 0u;
  while first_pair(a + 1u) <= pair { a++; }
  let b = a + pair - first_pair(a);
  var low = vec4f();
  var high = vec3f();
  for (var row = run_starts(run); row < run_starts(run + 1u); row++) {
    var other = response(row);
    if b < width { other = values(row * width + b); }
    let t = position(row);
    let terms = drawn(subject(row)) * values(row * width + a) * other * vec4f(1.0, t, t * t, t * t * t);
    low += terms;
    high += terms.yzw * (t * t * t);
  }
  for (var m = 0u; m < 4u; m++) { set_partial(lane * MOMENTS + m, low[m]); }
  for (var m = 0u; m < 3u; m++) { set_partial(lane * MOMENTS + 4u + m, high[m]); }
}

fn sum_interval(lane: u32) {
  let pairs = first_pair(variables());
  let interval = lane / pairs;
  for (var m = 0u; m < MOMENTS; m++) {
    var total = 0.0;
    for (var run = first_runs(interval); run < first_runs(interval + 1u); run++) {
      total += partial((run * pairs + lane % pairs) * MOMENTS + m);
    }
    set_moments(lane * MOMENTS + m, total);
  }
}

fn variable_of(column: u32) -> u32 {
  let varying_columns = shape.curves * shape.k;
  if column < varying_columns { return column / shape.k; }
  return shape.curves + column - varying_columns;
}

// What multiplies a column's variable within an interval, as a cubic.
fn cubic_of(column: u32, interval: u32) -> vec4f {
  if column >= shape.curves * shape.k { return vec4f(1.0, 0.0, 0.0, 0.0); }
  let at = 4u * (interval * shape.k + column % shape.k);
  return vec4f(pieces(at), pieces(at + 1u), pieces(at + 2u), pieces(at + 3u));
}

fn assemble(lane: u32) {
  let stride = shape.curves * shape.k + shape.constants + 1u;
  let i = min(lane / stride, lane % stride);
  let j = max(lane / stride, lane % stride);
  let pair = first_pair(variable_of(i)) + variable_of(j) - variable_of(i);
  var total = 0.0;
  for (var interval = 0u; interval < shape.intervals; interval++) {
    let at = (interval * first_pair(variables()) + pair) * MOMENTS;
    let left = cubic_of(i, interval);
    let right = cubic_of(j, interval);
    for (var m = 0u; m < 4u; m++) {
      total += left[m] * dot(right, vec4f(moments(at + m), moments(at + m + 1u), moments(at + m + 2u), moments(at + m + 3u)));
    }
  }
  set_gram(lane, total);
}
