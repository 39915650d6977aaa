// Walks back through a banded factor R. After column j, the window holds a triangular root of the W × W block of
// (R'R)⁻¹ that starts there. Twin: localCovarianceRoots in src/math/band.ts.

fn invert_column(j: u32) {
  let pivot = factor(j * (W + 1u));
  let later = window;
  clear_window();
  window[0][0].x = 1.0 / pivot;
  for (var i = 0u; i < W; i++) {
    var row = Row();
    for (var l = 1u; l < W; l++) {
      row[l] = later[i][l - 1u];
      row[0] -= factor(j * (W + 1u) + l) * row[l] / pivot;
    }
    absorb(row);
  }
}
