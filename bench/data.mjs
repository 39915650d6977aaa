// The workloads' data: seeded, the same in Node and in a browser, and in plain arrays.

/** Mulberry32, with Box-Muller normals. */
export function generator(seed) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return (((t ^ (t >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

export const NOISE = 0.3;

export const truth = (x) => Math.sin(6 * x) + 2 * Math.exp(-256 * (x - 0.5) ** 2);

export function doppler(j) {
  const shift = 2 ** ((9 - 4 * j) / 5);
  return (x) => Math.sqrt(x * (1 - x)) * Math.sin((2 * Math.PI * (1 + shift)) / (x + shift));
}

export const tabulate = (length, value) => Array.from({ length }, (_, i) => value(i));

export const evenPoints = (count) => tabulate(count, (i) => i / (count - 1));

export function scatter(rows) {
  const random = generator(1);
  const x = tabulate(rows, random.uniform);
  return { x, y: x.map((value) => truth(value) + NOISE * random.normal()) };
}
