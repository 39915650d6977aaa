// Seeded test data, from a generator that is not the library's own.

export function generator(seed) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return (((t ^ (t >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal };
}

export const truth = (x) => Math.sin(6 * x) + 2 * Math.exp(-256 * (x - 0.5) ** 2);

export function sample(n, { seed = 1, sd = 0.3, curve = truth } = {}) {
  const random = generator(seed);
  const x = Array.from({ length: n }, random.uniform);
  return { x, y: x.map((value) => curve(value) + sd * random.normal()) };
}

export const linspace = (from, to, count) =>
  Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));

export const logspace = (from, to, count) => linspace(from, to, count).map((power) => 10 ** power);
