// An arrow's levels eliminated one at a time, keeping only what they leave on the border. Unlike a factorization this
// needs no memory that grows with the levels, and levels that are alike, as in balanced data, are eliminated once.
import { type ArrowShape, arrowLength, rowStart, subtractLevels } from "./arrow.ts";
import { addAt, dotAt } from "./runs.ts";

/** Levels whose rows agree but for their right-hand sides. */
export interface Patterns {
  /** For each pattern: one of its levels, how many it has, and their mean right-hand side. */
  levels: Uint32Array;
  counts: Uint32Array;
  means: Float64Array;
  /** The sums of squares and products about that mean, of the patterns with several levels. */
  scatters: Map<number, Float64Array>;
}

/** The order in which a level's rows were summed makes this much difference. */
const ROUNDING = 1e-14;

/** `sides` holds the right-hand side of every level's row. */
export function findPatterns(shape: ArrowShape, matrix: Float64Array, sides: Float64Array): Patterns {
  const { border, levels, block } = shape;
  const stride = border + 1 + block;
  const startOf = (level: number): number => rowStart(shape, border + level * block);
  const isEntry = new Float64Array(block * stride).map((_, l) => +(l % stride !== border));
  const mix = isEntry.map((entry, l) => entry * Math.sin(l + 1));
  function areAlike(one: number, other: number): boolean {
    let [size, gap] = [0, 0];
    for (let l = 0; l < isEntry.length; l++) {
      size += isEntry[l] * Math.abs(matrix[one + l]);
      gap += isEntry[l] * Math.abs(matrix[one + l] - matrix[other + l]);
    }
    return gap <= ROUNDING * size;
  }
  const [firsts, counts, patternOf] = [0, 1, 2].map(() => new Uint32Array(levels));
  const known = new Map<number, number>();
  const means = new Float64Array(levels * block);
  let found = 0;
  for (let level = 0; level < levels; level++) {
    const key = Math.fround(dotAt(matrix, startOf(level), mix, 0, mix.length));
    let pattern = known.get(key);
    if (pattern === undefined || !areAlike(startOf(level), startOf(firsts[pattern]))) {
      pattern = found++;
      firsts[pattern] = level;
      known.set(key, pattern);
    }
    patternOf[level] = pattern;
    counts[pattern]++;
    addAt(means, pattern * block, 1, sides, level * block, block);
  }
  for (let at = 0; at < found * block; at++) means[at] /= counts[Math.floor(at / block)];
  const scatters = new Map<number, Float64Array>();
  const gap = new Float64Array(block);
  patternOf.forEach((pattern, level) => {
    if (counts[pattern] === 1) return;
    const scatter = scatters.get(pattern) ?? new Float64Array(block * block);
    scatters.set(pattern, scatter);
    for (let a = 0; a < block; a++) gap[a] = sides[level * block + a] - means[pattern * block + a];
    for (let a = 0; a < block; a++) addAt(scatter, a * block, gap[a], gap, 0, block);
  });
  return { levels: firsts.subarray(0, found), counts, means, scatters };
}

const HELD_ROWS = 64;

/** A sum of outer products, taken some rows at a time. */
class OuterSum {
  private readonly values: Float64Array;
  private held = 0;

  constructor(private readonly width: number) {
    this.values = new Float64Array(arrowLength({ border: width, levels: HELD_ROWS, block: 1 }));
  }

  add(amount: number, rows: Float64Array, from: number): void {
    const { width, values } = this;
    const root = Math.sqrt(amount);
    const to = width * (width + 1) + this.held * (width + 2);
    for (let l = 0; l < width; l++) values[to + l] = root * rows[from + l];
    if (++this.held === HELD_ROWS) this.flush();
  }

  private flush(): void {
    subtractLevels({ border: this.width, levels: this.held, block: 1 }, this.values);
    this.held = 0;
  }

  /** By rows. `corner` is added to the last entry. */
  close(corner: number): Float64Array {
    const { width, values } = this;
    this.flush();
    const total = new Float64Array(width * width);
    for (let j = 0; j < width; j++)
      for (let l = j; l < width; l++) total[j * width + l] = total[l * width + j] = -values[j * (width + 1) + l];
    total[total.length - 1] += corner;
    return total;
  }
}

/**
 * Overwrites the lower triangle of `inverse` with L⁻¹, where LL' is a level's block plus a diagonal, and returns
 * |LL'| over the diagonal's own determinant, as a logarithm. NaN if it is not positive definite.
 */
function invertRoot(
  matrix: Float64Array,
  at: number,
  stride: number,
  added: Float64Array,
  inverse: Float64Array,
): number {
  const block = added.length;
  let logRatio = 0;
  let ratio = 1;
  for (let a = 0; a < block; a++) {
    const [from, row] = [at + a * stride, a * block];
    const diagonal = matrix[from + a] + added[a];
    let pivot = diagonal;
    for (let b = 0; b < a; b++) inverse[row + b] = 0;
    for (let b = 0; b < a; b++) {
      let entry = 0;
      for (let c = 0; c <= b; c++) entry += inverse[b * block + c] * matrix[from + c];
      pivot -= entry * entry;
      for (let c = 0; c <= b; c++) inverse[row + c] -= entry * inverse[b * block + c];
    }
    if (!(pivot > 1e-14 * diagonal)) return Number.NaN;
    inverse[row + a] = 1;
    const scaling = 1 / Math.sqrt(pivot);
    for (let b = 0; b <= a; b++) inverse[row + b] *= scaling;
    ratio *= pivot / added[a];
    if (ratio > 1e100) [logRatio, ratio] = [logRatio + Math.log(ratio), 1];
  }
  return logRatio + Math.log(ratio);
}

/** With M a level's block plus the diagonal, and E its border with the right-hand side as a last column. All are sums over the levels. */
export interface Condensed {
  /** E'M⁻¹E, by rows. */
  taken: Float64Array;
  /** log|M| less the log-determinant of the diagonal. */
  logRatio: number;
  /** For each share S of the diagonal: E'M⁻¹SM⁻¹E, and tr(M⁻¹S). */
  slopes: { form: Float64Array; trace: number }[];
}

/** Writes a combination of `count` rows of `from`, which lie `stride` apart. Their amounts lie `spacing` apart. */
function mixRows(
  to: Float64Array,
  at: number,
  width: number,
  amounts: Float64Array,
  first: number,
  spacing: number,
  from: Float64Array,
  start: number,
  stride: number,
  count: number,
): void {
  for (let l = 0; l < width; l++) to[at + l] = 0;
  let b = 0;
  for (; b + 2 <= count; b += 2) {
    const one = amounts[first + b * spacing];
    const other = amounts[first + (b + 1) * spacing];
    for (let l = 0, row = start + b * stride; l < width; l++, row++)
      to[at + l] += one * from[row] + other * from[row + stride];
  }
  if (b < count) addAt(to, at, amounts[first + b * spacing], from, start + b * stride, width);
}

/** The patterns with their right-hand sides as they are once the border has taken `step`. */
export function afterStep(shape: ArrowShape, matrix: Float64Array, patterns: Patterns, step: Float64Array): Patterns {
  const { border, block } = shape;
  const means = new Float64Array(patterns.levels.length * block).map((_, at) => {
    const row = border + patterns.levels[Math.floor(at / block)] * block + (at % block);
    return patterns.means[at] - dotAt(matrix, rowStart(shape, row), step, 0, border);
  });
  return { ...patterns, means };
}

/**
 * `added` is the diagonal of one level, and each of `shares` a part of it. E keeps the first `border` columns of the
 * border. Undefined if a level is singular.
 */
export function condense(
  shape: ArrowShape,
  matrix: Float64Array,
  { levels, counts, means, scatters }: Patterns,
  added: Float64Array,
  shares: Float64Array[],
  border: number = shape.border,
): Condensed | undefined {
  const { block } = shape;
  const [width, stride] = [border + 1, shape.border + 1 + block];
  const [taken, ...forms] = [added, ...shares].map(() => new OuterSum(width));
  const [root, inverse] = [0, 1].map(() => new Float64Array(block * block));
  const [half, whole] = [0, 1].map(() => new Float64Array(block * width));
  const [variances, scattered] = [0, 1].map(() => new Float64Array(block));
  let [logRatio, within] = [0, 0];
  for (let pattern = 0; pattern < levels.length; pattern++) {
    const at = rowStart(shape, shape.border + levels[pattern] * block);
    const count = counts[pattern];
    logRatio += count * invertRoot(matrix, at + shape.border + 1, stride, added, root);
    if (Number.isNaN(logRatio)) return undefined;
    for (let a = 0; a < block; a++) {
      mixRows(half, a * width, border, root, a * block, 1, matrix, at, stride, a + 1);
      half[a * width + border] = dotAt(root, a * block, means, pattern * block, a + 1);
      taken.add(count, half, a * width);
    }
    for (let a = 0; a < block && shares.length > 0; a++) {
      mixRows(whole, 0, width, root, a * (block + 1), block, half, a * width, width, block - a);
      for (let b = a; b < block; b++) variances[a] += count * root[b * block + a] ** 2;
      for (let s = 0; s < shares.length; s++) if (shares[s][a] > 0) forms[s].add(count * shares[s][a], whole, 0);
    }
    if (count === 1) continue;
    const scatter = scatters.get(pattern) as Float64Array;
    for (let a = 0; a < block; a++) {
      mixRows(inverse, 0, block, root, a * (block + 1), block, root, a * block, block, block - a);
      within += dotAt(inverse, 0, scatter, a * block, block);
      for (let b = 0; b < block; b++) scattered[a] += inverse[b] * dotAt(inverse, 0, scatter, b * block, block);
    }
  }
  const slopes = shares.map((share, s) => ({
    form: forms[s].close(dotAt(share, 0, scattered, 0, block)),
    trace: dotAt(share, 0, variances, 0, block),
  }));
  return { taken: taken.close(within), logRatio, slopes };
}
