/**
 * The B-splines on a full knot vector as polynomial pieces, laid out as `BasisShape.pieces`.
 * This is the recurrence of Cox and de Boor, run on polynomials and not on values.
 */
export function bsplinePieces(knots: number[], degree: number): Float64Array {
  const span = degree + 1;
  const intervals = knots.length - 2 * degree - 1;
  const pieces = new Float64Array(intervals * span * span);
  for (let i = 0; i < intervals; i++) {
    const left = i + degree;
    const length = knots[left + 1] - knots[left];
    const piece = pieces.subarray(i * span * span, (i + 1) * span * span);
    piece[0] = 1;
    for (let d = 1; d <= degree; d++) {
      for (let a = d - 1; a >= 0; a--) {
        // Function a of degree d − 1 is shared between two of degree d, by a ramp over its support.
        const from = knots[left + a + 1 - d];
        const support = knots[left + a + 1] - from;
        const level = (knots[left] - from + length / 2) / support;
        for (let power = d; power >= 0; power--) {
          const lower = power > 0 ? piece[a * span + power - 1] : 0;
          const rising = level * piece[a * span + power] + (length / support) * lower;
          piece[(a + 1) * span + power] += rising;
          piece[a * span + power] -= rising;
        }
      }
    }
  }
  return pieces;
}
