/** Householder reduction to tridiagonal form. Each reflection is applied to `vectors` too. */
function tridiagonalize(a: Float64Array, n: number, vectors: Float64Array, count: number): Float64Array {
  const beside = new Float64Array(n);
  const u = new Float64Array(n);
  const p = new Float64Array(n);
  for (let m = n - 1; m > 0; m--) {
    let squares = 0;
    for (let i = 0; i < m; i++) {
      u[i] = a[m * n + i];
      squares += u[i] * u[i];
    }
    if (squares < 1e-280) continue;
    beside[m - 1] = u[m - 1] > 0 ? -Math.sqrt(squares) : Math.sqrt(squares);
    const half = squares - u[m - 1] * beside[m - 1];
    u[m - 1] -= beside[m - 1];
    let along = 0;
    for (let i = 0; i < m; i++) {
      let sum = 0;
      for (let j = 0; j < m; j++) sum += a[i * n + j] * u[j];
      p[i] = sum / half;
      along += p[i] * u[i];
    }
    for (let i = 0; i < m; i++) p[i] -= (along / (2 * half)) * u[i];
    for (let i = 0; i < m; i++) {
      for (let j = 0; j < m; j++) a[i * n + j] -= u[i] * p[j] + p[i] * u[j];
    }
    for (let c = 0; c < count; c++) {
      let sum = 0;
      for (let i = 0; i < m; i++) sum += u[i] * vectors[i * count + c];
      for (let i = 0; i < m; i++) vectors[i * count + c] -= (sum / half) * u[i];
    }
  }
  return beside;
}

/**
 * The eigenvalues of a symmetric n × n matrix A = VΛV', in no order (Golub and Van Loan, §8.3: implicit QR with
 * Wilkinson's shift). `a` is destroyed. `vectors`, an n × count matrix B stored by rows, becomes V'B: pass the
 * identity for the eigenvectors themselves, or only the few vectors whose coordinates are wanted.
 */
export function symmetricEigen(a: Float64Array, n: number, vectors: Float64Array): Float64Array {
  const count = vectors.length / n;
  const e = tridiagonalize(a, n, vectors, count);
  const d = Float64Array.from({ length: n }, (_, i) => a[i * n + i]);
  const floor = 1e-18 * d.reduce((most, value, i) => Math.max(most, Math.abs(value) + Math.abs(e[i])), 0);
  const coupled = (i: number): boolean => Math.abs(e[i]) > floor + 1e-16 * (Math.abs(d[i]) + Math.abs(d[i + 1]));
  for (let last = n - 1, sweeps = 0; last > 0 && sweeps < 50 * n; ) {
    if (!coupled(last - 1)) {
      last--;
      continue;
    }
    sweeps++;
    let first = last - 1;
    while (first > 0 && coupled(first - 1)) first--;
    const gap = (d[last - 1] - d[last]) / 2;
    const shift = d[last] - e[last - 1] ** 2 / (gap + (gap < 0 ? -1 : 1) * Math.hypot(gap, e[last - 1]));
    let x = d[first] - shift;
    let bulge = e[first];
    for (let i = first; i < last; i++) {
      const length = Math.sqrt(x * x + bulge * bulge);
      const cos = length > 0 ? x / length : 1;
      const sin = length > 0 ? bulge / length : 0;
      if (i > first) e[i - 1] = length;
      const spread = d[i + 1] - d[i];
      const moved = sin * (sin * spread + 2 * cos * e[i]);
      e[i] = cos * sin * spread + (cos * cos - sin * sin) * e[i];
      d[i] += moved;
      d[i + 1] -= moved;
      x = e[i];
      bulge = sin * e[i + 1];
      if (i + 1 < last) e[i + 1] *= cos;
      for (let at = i * count; at < (i + 1) * count; at++) {
        const held = vectors[at];
        vectors[at] = cos * held + sin * vectors[at + count];
        vectors[at + count] = cos * vectors[at + count] - sin * held;
      }
    }
  }
  return d;
}
