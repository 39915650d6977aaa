// The W rows of a banded triangular factor that can still change, held in registers. Rows arrive in order of their
// first column and are rotated in; when a column is done, its row leaves and the window slides on.
// A number is (value, derivative). Where a kernel reads no derivative, the compiler drops their arithmetic.

// W columns, then the right-hand side. Write `var row = Row();`: inside a loop, Dawn 0.6.2 was seen to leave a bare
// `var row: Row;` holding its last value.
alias Row = array<vec2f, W + 1u>;

var<private> window: array<Row, W>;

fn clear_window() {
  window = array<Row, W>();
}

// Givens rotations. Returns what is left of the right-hand side.
fn absorb(incoming: Row) -> vec2f {
  var row = incoming;
  for (var i = 0u; i < W; i++) {
    let pivot = window[i][i];
    let square = pivot.x * pivot.x + row[i].x * row[i].x;
    let empty = square < 1e-36;
    let inverse = select(inverseSqrt(square), 0.0, empty);
    let c = select(pivot.x * inverse, 1.0, empty);
    let s = row[i].x * inverse;
    let turning = (c * row[i].y - s * pivot.y) * inverse;
    window[i][i] = c * pivot + s * row[i];
    for (var l = 1u; l <= W; l++) {
      if l > i {
        let kept = c * window[i][l] + s * row[l];
        let left = c * row[l] - s * window[i][l];
        window[i][l] = vec2f(kept.x, kept.y + turning * left.x);
        row[l] = vec2f(left.x, left.y - turning * kept.x);
      }
    }
  }
  return row[W];
}

// Returns the finished row.
fn slide() -> Row {
  let finished = window[0];
  for (var i = 1u; i < W; i++) {
    for (var l = 1u; l < W; l++) { window[i - 1u][l - 1u] = window[i][l]; }
    window[i - 1u][W - 1u] = vec2f();
    window[i - 1u][W] = window[i][W];
  }
  window[W - 1u] = Row();
  return finished;
}
