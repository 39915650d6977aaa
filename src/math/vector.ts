export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export const meanOf = (values: ArrayLike<number>): number => sum(values) / values.length;

/** The smallest and largest value. NaNs are passed over. */
export function extent(values: ArrayLike<number>): [number, number] {
  // Made first, since V8 compiles a long loop before it has seen what follows, and would then start over.
  const ends: [number, number] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < ends[0]) ends[0] = values[i];
    if (values[i] > ends[1]) ends[1] = values[i];
  }
  return ends;
}

export function evenlySpaced(from: number, to: number, count: number): Float64Array {
  const points = new Float64Array(count);
  for (let i = 0; i < count; i++) points[i] = i === count - 1 ? to : from + ((to - from) * i) / (count - 1);
  return points;
}

export function gather(values: ArrayLike<number>, indices: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(indices.length);
  for (let i = 0; i < indices.length; i++) picked[i] = values[indices[i]];
  return picked;
}

export function concatenate(parts: ArrayLike<number>[]): Float64Array {
  const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Gram-Schmidt, in place and run twice. Returns log|V'V| of the vectors as they came. */
export function orthonormalize(vectors: Float64Array[]): number {
  let logDeterminant = 0;
  vectors.forEach((vector, index) => {
    for (let step = 0; step < 2 * index; step++) {
      const earlier = vectors[step % index];
      const overlap = dot(earlier, vector);
      for (let i = 0; i < vector.length; i++) vector[i] -= overlap * earlier[i];
    }
    const length = Math.sqrt(dot(vector, vector));
    for (let i = 0; i < vector.length; i++) vector[i] /= length;
    logDeterminant += 2 * Math.log(length);
  });
  return logDeterminant;
}

/** A stable counting sort. Group g is `order[starts[g]]` up to `order[starts[g + 1]]`. */
export function groupBy(keys: ArrayLike<number>, groups: number): { order: Uint32Array; starts: Uint32Array } {
  const starts = new Uint32Array(groups + 1);
  for (let i = 0; i < keys.length; i++) starts[keys[i] + 1]++;
  for (let g = 0; g < groups; g++) starts[g + 1] += starts[g];
  const next = starts.slice(0, groups);
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < keys.length; i++) order[next[keys[i]]++] = i;
  return { order, starts };
}

/** 0, 1, …, `count` − 1. */
export const firstIndices = (count: number): Uint32Array => new Uint32Array(count).map((_, i) => i);
