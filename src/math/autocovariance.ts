// Sums of lagged products over chains of equal length, which lie one after another in an array.

/** Σ x[t]·x[t + lag] within chains, for four lags from `first`, which share their loads. */
export function fourLags(values: Float64Array, length: number, first: number, out: Float64Array): void {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  for (let start = 0; start < values.length; start += length) {
    let back1 = 0;
    let back2 = 0;
    let back3 = 0;
    for (let t = start, end = start + length - first; t < end; t++) {
      const back0 = values[t];
      const ahead = values[t + first];
      s0 += ahead * back0;
      s1 += ahead * back1;
      s2 += ahead * back2;
      s3 += ahead * back3;
      back3 = back2;
      back2 = back1;
      back1 = back0;
    }
  }
  out[first] = s0;
  out[first + 1] = s1;
  out[first + 2] = s2;
  out[first + 3] = s3;
}

/** The discrete Fourier transform by decimation in frequency, which leaves its result in bit-reversed order. */
function transform(re: Float64Array, im: Float64Array, cos: Float64Array, sin: Float64Array): void {
  const size = re.length;
  for (let half = size >> 1, stride = 1; half > 0; half >>= 1, stride <<= 1) {
    for (let start = 0; start < size; start += 2 * half) {
      for (let i = start, turn = 0; i < start + half; i++, turn += stride) {
        const dRe = re[i] - re[i + half];
        const dIm = im[i] - im[i + half];
        re[i] += re[i + half];
        im[i] += im[i + half];
        re[i + half] = dRe * cos[turn] + dIm * sin[turn];
        im[i + half] = dIm * cos[turn] - dRe * sin[turn];
      }
    }
  }
}

/** The same sums for every lag, from the chains' total power spectrum. The number of chains is even. */
export function allLags(values: Float64Array, length: number, out: Float64Array): void {
  const size = 2 ** Math.ceil(Math.log2(2 * length));
  const cos = new Float64Array(size / 2).map((_, k) => Math.cos((2 * Math.PI * k) / size));
  const sin = new Float64Array(size / 2).map((_, k) => Math.sin((2 * Math.PI * k) / size));
  const reversed = new Int32Array(size);
  for (let k = 1; k < size; k++) reversed[k] = (reversed[k >> 1] >> 1) | (k & 1 ? size >> 1 : 0);
  const [re, im, power] = [0, 1, 2].map(() => new Float64Array(size));
  // Two chains go in as one complex series: the real part of its autocovariance is the sum of theirs.
  for (let start = 0; start < values.length; start += 2 * length) {
    re.fill(0, length).set(values.subarray(start, start + length));
    im.fill(0, length).set(values.subarray(start + length, start + 2 * length));
    transform(re, im, cos, sin);
    for (let k = 0; k < size; k++) power[k] += re[k] * re[k] + im[k] * im[k];
  }
  for (let k = 0; k < size; k++) re[k] = power[reversed[k]];
  transform(re, im.fill(0), cos, sin);
  for (let lag = 0; lag < length; lag++) out[lag] = re[reversed[lag]] / size;
}
