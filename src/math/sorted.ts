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

/** How many of the rising values lie below `limit`. */
export function countBelow(values: Float64Array, limit: number): number {
  let low = 0;
  for (let high = values.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
