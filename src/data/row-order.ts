/** A copy of `rows` in order of the first column, then the second: an order that does not depend on the one they came in. */
export function sortedByValues(rows: Uint32Array, columns: Float64Array[]): Uint32Array {
  return rows.slice().sort((i, j) => {
    for (let a = 0; a < columns.length; a++) if (columns[a][i] !== columns[a][j]) return columns[a][i] - columns[a][j];
    return 0;
  });
}
