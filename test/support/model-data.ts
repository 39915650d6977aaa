import { generator } from "./data.ts";

/** Columns of every kind, with a response for each family. */
export function modelData(n = 150, seed = 1) {
  const { uniform, normal } = generator(seed);
  const column = (cell) => Array.from({ length: n }, (_, i) => cell(i));
  const [x, z] = [column(uniform), column(() => 1 + 2 * uniform())];
  const effects = Array.from({ length: 10 }, () => [0.4 * normal(), 0.3 * normal()]);
  const g = column((i) => "ABC"[i % 3]);
  const eta = column(
    (i) => Math.sin(5 * x[i]) * (1 + (i % 3) / 3) + 0.3 * z[i] + effects[i % 10][0] + effects[i % 10][1] * z[i],
  );
  const events = (mean) => {
    let count = 0;
    for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
    return count;
  };
  const exposure = column(() => 1 + uniform());
  const hits = column((i) => [1, 2, 3, 4, 5].filter(() => uniform() < 1 / (1 + Math.exp(-eta[i]))).length);
  return {
    x,
    z,
    g,
    id: column((i) => i % 10),
    month: column((i) => 1 + ((i * 7) % 12)),
    w: column(() => 0.5 + uniform()),
    exposure,
    y: column((i) => eta[i] + 0.2 * normal()),
    count: column((i) => events(exposure[i] * Math.exp(eta[i]))),
    hits,
    misses: hits.map((value) => 5 - value),
  };
}

export const mapColumns = (table, change) =>
  Object.fromEntries(Object.entries(table).map(([name, column]) => [name, change(column, name)]));

export const asRows = (table) => Object.values(table)[0].map((_, i) => mapColumns(table, (column) => column[i]));

export const rowsOf = ({ data, shape: [rows, columns] }) =>
  Array.from({ length: rows }, (_, i) => Array.from(data.subarray(i * columns, (i + 1) * columns)));

export const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);
