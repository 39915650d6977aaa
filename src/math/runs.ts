// Inner loops over runs within flat arrays.

export function dotAt(a: Float64Array, from: number, b: Float64Array, start: number, count: number): number {
  // The odd one out comes first: after the loop, V8 may compile it unseen, and then fall back on every call.
  let even = count > 0 && count & 1 ? a[from + count - 1] * b[start + count - 1] : 0;
  let odd = 0;
  for (let i = 1; i < count; i += 2) {
    even += a[from + i - 1] * b[start + i - 1];
    odd += a[from + i] * b[start + i];
  }
  return even + odd;
}

export function addAt(
  to: Float64Array,
  at: number,
  amount: number,
  from: Float64Array,
  start: number,
  count: number,
): void {
  if (amount !== 0) for (let i = 0; i < count; i++) to[at + i] += amount * from[start + i];
}
