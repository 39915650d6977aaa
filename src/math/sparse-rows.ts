/** Rows of a design matrix, each with `width` entries: their columns, and their values. */
export interface SparseRows {
  count: number;
  width: number;
  columns: Uint32Array;
  values: Float64Array;
}

export function createRows(count: number, width: number): SparseRows {
  return { count, width, columns: new Uint32Array(count * width), values: new Float64Array(count * width) };
}

export function multiplyRows(
  { count, width, columns, values }: SparseRows,
  coefficients: Float64Array,
  out: Float64Array = new Float64Array(count),
): Float64Array {
  for (let i = 0, at = 0; i < count; i++) {
    let sum = 0;
    for (let l = 0; l < width; l++, at++) sum += values[at] * coefficients[columns[at]];
    out[i] = sum;
  }
  return out;
}

/** Writes row i in full into `out`. */
export function expandRow({ width, columns, values }: SparseRows, i: number, out: Float64Array): Float64Array {
  out.fill(0);
  for (let at = i * width; at < (i + 1) * width; at++) out[columns[at]] += values[at];
  return out;
}

/** The rows of a + factor·b. A b of one row stands for every row. */
export function addRows(a: SparseRows, b: SparseRows, factor: number): SparseRows {
  const total = createRows(a.count, a.width + b.width);
  for (let i = 0, at = 0; i < a.count; i++) {
    for (let from = i * a.width; from < (i + 1) * a.width; from++, at++) {
      total.columns[at] = a.columns[from];
      total.values[at] = a.values[from];
    }
    const first = b.count === 1 ? 0 : i * b.width;
    for (let from = first; from < first + b.width; from++, at++) {
      total.columns[at] = b.columns[from];
      // Entries that line up cancel here, exactly. Left apart, f(x) − f(x) would be rounding, which a band takes for spread.
      const partner = at - a.width;
      const linesUp = a.width === b.width && total.columns[partner] === b.columns[from];
      total.values[linesUp ? partner : at] += factor * b.values[from];
    }
  }
  return total;
}

export function denseRow(values: Float64Array): SparseRows {
  return { count: 1, width: values.length, columns: Uint32Array.from(values, (_, j) => j), values };
}

/** Each row times its own factor. */
export function scaleRows(rows: SparseRows, factors: ArrayLike<number>): SparseRows {
  return { ...rows, values: rows.values.map((value, at) => value * factors[Math.floor(at / rows.width)]) };
}

/** One below the other. Narrow rows are padded with zeros. */
export function stackRows(parts: SparseRows[]): SparseRows {
  const all = createRows(
    parts.reduce((total, { count }) => total + count, 0),
    Math.max(1, ...parts.map(({ width }) => width)),
  );
  let to = 0;
  for (const { count, width, columns, values } of parts) {
    for (let i = 0; i < count; i++, to += all.width) {
      all.columns.set(columns.subarray(i * width, (i + 1) * width), to);
      all.values.set(values.subarray(i * width, (i + 1) * width), to);
    }
  }
  return all;
}
