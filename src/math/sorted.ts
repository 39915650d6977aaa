// Bisection in rising values.

/** The interval that holds x, or the nearest one. Each holds its lower end, and the last its upper end too. */
export function findInterval(knots: Float64Array, x: number): number {
  let low = 0;
  for (let high = knots.length - 2; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (x >= knots[middle]) low = middle;
    else high = middle - 1;
  }
  return low;
}
