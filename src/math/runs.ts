// Inner loops over runs within flat arrays.

export function dotAt(a: Float64Array, from: number, b: Float64Array, start: number, count: number): number {
  let even = 0;
  let odd = 0;
  let i = 0;
  for (; i + 1 < count; i += 2) {
    even += a[from + i] * b[start + i];
    odd += a[from + i + 1] * b[start + i + 1];
  }
  return i < count ? even + odd + a[from + i] * b[start + i] : even + odd;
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
